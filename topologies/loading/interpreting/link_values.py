"""Capacity, conditions and length from a link's attributes. A unit is never guessed.

Each attribute's meaning is settled once for the whole graph: a kind, such as delay or speed, and
the unit of its bare numbers. It comes from --column, or else from the key's name and any unit that
the name or the graph states. Then each link's values are rewritten as text with a unit, and parsed
as those of our own format are. Bare numbers of no known unit, and speeds without --unit, are left
out and counted, so that one note can name the option that would use them.
"""

import re
from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

from ...errors import TopologyError, quote, suggestion
from ...formats.graph import Attributes, Graph
from ...model.conditions import CONDITION_KEYS, Conditions, parse_conditions
from ...model.links import MAX_CAPACITY
from ...units import QuantityError, parse_length, parse_rate


class _Meaning(NamedTuple):
    kind: str
    unit: str = ""  # of a bare number


_KINDS = ("capacity", "speed", "distance", *CONDITION_KEYS, "ignore")
_KNOWN = {kind: _Meaning(kind) for kind in _KINDS[:-1]} | {
    "latency": _Meaning("delay"),
    "bandwidth": _Meaning("speed"),
    "bw": _Meaning("speed"),
    "length": _Meaning("distance"),
    "linkspeedraw": _Meaning("speed", "bit"),  # the Topology Zoo's
    "packet_loss": _Meaning("loss", "fraction"),  # Shadow's
    "dist": _Meaning("distance", "km"),  # topohub's
}
_SHARES = ("loss", "reorder", "duplicate", "corrupt")
_USUAL_UNIT = dict.fromkeys(_SHARES, "%") | {
    "delay": "ms",
    "jitter": "ms",
    "speed": "Mbit",
    "rate": "Mbit",
    "distance": "km",
}
_WITH_UNIT = re.compile(
    r"([a-z_ ]{1,20}?)[\s_(\[]+([num]?s|%|percent|k?m|[kmgt]?(?:bit|bps|bit/s|b/s))[)\]]?"
)
_BARE = re.compile(r"[+-]?(?:\d++\.?\d*+|\.\d++)(?:[eE][+-]?\d{1,3})?")
_COMMA = re.compile(r"(\d++),(\d++)(?![.,])")
_GROUPED = re.compile(r"(\d{1,3}([,. ])\d{3}(?:\2\d{3})*+)(?!\2)[.,](?=\d)")
_MISSING = ("", "nan", "n/a", "na", "null", "none", "-")


