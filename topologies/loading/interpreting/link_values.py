"""Capacity, conditions and length from a link's attributes. A unit is never guessed.

Each attribute's meaning is settled once for the whole graph, by --column or else by its name
(`meanings.py`). A meaning that is only likely gives way to a sure one of its kind, and holds only
if all of its values can be read, so it never causes a refusal. Then each link's values are
rewritten as text with a unit, and parsed as those of our own format are.

Whatever is left out is named in a note, with the option that would use it if there is one.
"""

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import suppress
from typing import TYPE_CHECKING

from ...errors import TopologyError, quote, some
from ...formats.graph import Edge, Graph
from ...model.conditions import Conditions, parse_conditions
from ...model.links import MAX_CAPACITY
from ...units import QuantityError, format_rate, parse_length, parse_rate
from .meanings import (
    PARSERS,
    SHARES,
    Meaning,
    attributes_of,
    column_option,
    meaning_of,
    stated_units,
    told_meanings,
)

if TYPE_CHECKING:
    from ...formats.table.decimals import Decimals

# Advice offers two, so that whoever follows it has to choose.
_LIKELY_UNITS = {
    **dict.fromkeys(SHARES, ("%", "fraction")),
    **dict.fromkeys(("delay", "jitter"), ("ms", "s")),
    **dict.fromkeys(("speed", "rate"), ("Mbit", "bit")),
    "distance": ("km", "m"),
}
_BARE = re.compile(r"[+-]?(?:\d++\.?\d*+|\.\d++)(?:[eE][+-]?\d{1,3})?")
_SPEED = re.compile(r"\d ?[kmgt]?i?b", re.I)
_MISSING = ("", "nan", "n/a", "na", "null", "none", "-")
_POINTS = ("pos", "lp", "xlp", "head_lp", "tail_lp")  # Graphviz's, whose commas part x and y
_MOST_ADVISED = 5
_MOST_NAMED = 40


