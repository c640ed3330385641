"""Reads the events and the constraints of Layercast's own topology file."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any

from ..errors import Place, TopologyError, quote, some, suggestion
from ..model.events import LINK_ACTIONS, Event, action_fault
from ..model.links import Link, link_label
from ..model.nodes import Constraints
from ..units import Quantity, QuantityError, parse_duration, parse_fraction
from .toml_values import as_name, as_whole, known_keys, shown

_EVENT_KEYS = ("at", "action", "from", "to", "link", "node", "capacity", "loss")
_CONSTRAINT_KEYS = ("max_layers", "decode", "delay_budget")


def read_constraints(table: object) -> dict[str, Constraints]:
    if not isinstance(table, dict):
        raise TopologyError(f"constraints must be a table, not {shown(table)}", ("constraints",))
    found = {}
    for node, entry in table.items():
        place = ("constraints", node.lower())
        with _labelled(f"constraints of {quote(node)}"):
            values = _table(entry, _CONSTRAINT_KEYS, "{ max_layers = 1 }", place)
            found[node] = Constraints(
                _whole(values, "max_layers", place),
                values.get("decode", True),
                _quantity(values, "delay_budget", parse_duration, place),
            )
    return found


def read_events(entries: object, links: Sequence[Link], is_undirected: bool) -> tuple[Event, ...]:
    if not isinstance(entries, list):
        reason = f"events must be a list or [[events]] tables, not {shown(entries)}"
        raise TopologyError(reason, ("events",))
    events = []
    for index, entry in enumerate(entries):
        with _labelled(f"event {index + 1}"):
            events.append(_event(entry, links, is_undirected, ("events", index)))
    return tuple(events)


def _event(entry: object, links: Sequence[Link], is_undirected: bool, place: Place) -> Event:
    values = _table(entry, _EVENT_KEYS, '{ at = "2s", action = "kill", node = "a" }', place)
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
        link=_link_index(values, links, is_undirected, place) if on_link else None,
        node=None if on_link else _name(values, "node", place),
        capacity=_whole(values, "capacity", place),
        loss=_quantity(values, "loss", parse_fraction, place),
    )


def _link_index(
    values: Mapping[str, Any], links: Sequence[Link], is_undirected: bool, place: Place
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
    ways = {(tail, head), (head, tail)} if is_undirected else {(tail, head)}
    matches = [index for index, link in enumerate(links) if (link.tail, link.head) in ways]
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
