"""Quantities with units, as the users of Shadow, tc and Mininet write them.

Arithmetic is decimal until the last step, so "0.01%" is the float nearest to 0.0001.
One reading differs from tc's: "10Mbps" is megabits here, and to tc megabytes in any letter case.
"""

import re
from collections.abc import Iterable, Mapping
from decimal import Decimal
from math import isinf
from numbers import Integral, Real
from typing import Any

from .errors import quote

Quantity = str | int | float

MAX_SECONDS = 10**9  # 31 years; the system's timers overflow at 2**63 ns, nine times as much
MAX_SIZE = 10**18  # bytes; a file's offsets overflow at 2**63


class QuantityError(ValueError):
    """A value that cannot be read. `key` names the condition, when it is one."""

    def __init__(self, reason: str, key: str | None = None) -> None:
        super().__init__(f"{key}: {reason}" if key else reason)
        self.reason = reason
        self.key = key


_NUMBER = re.compile(r"([+-]?(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][+-]?[0-9]{1,3})?)\s*(.*)", re.S)

_SECONDS = {
    spelling: Decimal(scale)
    for scale, spellings in {
        "1e-9": "ns nsec nsecs nanosecond nanoseconds",
        "1e-6": "us \N{GREEK SMALL LETTER MU}s usec usecs microsecond microseconds",
        "1e-3": "ms msec msecs millisecond milliseconds",
        "1": "s sec secs second seconds",
        "60": "min mins minute minutes",
        "3600": "h hr hrs hour hours",
    }.items()
    for spelling in spellings.split()
}

_PREFIXES = {"": 1} | {
    spelling: base**power
    for base, names in ((1000, "kilo mega giga tera"), (1024, "kibi mebi gibi tebi"))
    for power, name in enumerate(names.split(), 1)
    for spelling in (name, name[0] + ("i" if base == 1024 else ""))
}
_AMOUNT = re.compile(f"({'|'.join(_PREFIXES)})(bits?|bytes?|b|)(/s|/sec|ps|)", re.I | re.A)


def plain_number(value: Any) -> Any:
    """numpy's scalar as Python's own. Anything else comes back as it is, for its check to judge."""
    if value is None or type(value) in (int, float, bool):
        return value
    kind = getattr(getattr(value, "dtype", None), "kind", None)
    if kind == "b" and value.shape == ():
        return bool(value)
    if isinstance(value, Integral) and kind != "m":  # a timedelta64 counts in a unit of its own
        return int(value)
    if isinstance(value, float):
        return float(value)
    if isinstance(value, Real) and kind == "f":
        return float(str(value))  # by its digits, so that a float32 of 0.01 stays 0.01
    return value


def store_plain_numbers(frozen: object, keys: Iterable[str]) -> None:
    """Apply `plain_number` to these fields of a frozen dataclass."""
    for key in keys:
        if (value := getattr(frozen, key)) is not None:
            object.__setattr__(frozen, key, plain_number(value))


def parse_fraction(value: Quantity) -> float:
    """A percentage such as "0.5%", as a fraction from 0 to 1."""
    number, unit = _split(value, '"0.5%"')
    if not unit and number:
        either = f' or "{_plain(number * 100)}%"' if number <= 1 else ""
        raise QuantityError(f'{_plain(number)} needs a unit: write "{_plain(number)}%"{either}')
    if unit.casefold() not in ("", "%", "percent"):
        raise _unknown_unit(unit, "%")
    if number > 100:
        raise QuantityError(f"{_plain(number)}% is more than 100%")
    return _float(number / 100)


def parse_duration(value: Quantity, longest: float = MAX_SECONDS) -> float:
    """A time such as "5ms", in seconds."""
    number, unit = _split(value, '"5ms"')
    if not unit:
        if number:
            raise _needs_unit(number, "ms", "s")
        return 0.0
    if unit.casefold() not in _SECONDS:
        raise _unknown_unit(unit, "ns, us, ms, s, min or h")
    seconds = number * _SECONDS[unit.casefold()]
    if seconds > longest:
        raise QuantityError(f"{_plain(number)}{unit} is too large; the limit is {longest:.0f}s")
    return _float(seconds)


