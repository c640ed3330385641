"""What one cell holds: a number, a quantity, or a Python dictionary as networkx writes it."""

import ast
import re
import warnings

from ...errors import TopologyError, quote
from ..graph import Attributes

NUMBER = re.compile(r"[+-]?(?:\d++[.,]?\d*+|[.,]\d++)(?:[eE][+-]?\d++)?")
_QUANTITY = re.compile(
    r"[+-]?[.,]?\d[\d.,]*+(?:[eE][+-]?\d++)?"
    r" ?(?:%|[nuµμm]?s|k?m|[kmgt]?i?(?:b|bit|bps)(?:/s)?|[kmgt])?"
    r"|nan|n/?a|null|none|inf|-",
    re.I,
)
_LONGEST_DICTIONARY = 10_000


def is_count(cell: str) -> bool:
    return cell.isdecimal() and len(cell) < 10


def is_number(cell: str) -> bool:
    return NUMBER.fullmatch(cell) is not None


def is_quantity(cell: str) -> bool:
    """A number with any unit, or a sign that there is none."""
    return _QUANTITY.fullmatch(cell) is not None


def is_counter(cells: list[str]) -> bool:
    """Whether these count up from 0 or 1, as the numbers of rows do."""
    return any(cells == [str(n) for n in range(first, first + len(cells))] for first in (0, 1))


def dictionary(cell: str, line: int) -> Attributes:
    """It is parsed and never run."""
    if cell == "{}":
        return {}
    if len(cell) > _LONGEST_DICTIONARY:
        reason = f"a dictionary is longer than {_LONGEST_DICTIONARY:,} characters"
        raise TopologyError(reason, line=line)
    try:
        with warnings.catch_warnings(action="ignore"):  # of escapes, as in 'C:\path'
            value = _plain(ast.parse(cell, mode="eval").body)
    except (ValueError, SyntaxError, RecursionError, MemoryError):
        value = None
    if not isinstance(value, dict):
        raise TopologyError(f"{quote(cell)} is not a table of plain values", line=line)
    return value


def _plain(node: ast.expr) -> object:
    match node:
        case ast.Constant(value):
            str(value)  # raises ValueError now for an integer that is too long to print
            return value
        case ast.UnaryOp(ast.USub(), ast.Constant(int() | float() as number)):
            return -float(number) if isinstance(number, float) else -int(str(number))
        case ast.Dict(keys, values) if all(keys):
            return {
                str(_plain(k)).strip(): _plain(v) for k, v in zip(keys, values, strict=True) if k
            }
        case ast.Call(ast.Attribute(ast.Name("np" | "numpy")) | ast.Name("Decimal"), [value], []):
            return _plain(value)  # numpy 2 prints np.int64(2)
        case ast.Attribute(ast.Name("np" | "numpy"), name):
            return name.rstrip("_")  # np.True_ and np.nan
    return ast.unparse(node)
