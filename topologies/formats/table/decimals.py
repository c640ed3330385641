"""Whether a number's point or comma marks its decimals or its thousands.

Only a mark before exactly three digits is in doubt. "1,500" always is. "1.200" is taken as a
program would write it, unless something else in the file points to decimal commas.
"""

import re
from collections.abc import Callable, Iterable
from functools import cached_property

from ...errors import quote
from ...units import QuantityError

SEPARATOR = "cell separator"  # the attribute in which a table's graph keeps it

_SEMICOLONS = "tables with semicolons often have a point between thousands"
_IN_DOUBT = re.compile(r"\+?([1-9]\d{0,2})([.,])(\d{3})(?![\d.,]|[eE][+-]?\d)")
_COMMA = re.compile(r"[+-]?\d*+,\d++(?![.,])")
_GROUPED = re.compile(r"(\d{1,3}([,. ])\d{3}(?>(?:\2\d{3})*))(?!\2)[.,](?=\d)")
_UNIT = r"(?:[eE][+-]?\d++)?\s?[^\d\s.,]{0,12}"
_SHOWS_COMMAS = re.compile(
    rf"[+-]?(?:[\d ]*+(?>(?:\.\d{{3}})*),\d++|\d++(?:\.\d{{3}}){{2}}){_UNIT}"
)
_SHOWS_POINTS = re.compile(rf"[+-]?[\d ,]*+\.\d++{_UNIT}")


def is_in_doubt(text: str) -> bool:
    return _IN_DOUBT.match(text) is not None


class Decimals:
    """The numbers of one file. `values` gives them all, and is called only if one is in doubt."""

    def __init__(self, values: Callable[[], Iterable[str]], separator: object = None) -> None:
        self._values = values
        self._separator = separator
        self._taken_as_point: str | None = None  # the first number that was in doubt

    def with_point(self, text: str) -> str:
        """A number, and any unit after it, with a decimal point. Raises QuantityError."""
        if grouped := _GROUPED.match(text):  # with both marks, the last is the decimal one
            return re.sub(r"\D", "", grouped[1]) + "." + text[grouped.end() :]
        if doubted := _IN_DOUBT.match(text):
            whole, mark, part = doubted.groups()
            either = f"{quote(text)} could be {whole}{part} or {whole}.{part}"
            if mark == ",":
                raise QuantityError(f"{either}; write which")
            if sign := self._sign_of_commas():
                small = f"{whole},{part}0"  # a fourth digit ends the doubt
                raise QuantityError(f"{either}, since {sign}; write {whole}{part} or {small}")
            self._taken_as_point = self._taken_as_point or text
        if _COMMA.match(text):
            return text.replace(",", ".", 1)
        return text

    @property
    def are_commas(self) -> bool:
        """Whether some number shows a decimal comma, and none shows a decimal point."""
        return "," in self._examples and "." not in self._examples

    def _sign_of_commas(self) -> str | None:
        if "," in self._examples:
            return f"the file also has {quote(self._examples[','])}"
        return _SEMICOLONS if self._hints_at_commas(self._separator) else None

    def _hints_at_commas(self, separator: object) -> bool:
        """Spreadsheets part cells with semicolons in the countries that write decimal commas."""
        return separator == ";" and "." not in self._examples

    def notes(self, separator: object) -> list[str]:
        """For a file that is not refused for its separator alone."""
        if not self._taken_as_point or not self._hints_at_commas(separator):
            return []
        return [f"read the point in {quote(self._taken_as_point)} as decimal, though {_SEMICOLONS}"]

    @cached_property
    def _examples(self) -> dict[str, str]:
        """For each decimal mark, the first number that leaves no doubt of it."""
        examples: dict[str, str] = {}
        for text in self._values():
            if is_in_doubt(text):
                continue
            if _SHOWS_COMMAS.fullmatch(text):
                examples.setdefault(",", text)
            elif _SHOWS_POINTS.fullmatch(text):
                examples.setdefault(".", text)
        return examples