def parse_rate(value: Quantity) -> float:
    """A speed such as "100Mbit" or "1Gbps", in bits a second."""
    number, unit = _split(value, '"100Mbit"')
    if not number:
        raise QuantityError("a rate must be above zero; leave it out for a link that is not paced")
    if not unit:
        raise _needs_unit(number, "Mbit", "bit")  # as Mininet and tc would read it
    match = _AMOUNT.fullmatch(unit)
    if not match or not match[2]:
        raise _unknown_unit(unit, "bit, kbit, Mbit, Gbit, Mbps or MB/s")
    prefix, base, per_second = match.groups()
    if len(base) > 1:
        in_bytes = base.lower().startswith("byte")
    else:
        # To tc, "mbps" in any case is bytes; to most people, bits. Deliberate case settles it.
        in_bytes = base == "B"
        if not per_second or unit.islower() or (in_bytes and per_second == "PS"):
            text, prefix = _plain(number), prefix.capitalize()
            raise QuantityError(
                f'{quote(text + unit)} could be bits or bytes (tc reads any "bps" as bytes): '
                f'write "{text}{prefix}bit" or "{text}{prefix}B/s"'
            )
    return _float(number * _PREFIXES[prefix.lower()] * (8 if in_bytes else 1))


def parse_size(value: Quantity) -> int:
    """A size such as "4MB" (powers of 1,000) or "4MiB" (powers of 1,024), in bytes."""
    number, unit = _split(value, '"4MB"')
    match = _AMOUNT.fullmatch(unit)
    if not match or match[3] or match[2].lower().startswith("bit"):
        raise _unknown_unit(unit, "B, kB, MB, GB, KiB, MiB or GiB")
    prefix, base, _ = match.groups()
    if len(prefix) == 1 and not base:
        raise _needs_unit(number, f"{prefix.upper()}B", f"{prefix.upper()}iB")
    size = number * _PREFIXES[prefix.lower()]
    if size > MAX_SIZE:
        raise QuantityError(f"{_plain(number)}{unit} is too large; the limit is 10^18 bytes")
    if size != size.to_integral_value():
        raise QuantityError(f"{quote(_plain(number) + unit)} is not a whole number of bytes")
    return int(size)


def parse_length(value: Quantity) -> float:
    """A distance such as "120km", in kilometres."""
    number, unit = _split(value, '"120km"')
    scale = {"km": 1.0, "m": 0.001, "mi": 1.609344, "miles": 1.609344}.get(unit.casefold())
    if scale is None and number:
        raise _unknown_unit(unit, "km, m or mi")
    return _float(number) * (scale or 0.0)


def parse_count(value: Quantity) -> float:
    """A number of datagrams, as an int if it is whole."""
    number, unit = _split(value, "4")
    if unit.casefold() not in ("", "p", "packet", "packets", "datagram", "datagrams"):
        raise QuantityError(f"this is a number of datagrams, so it takes no {quote(unit)}")
    return (
        int(number) if number == number.to_integral_value() and number < 2**64 else _float(number)
    )


def format_fraction(fraction: float) -> str:
    return f"{_plain(Decimal(str(fraction)) * 100)}%"


def format_duration(seconds: float) -> str:
    return _scaled(seconds, {unit: _SECONDS[unit] for unit in ("s", "ms", "us", "ns")}, "s")


def format_rate(bits_a_second: float) -> str:
    units = {f"{prefix}bit": Decimal(_PREFIXES[prefix.lower()]) for prefix in "TGMk"}
    return _scaled(bits_a_second, units, "bit")


def _split(value: Quantity, example: str) -> tuple[Decimal, str]:
    text = str(value).strip()
    match = _NUMBER.fullmatch(text) if len(text) <= 400 else None
    if not match:
        raise QuantityError(f"{quote(text)} is not a quantity such as {example}")
    if match[2].startswith(","):
        raise QuantityError(f"{quote(text)} has a comma; write a decimal point and no separators")
    number = Decimal(match[1])
    if number < 0:
        raise QuantityError(f"{quote(text)} is negative")
    return abs(number), match[2]


def _float(number: Decimal) -> float:
    result = float(number)
    if isinf(result) or (number and not result):
        raise QuantityError(f"{number:.3g} is too {'large' if result else 'small'}")
    return result


def _plain(number: Decimal) -> str:
    number = number.normalize()
    return f"{number:f}" if abs(number.adjusted()) < 20 else f"{number:e}"


def _scaled(value: float, units: Mapping[str, Decimal], fallback: str) -> str:
    number = Decimal(str(value))
    for unit, scale in units.items():
        if number >= scale:
            return _plain(number / scale) + unit
    return _plain(number) + fallback


def _needs_unit(number: Decimal, one: str, other: str) -> QuantityError:
    text = _plain(number)
    return QuantityError(f'{text} needs a unit: write "{text}{one}" or "{text}{other}"')


def _unknown_unit(unit: str, known: str) -> QuantityError:
    return QuantityError(f"unknown unit {quote(unit)}; use {known}")