class LinkValues:
    """Reads the links of one graph, and keeps count of what it could not use."""

    def __init__(
        self,
        graph: Graph,
        unit: str | None,
        columns: Sequence[str],
        lengths: bool,
        *,
        has_layer_rates: bool = False,
    ) -> None:
        """With layer rates, a speed is the link's rate. Otherwise `unit` makes a capacity of it."""
        if has_layer_rates and unit is not None:
            raise TopologyError(
                "--layer-rates takes the links' speeds as they are; leave out --unit"
            )
        self._has_layer_rates = has_layer_rates
        # This loads all the table readers, which a TOML file should not wait for.
        from ...formats.table.decimals import SEPARATOR, Decimals

        try:
            self._unit = None if unit is None else parse_rate(unit)
        except QuantityError as error:
            raise TopologyError(f"--unit: {error}") from None
        self._wants_length = lengths
        self._keys = dict.fromkeys(key for edge in graph.edges for key in attributes_of(edge))
        self._told = told_meanings([columns] if isinstance(columns, str) else columns, self._keys)
        stated, told = stated_units(graph.attributes), {m.kind for m in self._told.values()}
        named = {key: m for key in self._keys if (m := meaning_of(key, stated))}
        named = {key: m for key, m in named.items() if m.kind not in told} | self._told
        sure = {m.kind for m in named.values() if m.is_sure}
        self._meanings = {
            key: m
            for key, m in named.items()
            if m.is_sure or m.kind not in sure or _is_nested_twin(key, named)
        }
        self._decimals = Decimals(lambda: _all_values(graph))
        self._separator = graph.attributes.get(SEPARATOR)
        self._unreadable: dict[str, str] = {}  # the reason, by key
        self._drop_unreadable(graph.edges)
        self._used: dict[str, None] = {}
        self._overruled: set[str] = set()  # on some link, by another key of the same kind
        self._unitless: dict[str, str] = {}  # the kind, by key
        self._idle_speeds: dict[str, None] = {}  # keys that wait for --unit
        self._speeds: set[str] = set()
        self._counts: Counter[str] = Counter()

    def _drop_unreadable(self, edges: Sequence[Edge]) -> None:
        likely = {key for key, meaning in self._meanings.items() if not meaning.is_sure}
        for edge in edges if likely else ():
            for key, value in attributes_of(edge).items():
                if key in likely:
                    try:
                        _try_reading(key, self._meanings[key], value, self._decimals)
                    except QuantityError as error:
                        self._unreadable[key] = error.reason
                        likely.remove(key)
                        del self._meanings[key]

    def read(self, edge: Edge) -> tuple[int, Conditions, float | None]:
        """A link's capacity, conditions and kilometres. Raises QuantityError."""
        self._counts["links"] += 1
        texts: dict[str, str] = {}
        keys: dict[str, str] = {}
        has_idle_speed = False
        for key, value in attributes_of(edge).items() if self._meanings else ():
            if key not in self._meanings or not (
                found := _kind_and_text(self._meanings[key], value)
            ):
                continue
            kind, text = found
            if kind == "speed" and self._unit is None and not self._has_layer_rates:
                has_idle_speed |= self._set_speed_aside(key, text)
            elif (kind != "distance" or self._wants_length) and (
                quantity := self._quantity(key, kind, text)
            ):
                if kind not in texts or self._replaces(
                    key, keys[kind], kind, quantity, texts[kind]
                ):
                    texts[kind], keys[kind] = quantity, key
                self._used[key] = None
        self._counts["idle speeds"] += has_idle_speed
        speed, length = texts.pop("speed", None), texts.pop("distance", None)
        written = texts.pop("capacity", None)
        if speed is None:
            capacity = 1 if written is None else _capacity(keys["capacity"], written)
        elif self._unit is None:
            self._overruled.update(keys[kind] for kind in ("capacity", "rate") if kind in keys)
            capacity, texts["rate"] = 1, speed
        else:
            self._overruled.update(keys[kind] for kind in ("capacity",) if kind in keys)
            capacity = self._units_in(speed, self._unit)
        return capacity, parse_conditions(texts), None if length is None else parse_length(length)

    def _quantity(self, key: str, kind: str, text: str) -> str | None:
        quantity = _with_unit(key, kind, self._meanings[key].unit, text, self._decimals)
        if quantity is not None and _lacks_unit(kind, quantity):
            if key in self._told:
                raise QuantityError(f"--column {kind} needs a unit: {_unit_advice(key, kind)}")
            self._unitless[key] = kind
            return None
        return quantity

    def _set_speed_aside(self, key: str, text: str) -> bool:
        """Whether --unit would use this speed. Without that option, no speed is refused."""
        with suppress(QuantityError):
            if quantity := self._quantity(key, "speed", text):
                if quantity not in self._speeds:
                    parse_rate(quantity)
                    self._speeds.add(quantity)
                self._idle_speeds[key] = None
                return True
        return False

    def _replaces(self, key: str, first: str, kind: str, text: str, first_text: str) -> bool:
        """Whether `key` wins over the first of its kind. Two sure ones must agree."""
        with suppress(QuantityError):
            if text == first_text or PARSERS[kind](text) == PARSERS[kind](first_text):
                return False
        if key.lower() == first.lower():
            wins = key.islower()
        elif self._meanings[key].is_sure and self._meanings[first].is_sure:
            reason = f"a second {kind}; add {column_option(key, 'ignore')} to use {quote(first)}"
            raise QuantityError(reason, quote(key))
        else:
            wins = self._meanings[key].is_sure
        self._overruled.add(first if wins else key)
        return wins

    def _units_in(self, speed: str, unit: float) -> int:
        self._counts["speeds"] += 1
        units = parse_rate(speed) / unit * (1 + 1e-12)  # the slack absorbs rounding
        if units >= MAX_CAPACITY + 1:
            reason = f"{speed} is more than the limit of {MAX_CAPACITY:,} units; raise --unit"
            raise QuantityError(reason)
        self._counts["slow"] += units < 1
        return max(1, int(units))

    def notes(self) -> list[str]:
        """What was not used, and how to use it. Refuses a --unit that nothing could use."""
        counts = self._counts
        advised = dict(list(self._advice().items())[:_MOST_ADVISED])
        notes = [*advised.values(), *self._decimals.notes(self._separator)]
        if self._idle_speeds:
            rates = list(map(parse_rate, self._speeds))
            unit = format_rate(max(min(rates), max(rates) / MAX_CAPACITY))
            notes.append(
                f"ignored the speeds of {counts['idle speeds']:,} links, in "
                f"{some(list(map(quote, self._idle_speeds)))}; an option such as --unit {unit} "
                "turns them into capacities, and --layer-rates into rates"
            )
        if self._unit is not None:
            if not counts["speeds"]:
                unitless = [
                    _unit_advice(k, kind) for k, kind in self._unitless.items() if kind == "speed"
                ]
                have = some(list(map(quote, self._keys))) or "only their ends"
                advice = f"name its column, as in --column NAME=speed:Mbit; they have {have}"
                raise TopologyError(f"--unit: no link has a speed; {(unitless or [advice])[0]}")
            if without := counts["links"] - counts["speeds"]:
                notes.append(f"links with no speed, which --unit leaves alone: {without:,}")
            if counts["slow"]:
                notes.append(f"links slower than --unit, counted as one unit: {counts['slow']:,}")
        if readings := [
            f"{quote(key)} as {meaning.kind}" + f" ({meaning.unit})" * bool(meaning.unit)
            for key in self._used
            if not (meaning := self._meanings[key]).is_sure or meaning.assumes_bits
            if key not in self._overruled
        ]:
            notes.append(f"read {some(readings)}; --column gives another meaning")
        if overruled := [quote(key) for key in self._keys if key in self._overruled]:
            notes.append(f"ignored where another attribute gives the same thing: {some(overruled)}")
        ignored = {key for key, meaning in self._told.items() if meaning.kind == "ignore"}
        known = {*advised, *self._idle_speeds, *self._used, *ignored}
        if rest := [quote(key) for key in self._keys if key not in known]:
            notes.append(f"ignored on links: {some(rest, _MOST_NAMED)}")
        return notes

    def _advice(self) -> dict[str, str]:
        """A note for each key that was left out and may well matter."""
        advice = {
            key: f"ignored {quote(key)}, whose numbers have no unit; {_unit_advice(key, kind)}"
            for key, kind in self._unitless.items()
        }
        advice |= {key: f"ignored {quote(key)}: {why}" for key, why in self._unreadable.items()}
        for key in self._keys:
            is_weight = key.isdecimal() or key.lower() in ("weight", "cost", "value")
            if is_weight and key not in self._meanings:
                what = f"column {key}" if key.isdecimal() else quote(key)
                option = "--column " + ("" if key == "3" and not self._told else f"{key}=")
                advice[key] = (
                    f"ignored {what}, whose meaning the file does not give; use it with "
                    f"{option}capacity, {option}delay:ms, {option}speed:Mbit or {option}distance:km"
                )
        return advice


