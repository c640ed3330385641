"""The keys and plain values of Layercast's own topology file, and advice on wrong ones."""

from collections.abc import Mapping, Sequence
from typing import Any

from ...errors import Place, TopologyError, quote, suggestion
from ...model.conditions import CONDITION_KEYS
from ...model.events import CHANGING_CONDITIONS

FILE_KEYS = (
    "version",
    "layers",
    "layer_units",
    "layer_rates",
    "source",
    "receivers",
    "nodes",
    "links",
    "events",
    "constraints",
    "undirected",
    "duplex",
    "positions",
    "geographic",
)
LINK_KEYS = ("from", "to", "capacity", *CONDITION_KEYS, "trace", "back", "undirected")
BACK_KEYS = (*CONDITION_KEYS, "trace")
EVENT_KEYS = ("at", "action", "from", "to", "link", "node", "capacity", *CHANGING_CONDITIONS)
CONSTRAINT_KEYS = ("max_layers", "decode", "delay_budget")

# Other tools' words for our keys, which no spelling distance would find.
_KNOWN_AS = {
    "time": "at",
    "edges": "links",
    "sinks": "receivers",
    "src": "from",
    "tail": "from",
    "dst": "to",
    "head": "to",
    "target": "to",
    "latency": "delay",
    "bandwidth": "rate",
    "bw": "rate",
    "packet_loss": "loss",
    "limit": "queue",
    "max_queue_size": "queue",
}


def known_keys(table: Mapping[str, Any], known: Sequence[str], place: Place) -> dict[str, Any]:
    found = {}
    for written, value in table.items():
        key = written.lower()
        if key not in known:
            raise TopologyError(f"unknown key {quote(written)}{_advice(key, known)}", (*place, key))
        if key in found:
            raise TopologyError(f"{quote(key)} is given twice", (*place, key))
        found[key] = value
    return found


def _advice(key: str, known: Sequence[str]) -> str:
    if _KNOWN_AS.get(key) in known:
        return f'; did you mean "{_KNOWN_AS[key]}"?'
    if "action" in known or "decode" in known:
        return suggestion(key, known) or f"; the keys are {', '.join(known)}"
    if known is BACK_KEYS:
        return suggestion(key, known) or f"; the keys of back are {', '.join(known)}"
    if key in LINK_KEYS:
        return "; it belongs in a link"
    if key in FILE_KEYS:
        either = 'did you mean "from"? Otherwise ' if key == "source" else ""
        return f"; {either}it belongs at the top of the file, above the links"
    return suggestion(key, known) or f"; the keys are {', '.join(known)}"


def as_whole(value: object, what: str, place: Place) -> int:
    if type(value) is not int:
        advice = "; remove the quotes" if isinstance(value, str) and value.isdecimal() else ""
        raise TopologyError(f"{what} must be a whole number, not {shown(value)}{advice}", place)
    if value.bit_length() > 64:
        raise TopologyError(f"{what} is too large", place)
    return value


def as_name(value: object, what: str, place: Place) -> str:
    if isinstance(value, str):
        return value
    if type(value) is int:
        return str(as_whole(value, what, place))
    raise TopologyError(f"{what} must be a node's name in quotes, not {shown(value)}", place)


def as_names(value: object, key: str) -> tuple[str, ...]:
    if not isinstance(value, list):
        raise TopologyError(
            f'{key} must be a list of names such as ["a", "b"], not {shown(value)}', (key,)
        )
    return tuple(
        as_name(each, f"entry {index + 1} of {key}", (key, index))
        for index, each in enumerate(value)
    )


def shown(value: object) -> str:
    match value:
        case bool():
            return str(value).lower()
        case str():
            return f"the text {quote(value)}"
        case list():
            return "a list"
        case dict():
            return "a table"
    return str(value)
