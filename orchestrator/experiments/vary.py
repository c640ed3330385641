"""Reads what a sweep is to set for every trial, and what it is to vary."""

import os
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

from ..errors import InputError, check_choice
from ..options.declared import OPTIONS
from ..options.kinds import Whole
from ..options.option import Option
from ..options.ranges import MAX_VALUES

Vary = Mapping[str, Any] | Iterable[str] | str

_VARIABLE = OPTIONS | {
    "nodes": Option("N", "", Whole(), key="nodes"),
    "scheme": Option("NAME", "", key="scheme"),
    "out": Option("DIR", "", key="out", not_swept="a sweep has one folder, which --out names"),
}
_BY_ANY_NAME = _VARIABLE | {
    flag[2:].replace("-", "_"): option for option in OPTIONS.values() for flag in option.flags
}
_SPELT_OTHERWISE = ("field", "schedule")  # `sweep` takes them as `fields` and `schedules`


def flag(key: str) -> str:
    return _VARIABLE[key].flag


def fixed_options(given: Mapping[str, Any]) -> dict[str, Any]:
    """The options that are set, as JSON values."""
    for key in given:
        if key not in OPTIONS or key in _SPELT_OTHERWISE:
            is_plural = key in (*_SPELT_OTHERWISE, "scheme", "network")
            hint = f"; a sweep takes {key}s=" if is_plural else ""
            raise TypeError(f"unexpected keyword argument {key!r}{hint}")
        if reason := OPTIONS[key].not_swept:
            raise InputError(f"{flag(key)}: {reason}")
        _check_storable(key, given[key])
    return {key: _plain(value) for key, value in given.items() if value is not None}


def varied_options(vary: Vary) -> dict[str, tuple[Any, ...]]:
    """The values of each option, from {"loss": ["0%", "5%"]}, {"loss": "0%,5%"} or "loss=0%,5%"."""
    found: dict[str, tuple[Any, ...]] = {}
    for name, given in _pairs(vary):
        option = _named(str(name))
        if option.key in found:
            raise InputError(f"--vary {name} is given twice; list its values once, as in A,B,C")
        values: list[Any] = []
        for value in _values(option, given):
            _check_storable(option.key, value)
            if value not in values:
                values.append(value)
            if len(values) > MAX_VALUES:
                raise InputError(f"--vary {name}: more than {MAX_VALUES:,} values")
        if not values:
            raise InputError(f"--vary {name} needs at least one value")
        found[option.key] = tuple(values)
    return found


def shown(value: object) -> object:
    """A value as it is written after --vary."""
    return "+".join(map(str, value)) if isinstance(value, tuple) else value


def _named(name: str) -> Option:
    key = name.strip().lstrip("-").replace("-", "_")
    if key not in _BY_ANY_NAME:
        check_choice("--vary", name, [o.flag[2:] for o in _VARIABLE.values() if not o.not_swept])
    if reason := _BY_ANY_NAME[key].not_swept:
        raise InputError(f"--vary {name}: {reason}")
    return _BY_ANY_NAME[key]


def _pairs(vary: Vary) -> Iterator[tuple[str, Any]]:
    if isinstance(vary, Mapping):
        yield from vary.items()
        return
    words = [vary] if isinstance(vary, str) else vary
    for word in words:
        name, sign, values = str(word).partition("=")
        if not sign:
            raise InputError(f"--vary takes OPTION=A,B,C, such as loss=0%,5%, not {word!r}")
        yield name, values


def _values(option: Option, given: Any) -> Iterator[Any]:
    if isinstance(given, str):
        given = given.split(",")
    elif not isinstance(given, Iterable):
        given = [given]
    place = f"--vary {option.flag[2:]}"
    for item in given:
        if not isinstance(item, str):
            yield _plain(item)
        elif item.strip():
            yield from option.kind.varied(place, item.strip())
        else:
            raise InputError(f"{place}: a value is empty")


def _check_storable(key: str, value: object) -> None:
    if key == "code" and callable(value):
        raise InputError("--code: a sweep stores its options, so put the function in a file")


def _plain(value: Any) -> Any:
    if isinstance(value, list | tuple):
        return tuple(map(_plain, value))
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    return value.item() if hasattr(value, "item") else value  # one of numpy's numbers
