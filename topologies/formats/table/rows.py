"""Cuts text into rows of cells at a given separator.

Rows are made afresh on each pass over a `Table`, as a large file's cells would not fit in memory
beside its graph. Only the first rows are kept, and the layout is judged mostly from them.
Quotes and balanced brackets protect a separator, so "(0, 1)" and "{'a': 1, 'b': 2}" are one cell.
"""

import re
from collections.abc import Iterator
from contextlib import suppress
from functools import cache, cached_property
from itertools import islice
from typing import NamedTuple
from unicodedata import normalize

from ...errors import TopologyError, some
from .arrows import split_arrow

SPACES, ALIGNED, ARROWS = " ", "  ", "->"  # the separators that are not one character
WIDEST = 100_000
_SAMPLE_ROWS, _SAMPLE_CELLS = 200, 200_000

_INVISIBLE = str.maketrans({"\xa0": " ", "\u202f": " ", "\u200b": None, "\ufeff": None})
_COMMENT = ("#", "%", "//", "```")
_NUMBER_COLUMN = re.compile(r"#[,;\t][^\W\d]")  # a header whose first column is called "#"
_RULE = re.compile(r"[\s|+:,;\"]*+(?:[-=─]{2}[-=─\s|+:]*+)?")  # blank, or a line under a header
_HINT = re.compile(r'"?sep=."?\s*', re.I)  # Excel's
_MARKS = re.compile(r'["({\[#]')
_STRING = r"""'(?>(?:[^'\\]|\\.)*)'|"(?>(?:[^"\\]|\\.)*)\""""


def _nested(opening: str, closing: str, inside: str) -> str:
    pattern = f"{opening}(?>(?:{inside})*){closing}"
    for _ in range(3):
        pattern = f"{opening}(?>(?:{inside}|{pattern})*){closing}"
    return pattern


_GROUP = "|".join(
    (
        _nested(r"\{", r"\}", _STRING + "|[^{}]"),
        _nested(r"\(", r"\)", "[^()]"),
        _nested(r"\[", r"\]", r"[^\[\]]"),
    )
)
_WRAPPED = re.compile(rf"\s*+(?=[(\[])({_GROUP})[\s,;]*+")
_LIST = re.compile(r"\s*+(?:[\w.]++\()?\[(?=\s*+[(\[])")  # as Python and numpy print one
_ITEM = re.compile(rf"[\s,]*+({_GROUP})")
_LIST_END = re.compile(r"[\s,]*+\](?:(?:, dtype=\w++)?\))?\s*+")


class Row(NamedTuple):
    line: int
    cells: list[str]
    directed: bool | None = None  # as an arrow shows


