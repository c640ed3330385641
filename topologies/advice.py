"""What was ignored or guessed, as a Python warning whose advice names keywords and not flags."""

import re
import sys
import warnings
from collections.abc import Iterable

_SWITCHES = {
    "--directed": "directed=True",
    "--undirected": "directed=False",
    "--duplex": "duplex=True",
    "--delay-from-distance": "delay_from_distance=True",
}
_WITH_A_VALUE = r"--(column|unit|format|encoding) ('[^']*'|\S*[\d=:]\S*?)(?=[,;]?(?:\s|$))"
_OTHER_FLAG = r"(?<![\w\"'-])--([a-z][a-z-]*)"


class LayercastWarning(UserWarning):
    """Something that you gave was ignored, or something that you left out was guessed."""


def in_python_terms(note: str) -> str:
    def with_value(found: re.Match[str]) -> str:
        value = found[2].strip("'")
        return f'columns=["{value}"]' if found[1] == "column" else f'{found[1]}="{value}"'

    def alone(found: re.Match[str]) -> str:
        keyword = "columns" if found[1] == "column" else found[1].replace("-", "_")
        return _SWITCHES.get(found[0], f"{keyword}=")

    return re.sub(_OTHER_FLAG, alone, re.sub(_WITH_A_VALUE, with_value, note))


def warn_of(notes: Iterable[str]) -> None:
    """Warn at the line of the caller's own code, which is where a notebook shows it."""
    level, frame = 1, sys._getframe()
    while frame.f_back and frame.f_globals.get("__name__", "").startswith("layercast."):
        level, frame = level + 1, frame.f_back
    for note in notes:
        warnings.warn(in_python_terms(note), LayercastWarning, stacklevel=level)
