"""Step 1, parse: find the file, make its bytes text, and give that to its format's reader."""

import codecs
import os
import re
import sys
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeAlias, TypedDict

from ..errors import TopologyError, quote
from ..formats import format_of
from ..formats.draft import Draft
from ..formats.graph import Graph
from ..formats.symmetric import SymmetricGraph
from .catalogue import examples, find_file

if TYPE_CHECKING:
    import networkx

Loadable: TypeAlias = "str | os.PathLike[str] | networkx.Graph[Any]"

MAX_FILE_BYTES = 64 * 2**20

# UTF-32 comes first because its little-endian mark begins with that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32-le"),
    (codecs.BOM_UTF32_BE, "utf-32-be"),
    (codecs.BOM_UTF16_LE, "utf-16-le"),
    (codecs.BOM_UTF16_BE, "utf-16-be"),
)
_DECLARED = re.compile(rb"""\s*<\?xml[^>]{0,100}?encoding\s*=\s*["']([\w.-]{1,40})["']""", re.I)


class ReadOptions(TypedDict, total=False):
    """What a caller can say about how to parse and interpret a network."""

    format: str | None  # where the suffix does not tell
    encoding: str | None  # of a file that is not Unicode, such as "cp1252"
    unit: str | None  # the link speed that makes one unit of capacity, such as "1Gbit"
    columns: Sequence[str]  # such as "delay:ms" or "weight=capacity"
    directed: bool | None  # replaces what the file says
    delay_from_distance: bool
    duplex: bool | None  # these three replace what the file says, too
    layer_units: str | Sequence[int] | None
    layer_rates: str | Sequence[str | float] | None


def parse(given: "Loadable | Draft", options: ReadOptions) -> Graph | Draft:
    for key in options.keys() - ReadOptions.__optional_keys__:
        raise TypeError(f"unexpected keyword argument {key!r}")
    if isinstance(given, Draft):
        return given
    if isinstance(given, str) and not given:
        raise TopologyError(f"no topology was named; the examples are {', '.join(examples())}")
    if isinstance(given, str | os.PathLike):
        path, is_named = find_file(os.fspath(given))
        parsed = _parse_file(path, {} if is_named else options)
        if isinstance(parsed, SymmetricGraph) and options.get("directed"):
            parsed = parsed.both_ways()
        if isinstance(parsed, Draft):
            is_piped = not path.is_file() or path.parent in (Path("/dev"), Path("/dev/fd"))
            parsed = replace(parsed, folder=Path() if is_piped else path.parent)
        return replace(parsed, name=path.stem)
    # Whoever holds a networkx graph has imported networkx.
    if "networkx" in sys.modules and isinstance(given, sys.modules["networkx"].Graph):
        from ..formats.node_link import from_networkx

        return replace(from_networkx(given), name=str(given.name or "network"))
    raise TypeError(f"expected a path, a name or a networkx graph, not {type(given)}")


def _parse_file(path: Path, options: ReadOptions) -> Graph | Draft:
    name, encoding, text = options.get("format"), options.get("encoding"), None
    try:
        reader = format_of(path, name).read
        text = read_text(path, encoding)
        return reader(text)
    except TopologyError:
        # What the file is says more than its suffix, or than the first fault in it.
        from ..formats.foreign import refuse_foreign
        from ..formats.table.generated import is_brite, read_brite

        if text is None and path.is_file():  # a pipe cannot be read twice
            with suppress(TopologyError):
                text = read_text(path, encoding)
        if text and name is None and is_brite(text):
            return read_brite(text)
        refuse_foreign(text or "")
        raise


def read_text(path: Path, encoding: str | None = None) -> str:
    return as_text(read_bytes(path), encoding)


def read_bytes(path: Path) -> bytes:
    try:
        with path.open("rb") as file:
            data = file.read(MAX_FILE_BYTES + 1)  # a pipe has no size to ask for
    except OSError as error:
        raise TopologyError(f"cannot be read: {error.strerror}") from None
    if len(data) > MAX_FILE_BYTES:
        raise TopologyError(f"is larger than the limit of {MAX_FILE_BYTES // 2**20} MiB")
    return data


def as_text(data: bytes, encoding: str | None = None) -> str:
    """A file's text, with no byte-order mark and with every line ended by a line feed."""
    encoding = _encoding(data, encoding)
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError as error:
        # Code pages cannot be told apart, and a wrong guess would rename nodes.
        raise TopologyError(
            f"byte 0x{data[error.start]:02x} is not {encoding.upper()} text; "
            "save the file as UTF-8, or name its code page, as in --encoding cp1252",
            line=_unify_lines(data[: error.start].decode(encoding)).count("\n") + 1,
        ) from None
    except (LookupError, ValueError):
        raise TopologyError(f"unknown encoding {quote(encoding)}; try one like cp1252") from None
    if "\0" in text:
        raise TopologyError("is not a text file")
    return _unify_lines(text.lstrip("\ufeff"))


def _encoding(data: bytes, named: str | None) -> str:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    # With no mark, UTF-16 shows in the zero half of the first character, which is ASCII.
    if data[:2].count(0) == 1:
        return "utf-16-le" if data[0] else "utf-16-be"
    if named:
        return named
    if data.startswith(codecs.BOM_UTF8) or not (declared := _DECLARED.match(data)):
        return "utf-8"
    # Editors save as UTF-8 and leave the declaration, and other text is seldom valid UTF-8.
    try:
        data.decode()
    except UnicodeDecodeError:
        return declared[1].decode()
    return "utf-8"


def _unify_lines(text: str) -> str:
    return text.replace("\r\n", "\n").replace("\r", "\n")
