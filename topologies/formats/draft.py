"""What every reader returns."""

from collections.abc import Callable
from dataclasses import dataclass

from ..errors import Place
from ..model import Link


@dataclass(frozen=True, slots=True, kw_only=True)
class Draft:
    """What a file says, before the caller's choices are added and the whole is checked."""

    links: tuple[Link, ...]
    nodes: tuple[str, ...] = ()
    layers: int | None = None
    source: str | None = None
    receivers: tuple[str, ...] | None = None
    notes: tuple[str, ...] = ()
    line_of: Callable[[Place], int | None] = lambda place: None