def _all_values(graph: Graph) -> Iterator[str]:
    """Even a column that is not used shows how the file writes its numbers."""
    for edge in graph.edges:
        for key, value in attributes_of(edge).items():
            if key not in _POINTS:
                yield str(value).strip()


def _is_nested_twin(key: str, named: dict[str, Meaning]) -> bool:
    """As `data.delay` is of `delay`: some links may have the one, and some the other."""
    return "." in key and key.rpartition(".")[2] in named


def _kind_and_text(meaning: Meaning, value: object) -> tuple[str, str] | None:
    text = str(value).strip()
    if text.lower() in _MISSING or meaning.kind == "ignore":
        return None
    is_speed = meaning.kind == "capacity" and (meaning.unit or _SPEED.search(text))
    return "speed" if is_speed else meaning.kind, text


def _with_unit(key: str, kind: str, unit: str, text: str, decimals: "Decimals") -> str | None:
    """The value with a decimal point, and with `unit` if it has none of its own."""
    try:
        text = decimals.with_point(text)
    except QuantityError as error:
        raise QuantityError(error.reason, quote(key)) from None
    if kind not in _LIKELY_UNITS or not _BARE.fullmatch(text):
        return text
    if kind == "speed" and not float(text):  # how tools write an unknown speed
        return None
    return f"{float(text) * 100:.15g}%" if unit == "fraction" else text + unit


def _lacks_unit(kind: str, text: str) -> bool:
    return kind in _LIKELY_UNITS and bool(_BARE.fullmatch(text) and float(text))


def _try_reading(key: str, meaning: Meaning, value: object, decimals: "Decimals") -> None:
    """Raises QuantityError if a link could not have this value."""
    if found := _kind_and_text(meaning, value):
        kind, text = found[0], _with_unit(key, found[0], meaning.unit, found[1], decimals)
        if text is None or _lacks_unit(kind, text):
            return
        if kind == "capacity":
            _capacity(key, text)
        elif kind in ("speed", "distance"):
            PARSERS[kind](text)
        else:
            parse_conditions({kind: text})


def _capacity(key: str, written: str) -> int:
    number = float(written) if _BARE.fullmatch(written) else -1.0
    if not number.is_integer() or not 0 <= number <= MAX_CAPACITY:
        raise QuantityError(
            f"capacity must be a whole number from 0 to {MAX_CAPACITY:,}, not {quote(written)}; "
            f"for a speed, add {column_option(key, 'speed:Mbit')} or the like, and --unit"
        )
    return int(number)


def _unit_advice(key: str, kind: str) -> str:
    one, other = (column_option(key, f"{kind}:{unit}") for unit in _LIKELY_UNITS[kind])
    return f"say which, as in {one} or {other}"