class Table:
    def __init__(self, text: str, separator: str) -> None:
        self.text = text
        self.separator = separator
        self.is_spaced = separator in (SPACES, ALIGNED)
        self._commented: dict[int, None] = {}  # lines that may have been links
        self._columns: list[int] | None = None

    def __iter__(self) -> Iterator[Row]:
        lines = numbered_lines(self.text)
        is_first = True
        for number, line in lines:
            start = line.lstrip()
            if start.startswith(_COMMENT) and not (is_first and _NUMBER_COLUMN.match(start)):
                if not is_first and re.match(r"[#%]\w", start) and len(self._commented) < 1000:
                    self._commented[number] = None  # perhaps a name such as #1
            elif not _RULE.fullmatch(line) and not (is_first and _HINT.fullmatch(line)):
                is_first = False
                row = self.split(number, line, lines)
                if self._columns is not None:
                    cells = row.cells
                    row = Row(number, [cells[c] for c in self._columns if c < len(cells)])
                if row.cells:
                    yield row

    def below(self, skipped: int) -> Iterator[Row]:
        return islice(self, skipped, None)

    @cached_property
    def sample(self) -> list[Row]:
        """The first rows, up to any that cannot be split: a full pass reports that one."""
        rows, cells = [], 0
        with suppress(TopologyError):
            for row in islice(self, _SAMPLE_ROWS):
                rows.append(row)
                if (cells := cells + len(row.cells)) > _SAMPLE_CELLS:
                    break
        return rows

    def drop_empty_columns(self) -> None:
        """A spreadsheet writes those to the left of a table, and within it."""
        filled = {c for row in self.sample for c, cell in enumerate(row.cells) if cell}
        if filled and max(filled) >= len(filled):
            filled = {c for row in self for c, cell in enumerate(row.cells) if cell}
            self._columns = sorted(filled)
            del self.sample

    def line(self, number: int) -> str:
        return next((line for at, line in numbered_lines(self.text) if at == number), "")

    def notes(self) -> list[str]:
        lines = some([str(number) for number in self._commented])
        return [f"read as comments, since no quotes mark a name: lines {lines}"] if lines else []

    def split(self, number: int, line: str, following: Iterator[tuple[int, str]]) -> Row:
        separator = self.separator
        if separator == ARROWS:
            return Row(number, *split_arrow(line, number))
        if not _MARKS.search(line) and separator != ALIGNED:
            cells = line.split(None if separator == SPACES else separator)
        elif wrapped := _WRAPPED.fullmatch(line):  # a whole row as a tuple or list
            cells = _scan(wrapped[1][1:-1], separator) or []
            cells = [c[1:-1] if re.fullmatch(r"'.*'", c) else c for c in map(str.strip, cells)]
        else:
            while (scanned := _scan(line, separator)) is None:  # a cell of several lines
                more = next(following, None)
                if more is None or len(line) > WIDEST // 10:
                    raise TopologyError("a quote is not closed on this row", line=number)
                line += "\n" + more[1]
            cells = scanned
            if "\n" in line and not any(
                "\n" in c and f'"{c}"' in line.replace('""', '"') for c in cells
            ):
                raise TopologyError("a quote is not closed on this row", line=number)
        cells = [cell.strip() for cell in cells]
        while cells and not cells[-1]:
            cells.pop()
        return Row(number, cells)


def numbered_lines(text: str) -> Iterator[tuple[int, str]]:
    for number, line in _items(text) if _is_list(text) else _lines(text):
        if len(line) > WIDEST:
            raise TopologyError(f"a row is longer than {WIDEST:,} characters", line=number)
        # A name is retyped on each row, so spellings that look the same are made the same.
        yield number, line if line.isascii() else normalize("NFC", line).translate(_INVISIBLE)


def _lines(text: str) -> Iterator[tuple[int, str]]:
    start, number = 0, 1
    while start < len(text):
        end = text.find("\n", start)
        end = len(text) if end < 0 else end
        yield number, text[start:end]
        start, number = end + 1, number + 1


def _is_list(text: str) -> bool:
    return _LIST.match(text) is not None and text[-200:].rstrip().endswith(("]", ")"))


def _items(text: str) -> Iterator[tuple[int, str]]:
    """The items of a printed list of lists, each as a line."""
    opening = _LIST.match(text)
    at, counted, number = opening.end() if opening else 0, 0, 1
    while item := _ITEM.match(text, at):
        number += text.count("\n", counted, item.start(1))
        at, counted = item.end(), item.start(1)
        yield number, item[1].replace("\n", " ")
    if not _LIST_END.fullmatch(text, at):
        raise TopologyError("this list of lists is cut short, or more follows it", line=number)


@cache
def _cell(separator: str) -> re.Pattern[str]:
    end = {SPACES: r"\s++", ALIGNED: r"\s{2,}+|\t"}.get(separator, re.escape(separator))
    pad = "" if separator.isspace() and separator != "\t" else " *+"
    return re.compile(
        rf'{pad}(?:"((?>(?:[^"]|"")*))"{pad}|((?>(?:{_GROUP}|(?!{end}).)*)))({end}|\Z)', re.S
    )


def _scan(line: str, separator: str) -> list[str] | None:
    """The cells, or None if a quoted one is still open."""
    is_spaced = separator in (SPACES, ALIGNED)
    line = line.strip() if is_spaced else line
    cells, at = [], 0
    while cell := _cell(separator).match(line, at):
        quoted, bare, end = cell.groups()
        if quoted is not None:
            cells.append(quoted.replace('""', '"'))
        elif is_spaced and bare.startswith("#"):
            break
        elif (
            not is_spaced
            and bare.startswith('"')
            and '"' not in line[cell.start(2) + 1 :].replace('""', "")
        ):
            return None
        else:
            cells.append(bare)
        if not end:
            break
        at = cell.end()
    return cells
