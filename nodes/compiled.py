"""Imports the modules that handle each packet in their compiled form, if it is up to date.

setup.py compiles them with mypyc, into a folder that is named after a digest of this package's
source. So after an edit the plain Python runs, which gives the same results more slowly.
"""

import os
import zlib
from collections.abc import Sequence
from functools import cache
from importlib.machinery import EXTENSION_SUFFIXES, ModuleSpec
from importlib.util import spec_from_file_location
from pathlib import Path
from types import ModuleType

PACKAGE = "layercast.nodes"
FOLDER_PREFIX = "compiled-for."  # with a dot, so that no tool takes it for a package
GROUP = "_shared"
# No class of these may be pickled, as the machines of a cluster need not all have a compiler.
MODULES = (
    "agent",
    "coding.lanes",
    "coding.slots",
    "coding.span",
    "core",
    "drivers.station",
    "drivers.virtual",
    "guard",
    "netem.emulator",
    "netem.traced",
    "transport.base_layer",
    "transport.bursts",
    "transport.coder",
    "transport.credit",
    "transport.deficits",
    "transport.early",
    "transport.flow",
    "transport.generation",
    "transport.jobs",
    "transport.liveness",
    "transport.losses",
    "transport.path",
    "transport.port",
    "transport.receiver",
    "transport.redundancy",
    "transport.scheduler",
    "transport.sender",
    "transport.shapes",
    "transport.tier",
    "transport.unpaced",
    "transport.window",
    "wire",
)
_FILES = (*MODULES, f"{GROUP}__mypyc")  # the last holds the code, which the others only load
_HERE = Path(__file__).parent


def is_wanted() -> bool:
    return not os.environ.get("LAYERCAST_NO_COMPILE")


def folder_name() -> str:
    """Name the folder for the source as it is now. Compiled code relies on what it imports too."""
    digest = 0
    for file in sorted([*_HERE.glob("[!.]*.py"), *_HERE.glob("*/[!.]*.py")]):  # editors add others
        digest = zlib.crc32(file.read_bytes(), digest)
    return f"{FOLDER_PREFIX}{digest:08x}"


def _file_of(module: str, folder: Path) -> Path:
    return folder / f"{module.replace('.', '/')}{EXTENSION_SUFFIXES[0]}"


def is_whole(folder: Path) -> bool:
    return all(_file_of(module, folder).exists() for module in _FILES)


@cache
def folder_in_use() -> Path | None:
    """Find the compiled form, once, since a process must not mix it with the plain one."""
    if not is_wanted():
        return None
    folder = _HERE / folder_name()
    return folder if is_whole(folder) else None


class Finder:
    """Goes in `sys.meta_path`, ahead of the finders that would take the source."""

    def find_spec(
        self, name: str, path: Sequence[str] | None, target: ModuleType | None = None
    ) -> ModuleSpec | None:
        module = name.removeprefix(f"{PACKAGE}.")
        if module == name or module not in _FILES or not (folder := folder_in_use()):
            return None
        return spec_from_file_location(name, _file_of(module, folder))
