"""Reads Layercast's own topology file.

tomllib gives plain tables and forgets their lines. So each fault is raised with its place, the
keys that lead to the value, and `lines.py` finds the line of that place only once one is needed.
Here a value need only have the right type and unit: whether it makes sense is for the model.
"""

import re
import tomllib
from collections.abc import Callable, Container, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from itertools import islice
from typing import Any

from ...errors import Place, TopologyError, quote, some, suggestion
from ...model.conditions import LIFTED, Conditions, parse_conditions
from ...model.events import LINK_ACTIONS, Event, action_fault
from ...model.layers import parse_units
from ...model.links import Link, link_label
from ...model.nodes import Constraints, Position, checked_positions
from ...model.rates import parse_rates
from ...model.trace import Trace
from ...units import Quantity, QuantityError, parse_duration, parse_fraction, parse_rate
from ..draft import Draft
from .lines import line_of
from .size import check_size
from .values import (
    BACK_KEYS,
    CONSTRAINT_KEYS,
    EVENT_KEYS,
    FILE_KEYS,
    LINK_KEYS,
    as_name,
    as_names,
    as_whole,
    known_keys,
    shown,
)

VERSION = 1


def read_toml(text: str) -> Draft:
    document = _parse(text)
    try:
        return _draft(document, text)
    except TopologyError as error:
        error.line = line_of(text, error.place)
        raise


