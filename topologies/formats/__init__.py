"""Topology file formats. A new one is a module here and a line in READERS."""

from collections.abc import Callable

from .draft import Draft
from .toml import read_toml

READERS: dict[str, Callable[[str], Draft]] = {
    ".toml": read_toml,
}