class LinkValues:
    """Reads the links of one graph, and keeps count of what it could not use."""

    def __init__(
        self, graph: Graph, unit: str | None, columns: Sequence[str], lengths: bool
    ) -> None:
        try:
            self._unit = None if unit is None else parse_rate(unit)
        except QuantityError as error:
            raise TopologyError(f"--unit: {error}") from None
        self._wants_length = lengths
        keys = list(dict.fromkeys(key for edge in graph.edges for key in edge.attributes))
        meanings = {key: _meaning_of(key, graph.attributes) for key in keys}
        told = _columns([columns] if isinstance(columns, str) else columns, keys)
        self._told = told
        kinds = {meaning.kind for meaning in told.values()}
        self._meanings = {k: m for k, m in meanings.items() if m and m.kind not in kinds} | told
        self._unknown = [
            key
            for key in keys
            if key not in self._meanings and (key.isdecimal() or key in ("weight", "cost", "value"))
        ]
        self._unitless: dict[str, str] = {}
        self._counts: Counter[str] = Counter()

    def read(self, attributes: Attributes) -> tuple[int, Conditions, float | None]:
        """A link's capacity, conditions and kilometres. Raises QuantityError."""
        self._counts["links"] += 1
        texts: dict[str, str] = {}
        for key, value in attributes.items():
            if key in self._meanings and (found := self._quantity(key, value)):
                kind, text = found
                if texts.setdefault(kind, text) != text:
                    reason = f"a second {kind}; add --column {key}=ignore to use the first"
                    raise QuantityError(reason, key)
        speed, length = texts.pop("speed", None), texts.pop("distance", None)
        capacity = self._capacity(texts.pop("capacity", None), speed)
        return capacity, parse_conditions(texts), None if length is None else parse_length(length)

    def _quantity(self, key: str, value: object) -> tuple[str, str] | None:
        kind, unit = self._meanings[key]
        text = str(value).strip()
        if text.lower() in _MISSING or kind == "ignore":
            return None
        if kind == "capacity" and (unit or re.search(r"\d ?[kmgt]?i?b", text, re.I)):
            kind = "speed"
        if kind == "distance" and not self._wants_length:
            return None
        if kind == "speed" and self._unit is None:
            self._counts["unused speeds"] += 1
            return None
        if grouped := _GROUPED.match(text):  # with both marks, the last is the decimal one
            text = re.sub(r"\D", "", grouped[1]) + "." + text[grouped.end() :]
        elif comma := _COMMA.match(text):
            whole, part = comma.groups()
            if len(part) == 3 and len(whole) <= 3 and whole[0] != "0":
                reason = f"{quote(text)} could be {whole}{part} or {whole}.{part}; write which"
                raise QuantityError(reason, key)
            text = text.replace(",", ".", 1)
        if kind in _USUAL_UNIT and _BARE.fullmatch(text):
            if kind == "speed" and not float(text):  # how tools write an unknown speed
                return None
            if unit == "fraction":
                return kind, f"{float(text) * 100:.15g}%"
            if not unit and float(text):
                if key in self._told:
                    raise QuantityError(
                        f"--column {kind} needs a unit, as in {kind}:{_USUAL_UNIT[kind]}"
                    )
                self._unitless[key] = kind
                return None
            text += unit
        return kind, text

    def _capacity(self, written: str | None, speed: str | None) -> int:
        if speed is not None and self._unit is not None:
            self._counts["speeds"] += 1
            units = parse_rate(speed) / self._unit * (1 + 1e-12)  # the slack absorbs rounding
            if units >= MAX_CAPACITY + 1:
                reason = f"{speed} is more than the limit of {MAX_CAPACITY:,} units; raise --unit"
                raise QuantityError(reason)
            self._counts["slow"] += units < 1
            return max(1, int(units))
        if written is None:
            return 1
        number = float(written) if _BARE.fullmatch(written) else -1.0
        if not number.is_integer() or not 0 <= number <= MAX_CAPACITY:
            raise QuantityError(
                f"capacity must be a whole number from 0 to {MAX_CAPACITY:,}, not "
                f"{quote(written)}; for a speed, add --column capacity=speed:Mbit or the like"
            )
        return int(number)

    def notes(self) -> list[str]:
        """What was not used, and how to use it. Refuses a --unit that nothing could use."""
        notes = [
            f"ignored {quote(key)}, whose numbers have no unit; give it as in "
            f"--column {_argument(f'{key}={kind}:{_USUAL_UNIT[kind]}')}"
            for key, kind in self._unitless.items()
        ]
        for key in self._unknown[:5]:
            what = f"column {key}" if key.isdecimal() else quote(key)
            option = "--column " + ("" if key == "3" else f"{key}=")
            notes.append(
                f"ignored {what}, whose meaning the file does not give; use it with "
                f"{option}capacity, {option}delay:ms, {option}speed:Mbit or {option}distance:km"
            )
        counts = self._counts
        if unused := counts["unused speeds"]:
            notes.append(
                f"ignored the speeds of {unused:,} links; an option such as --unit 1Gbit "
                "turns them into capacities"
            )
        if self._unit is not None:
            if not counts["speeds"]:
                advice = "name the attribute that holds it, as in --column capacity=speed:Mbit"
                raise TopologyError(f"--unit: no link has a speed; {(notes or [advice])[0]}")
            if without := counts["links"] - counts["speeds"]:
                notes.append(f"links with no speed, which --unit leaves alone: {without:,}")
            if counts["slow"]:
                notes.append(f"links slower than --unit, counted as one unit: {counts['slow']:,}")
        return notes


def _argument(text: str) -> str:
    return quote(text) if " " in text else text


def _meaning_of(key: str, graph: Attributes) -> _Meaning | None:
    if known := _KNOWN.get(key.replace(" ", "_")):
        # FNSS and Topology.to_networkx state units once, as in delay_unit = "ms".
        unit = graph.get(f"{key}_unit") or graph.get(f"{known.kind}_unit")
        return _Meaning(known.kind, str(unit or known.unit))
    if (match := _WITH_UNIT.fullmatch(key)) and (known := _KNOWN.get(match[1].replace(" ", "_"))):
        # Keys have lost their letter case, and a link's speed is given in bits.
        return _Meaning(known.kind, re.sub("bps|b/s", "bit", match[2]))
    return None


def _columns(columns: Sequence[str], keys: Sequence[str]) -> dict[str, _Meaning]:
    told = {}
    unnamed = 2
    for column in columns:
        key, _, meaning = column.rpartition("=")
        word, _, unit = (part.strip() for part in meaning.partition(":"))
        kind = _KNOWN[word.lower()].kind if word.lower() in _KNOWN else word.lower()
        if kind not in _KINDS:
            advice = suggestion(kind, _KINDS) or f"; the meanings are {', '.join(_KINDS)}"
            raise TopologyError(f"--column: unknown meaning {quote(kind)}{advice}")
        if not key and word.lower() in keys:
            key = word
        elif not key:
            key = str(unnamed := unnamed + 1)
        if (key := key.strip().lower()) not in keys:
            have = ", ".join(map(quote, keys[:12])) or "only their ends"
            raise TopologyError(f"--column: no link has a column {quote(key)}; they have {have}")
        told[key] = _Meaning(kind, unit)
    return told