def _parse(text: str) -> dict[str, Any]:
    check_size(text)
    # Python can read such a number but refuses to print it, as a message about it would.
    if huge := re.search(r"0[xob][0-9a-fA-F_]{1000}", text):
        line = text.count("\n", 0, huge.start()) + 1
        raise TopologyError("a number has too many digits", line=line)
    try:
        return tomllib.loads(text)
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
    written = next(islice(re.finditer("^.*", text, re.MULTILINE), line - 1, None))[0]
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
    entries = table["links"]
    is_undirected, two_way = _flag(table, "undirected"), set()
    for index, entry in enumerate(entries):  # in place, so that the network is not held twice
        entries[index], is_two_way = _link(index, entry, is_undirected)
        if is_two_way:
            two_way.add(index)
    links = tuple(entries)
    draft = Draft(
        layers=as_whole(table["layers"], "layers", ("layers",)) if "layers" in table else None,
        layer_units=parse_units(table["layer_units"]) if "layer_units" in table else None,
        layer_rates=parse_rates(table["layer_rates"]) if "layer_rates" in table else (),
        duplex=_flag(table, "duplex"),
        source=as_name(table["source"], "source", ("source",)) if "source" in table else None,
        receivers=as_names(table["receivers"], "receivers") if "receivers" in table else None,
        nodes=as_names(table.get("nodes", []), "nodes"),
        links=links,
        constraints=_constraints(table.get("constraints", {})),
        events=_events(table.get("events", []), links, two_way),
        two_way=two_way,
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


def _flag(table: Mapping[str, object], key: str, usual: bool = False, place: Place = ()) -> bool:
    value = table.get(key, usual)
    if not isinstance(value, bool):
        raise TopologyError(f"{key} must be true or false, not {shown(value)}", (*place, key))
    return value


def _positions(table: object, geographic: bool) -> dict[str, Position]:
    if not isinstance(table, dict):
        raise TopologyError(f"positions must be a table, not {shown(table)}", ("positions",))
    return checked_positions(table, geographic)


def _link(index: int, entry: object, is_undirected: bool) -> tuple[Link, bool]:
    """And whether it is two-way."""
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
        is_two_way = _flag(table, "undirected", is_undirected, place)
        table.pop("undirected", None)
        link = Link(
            as_name(table.pop("from"), '"from"', (*place, "from")),
            as_name(table.pop("to"), '"to"', (*place, "to")),
            as_whole(table.pop("capacity", 1), "capacity", (*place, "capacity")),
            _both_ways(table, place),
        )
        return link, is_two_way
    except QuantityError as error:
        reason, at = str(error), (*place, error.key or "")
        raise TopologyError(f"{_label(index, entry)}: {reason}", at) from None
    except TopologyError as error:
        raise TopologyError(f"{_label(index, entry)}: {error}", error.place) from None


def _both_ways(table: dict[str, Any], place: Place) -> Conditions:
    if (entry := table.pop("back", {})) == {}:
        return _conditions(table)
    with _labelled("back"):
        values = _table(entry, BACK_KEYS, '{ rate = "1Mbit" }', (*place, "back"))
    lifted: dict[str, Any] = {key: LIFTED for key, value in values.items() if value == "none"}
    try:
        back = _conditions({key: value for key, value in values.items() if key not in lifted})
    except QuantityError as error:
        raise QuantityError(str(error), "back") from None
    if lifted.pop("trace", None) and back.rate is None:
        lifted["rate"] = LIFTED
    if back.trace and back.rate is not None:
        raise QuantityError("a rate does not go with a trace; keep one of them", "back")
    return replace(_conditions(table), back=replace(back, **lifted))


def _conditions(table: dict[str, Any]) -> Conditions:
    if (path := table.pop("trace", None)) is None:
        return parse_conditions(table)
    if not isinstance(path, str) or not path:
        raise QuantityError(f"must be a file's path in quotes, not {shown(path)}", "trace")
    return replace(parse_conditions(table), trace=Trace(path))


def _label(index: int, entry: Mapping[str, object]) -> str:
    ends = {key.lower(): str(end) if type(end) is int else end for key, end in entry.items()}
    return link_label(index, ends.get("from"), ends.get("to"))


def _constraints(table: object) -> dict[str, Constraints]:
    if not isinstance(table, dict):
        raise TopologyError(f"constraints must be a table, not {shown(table)}", ("constraints",))
    found = {}
    for node, entry in table.items():
        place = ("constraints", node.lower())
        with _labelled(f"constraints of {quote(node)}"):
            values = _table(entry, CONSTRAINT_KEYS, "{ max_layers = 1 }", place)
            found[node] = Constraints(
                _whole(values, "max_layers", place),
                values.get("decode", True),
                _quantity(values, "delay_budget", parse_duration, place),
            )
    return found


def _events(entries: object, links: Sequence[Link], two_way: Container[int]) -> tuple[Event, ...]:
    if not isinstance(entries, list):
        reason = f"events must be a list or [[events]] tables, not {shown(entries)}"
        raise TopologyError(reason, ("events",))
    events = []
    for index, entry in enumerate(entries):
        with _labelled(f"event {index + 1}"):
            events.append(_event(entry, links, two_way, ("events", index)))
    return tuple(events)


def _event(entry: object, links: Sequence[Link], two_way: Container[int], place: Place) -> Event:
    values = _table(entry, EVENT_KEYS, '{ at = "2s", action = "kill", node = "a" }', place)
    at = _quantity(values, "at", parse_duration, place)
    if at is None or "action" not in values:
        raise TopologyError(f'"{"at" if at is None else "action"}" is missing', place)
    action = values["action"]
    if reason := action_fault(action):
        raise TopologyError(reason, (*place, "action"))
    on_link = action in LINK_ACTIONS
    for key in ("node",) if on_link else ("from", "to", "link"):
        if key in values:
            takes = '"from" and "to"' if on_link else '"node"'
            raise TopologyError(f'"{action}" takes {takes}, not "{key}"', (*place, key))
    return Event(
        at,
        action,
        link=_link_index(values, links, two_way, place) if on_link else None,
        node=None if on_link else _name(values, "node", place),
        capacity=_whole(values, "capacity", place),
        loss=_quantity(values, "loss", parse_fraction, place),
        rate=_quantity(values, "rate", parse_rate, place),
        delay=_quantity(values, "delay", parse_duration, place),
    )


def _link_index(
    values: Mapping[str, Any], links: Sequence[Link], two_way: Container[int], place: Place
) -> int:
    number = _whole(values, "link", place)
    if number is not None:
        if not 1 <= number <= len(links):
            raise TopologyError(
                f"link must be from 1 to {len(links)}, not {number}", (*place, "link")
            )
        if "from" not in values and "to" not in values:
            return number - 1
    tail, head = _name(values, "from", place), _name(values, "to", place)
    matches = [
        index
        for index, link in enumerate(links)
        if (link.tail, link.head) == (tail, head)
        or (index in two_way and (link.head, link.tail) == (tail, head))
    ]
    if not matches:
        raise _no_link(tail, head, links, place)
    choices = some([f"link = {index + 1}" for index in matches])
    if number is None and len(matches) > 1:
        reason = f"{len(matches)} links join {quote(tail)} to {quote(head)}; add one of {choices}"
        raise TopologyError(reason, place)
    if number is not None and number - 1 not in matches:
        label = link_label(number - 1, links[number - 1].tail, links[number - 1].head)
        reason = f"{label} has other ends; links count from the file's first, so write {choices}"
        raise TopologyError(reason, (*place, "link"))
    return matches[0] if number is None else number - 1


def _no_link(tail: str, head: str, links: Sequence[Link], place: Place) -> TopologyError:
    nodes = {end for link in links for end in (link.tail, link.head)}
    for key, end in (("from", tail), ("to", head)):
        if end not in nodes:
            reason = f"no link ends at {quote(end)}{suggestion(end, nodes)}"
            return TopologyError(reason, (*place, key))
    is_backwards = any((link.head, link.tail) == (tail, head) for link in links)
    advice = "; there is one the other way" if is_backwards else ""
    return TopologyError(f"there is no link from {quote(tail)} to {quote(head)}{advice}", place)


@contextmanager
def _labelled(label: str) -> Iterator[None]:
    try:
        yield
    except TopologyError as error:
        raise TopologyError(f"{label}: {error}", error.place) from None


def _table(entry: object, keys: Sequence[str], example: str, place: Place) -> dict[str, Any]:
    if not isinstance(entry, dict):
        raise TopologyError(f"expected a table such as {example}, not {shown(entry)}", place)
    return known_keys(entry, keys, place)


def _name(values: Mapping[str, Any], key: str, place: Place) -> str:
    if key not in values:
        raise TopologyError(f'"{key}" is missing', place)
    return as_name(values[key], f'"{key}"', (*place, key))


def _whole(values: Mapping[str, Any], key: str, place: Place) -> int | None:
    return as_whole(values[key], key, (*place, key)) if key in values else None


def _quantity(
    values: Mapping[str, Any], key: str, parse: Callable[[Quantity], float], place: Place
) -> float | None:
    try:
        return parse(values[key]) if key in values else None
    except QuantityError as error:
        raise TopologyError(f"{key}: {error.reason}", (*place, key)) from None
