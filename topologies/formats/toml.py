"""Reads Layercast's own topology file."""

import re
import tomllib
from collections.abc import Mapping
from functools import partial
from typing import Any

from ..errors import TopologyError, quote, suggestion
from ..model.conditions import parse_conditions
from ..model.links import Link, link_label
from ..model.nodes import Position, checked_positions
from ..units import QuantityError
from .draft import Draft
from .toml_changes import read_constraints, read_events
from .toml_lines import line_of
from .toml_values import FILE_KEYS, LINK_KEYS, as_name, as_names, as_whole, known_keys, shown

VERSION = 1


def read_toml(text: str) -> Draft:
    document = _parse(text)
    try:
        return _draft(document, text)
    except TopologyError as error:
        error.line = line_of(text, error.place)
        raise


def _parse(text: str) -> dict[str, Any]:
    # Python can read such a number but refuses to print it, as a message about it would.
    if huge := re.search(r"0[xob][0-9a-fA-F_]{1000}", text):
        line = text.count("\n", 0, huge.start()) + 1
        raise TopologyError("a number has too many digits", line=line)
    try:
        return tomllib.loads(text)
    except RecursionError:
        raise TopologyError("not valid TOML: brackets are nested too deeply") from None
    except tomllib.TOMLDecodeError as error:
        raise _syntax_error(str(error), text) from None
    except ValueError:
        raise TopologyError("a number has too many digits") from None


def _syntax_error(message: str, text: str) -> TopologyError:
    message = message[0].lower() + message[1:]
    match = re.fullmatch(r"(.*) \(at line (\d+), column (\d+)\)", message, re.DOTALL)
    if not match:
        return TopologyError(f"not valid TOML: {message}", line=text.rstrip().count("\n") + 1)
    line, column = int(match[2]), int(match[3])
    written = text.split("\n")[line - 1]
    rest = written[column - 1 :]
    hint = ""
    if rest[:1] and (not rest[0].isprintable() or not (rest[0].isascii() or rest[0].isalnum())):
        hint = f"; {quote(rest[0])} does not belong here: use plain quotes and spaces"
    elif re.search(r"=\s*([0-9.]+ ?)?$", written[: column - 1]) and re.match(r"[^\W\d]|%", rest):
        hint = '; names and quantities need quotes, as in "a" and "5ms"'
    elif rest.startswith("```"):
        hint = "; remove the Markdown fence lines"
    elif rest.startswith("{") and line > 1:
        hint = "; is a comma missing before this?"
    return TopologyError(f"not valid TOML: {match[1]} at column {column}{hint}", line=line)


def _draft(document: Mapping[str, Any], text: str) -> Draft:
    # A later version may have keys that this one does not know, so it is refused first.
    version = next((value for key, value in document.items() if key.lower() == "version"), VERSION)
    if as_whole(version, "version", ("version",)) != VERSION:
        advice = "; upgrade Layercast" if version > VERSION else ""
        raise TopologyError(
            f"the file is of version {version}, and only version {VERSION} can be read{advice}",
            ("version",),
        )
    table = known_keys(document, FILE_KEYS, ())
    if "links" not in table:
        raise TopologyError('no "links"; add links = [{ from = "s", to = "r" }]')
    if not isinstance(table["links"], list):
        raise TopologyError(
            f"links must be a list or [[links]] tables, not {shown(table['links'])}", ("links",)
        )
    links = tuple(_link(index, entry) for index, entry in enumerate(table["links"]))
    is_undirected = _flag(table, "undirected")
    draft = Draft(
        layers=as_whole(table["layers"], "layers", ("layers",)) if "layers" in table else None,
        source=as_name(table["source"], "source", ("source",)) if "source" in table else None,
        receivers=as_names(table["receivers"], "receivers") if "receivers" in table else None,
        nodes=as_names(table.get("nodes", []), "nodes"),
        links=links,
        constraints=read_constraints(table.get("constraints", {})),
        events=read_events(table.get("events", []), links, is_undirected),
        two_way=range(len(links)) if is_undirected else (),
        positions=_positions(table.get("positions", {}), _flag(table, "geographic")),
        geographic=_flag(table, "geographic"),
        line_of=partial(line_of, text),
    )
    known = set(draft.node_names()) if draft.positions else set()
    for name in draft.positions:
        if name not in known:
            reason = f"{quote(name)} is not a node{suggestion(name, known)}"
            raise TopologyError(f"positions: {reason}", ("positions", name.lower()))
    return draft


def _flag(table: Mapping[str, object], key: str) -> bool:
    value = table.get(key, False)
    if not isinstance(value, bool):
        raise TopologyError(f"{key} must be true or false, not {shown(value)}", (key,))
    return value


def _positions(table: object, geographic: bool) -> dict[str, Position]:
    if not isinstance(table, dict):
        raise TopologyError(f"positions must be a table, not {shown(table)}", ("positions",))
    return checked_positions(table, geographic)


def _link(index: int, entry: object) -> Link:
    place = ("links", index)
    if not isinstance(entry, dict):
        raise TopologyError(
            f'link {index + 1} must be a table such as {{ from = "a", to = "b" }}, '
            f"not {shown(entry)}",
            place,
        )
    try:
        table = known_keys(entry, LINK_KEYS, place)
        for key in ("from", "to"):
            if key not in table:
                raise TopologyError(f'"{key}" is missing', place)
        return Link(
            as_name(table.pop("from"), '"from"', (*place, "from")),
            as_name(table.pop("to"), '"to"', (*place, "to")),
            as_whole(table.pop("capacity", 1), "capacity", (*place, "capacity")),
            parse_conditions(table),
        )
    except QuantityError as error:
        reason, at = str(error), (*place, error.key or "")
        raise TopologyError(f"{_label(index, entry)}: {reason}", at) from None
    except TopologyError as error:
        raise TopologyError(f"{_label(index, entry)}: {error}", error.place) from None


def _label(index: int, entry: Mapping[str, object]) -> str:
    ends = {key.lower(): str(end) if type(end) is int else end for key, end in entry.items()}
    return link_label(index, ends.get("from"), ends.get("to"))
