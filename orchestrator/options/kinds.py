"""The kinds of value that an option can take: how each is typed, checked, stored and varied."""

import re
from collections.abc import Callable, Iterable, Sequence
from numbers import Real
from os import PathLike
from pathlib import Path
from typing import Any, ClassVar, TypeVar

from ...nodes.coding.codes import code_named
from ...topologies.units import (
    MAX_SECONDS,
    QuantityError,
    format_duration,
    format_rate,
    parse_duration,
    parse_rate,
)
from ..errors import InputError, check_choice, whole_number
from .ranges import numbers

_HUGE = 10**18
_TRUTHS = {"true": True, "yes": True, "false": False, "no": False}

N = TypeVar("N", int, float)


def quantity(flag: str, parse: Callable[..., N], *given: Any) -> N:
    """Call a parser of topologies/units.py, and name the flag if it refuses."""
    try:
        return parse(*given)
    except QuantityError as error:
        raise InputError(f"{flag}: {error}") from None


class Text:
    """Text that is checked by the code that uses it. The other kinds build on this one."""

    names_files = False
    typed_as: ClassVar[Any] = str  # what the command line converts it to

    def read(self, flag: str, given: Any) -> Any:
        """The setting for what the caller gave. Raises InputError."""
        return given

    def is_file(self, given: Any) -> bool:
        return self.names_files

    def write(self, setting: Any) -> Any:
        """What a caller would give for a stored setting."""
        return setting

    def varied(self, flag: str, word: str) -> Iterable[Any]:
        """What one word after `--vary` stands for."""
        return [word]


class File(Text):
    names_files = True
    typed_as = Path


class Switch(Text):
    typed_as = bool

    def read(self, flag: str, given: Any) -> bool:
        if given not in (True, False, None):
            raise InputError(f"{flag} must be True or False, not {given!r}")
        return bool(given)

    def varied(self, flag: str, word: str) -> Iterable[bool]:
        check_choice(flag, word.lower(), _TRUTHS)
        return [_TRUTHS[word.lower()]]


class Parts(Text):
    """One value with several parts. `--vary` joins them with +, as its commas separate values."""

    def varied(self, flag: str, word: str) -> Iterable[tuple[str, ...]]:
        return [tuple(word.split("+"))]


class Quantities(Parts):
    """No part can hold a comma, so in an item of a Python list commas join them, as for `run`."""

    def varied(self, flag: str, word: str) -> Iterable[tuple[str, ...]]:
        return super().varied(flag, word.replace(",", "+"))


class Texts(Parts):
    """Several texts, for each of which the flag is repeated."""

    typed_as = list[str]


class Places(Texts):
    """Files, or other words that must stay as they were typed, such as a port's address."""

    names_files = True


class Files(Parts):
    names_files = True
    typed_as = list[Path]


class Choice(Text):
    def __init__(self, choices: Sequence[str]) -> None:
        self.choices = choices

    def read(self, flag: str, given: Any) -> Any:
        check_choice(flag, given, self.choices)
        return given


class _Bounded(Text):
    def __init__(self, least: int = 0, most: int = _HUGE) -> None:
        self.least, self.most = least, most


class Whole(_Bounded):
    typed_as = int

    def read(self, flag: str, given: Any) -> int:
        return whole_number(flag, given, self.least, self.most)

    def varied(self, flag: str, word: str) -> Iterable[int]:
        return numbers(flag, word, 0, _HUGE)


class Number(_Bounded):
    typed_as = float

    def read(self, flag: str, given: Any) -> float:
        is_number = isinstance(given, Real) and not isinstance(given, bool)
        if is_number and self.least <= float(given) <= self.most:
            return float(given)
        raise InputError(
            f"{flag} must be a number from {self.least:,} to {self.most:,}, not {given!r}"
        )

    def varied(self, flag: str, word: str) -> Iterable[float]:
        try:
            return [float(word)]
        except ValueError:
            raise InputError(f"{flag}: {word!r} is not a number") from None


class Duration(Text):
    """A time above zero, which is stored in seconds."""

    def __init__(self, longest: float = MAX_SECONDS) -> None:
        self.longest = longest

    def read(self, flag: str, given: Any) -> float:
        seconds = quantity(flag, parse_duration, given, self.longest)
        if not seconds:
            raise InputError(f"{flag} must be above zero")
        return seconds

    def write(self, setting: float) -> str:
        return format_duration(setting)


class Rate(_Bounded):
    """A rate above zero, which is stored in bits a second."""

    def read(self, flag: str, given: Any) -> float:
        # The parser would refuse a zero too, but with advice that is meant for a link.
        if re.fullmatch(r"[\s0.]*[A-Za-z/\s]*", str(given)):
            raise InputError(f"{flag} must be a rate above zero, such as 2Mbit, not {given!r}")
        rate = quantity(flag, parse_rate, given)
        if rate > self.most:
            raise InputError(f"{flag} must be at most {format_rate(self.most)}, not {given}")
        return rate

    def write(self, setting: float) -> str:
        return format_rate(setting)


class PercentageOrAuto(_Bounded):
    def read(self, flag: str, given: Any) -> str:
        text = str(given).strip().lower()
        if text == "auto":
            return text
        match = re.fullmatch(r"(\d{1,4}(?:\.\d{1,6})?) ?%|0", text)
        if not match or float(match[1] or 0) > self.most:
            raise InputError(
                f"{flag} must be auto or a percentage of the data from 0% to {self.most:,}%, "
                f"such as 20%, not {given!r}"
            )
        return f"{float(match[1] or 0):g}%"


class Kernel(Text):
    def read(self, flag: str, given: Any) -> Any:
        from ...nodes.coding.kernels import available  # loads numpy, which is slow

        if given not in available():
            usable = ", ".join(available())
            raise InputError(f"{flag}: {given!r} cannot run here; choose from {usable}")
        return given


class CodeName(Text):
    """A built-in code, or a file or a function of the user's, which is stored by its name."""

    def read(self, flag: str, given: Any) -> str:
        if callable(given):
            return f"{getattr(given, '__name__', type(given).__name__)}()"
        if is_python_file(given):
            return Path(given).name
        try:
            code_named(given if isinstance(given, str) else repr(given))
        except ValueError as error:
            advice = ", or name a file that ends in .py" * ("unknown" in str(error))
            raise InputError(f"{flag}: {error}{advice}") from None
        return str(given).strip().lower()

    def is_file(self, given: Any) -> bool:
        return is_python_file(given)


def is_python_file(given: object) -> bool:
    return isinstance(given, PathLike) or (isinstance(given, str) and given.endswith(".py"))
