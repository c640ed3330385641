"""The caller's mistakes. A run that fails is not an exception: it is a result that is not ok."""

from collections.abc import Collection
from difflib import get_close_matches
from numbers import Integral


class InputError(ValueError):
    """A setting or a file that cannot be used. The message names the cause and the place."""


def check_choice(option: str, value: str, choices: Collection[str]) -> None:
    if value not in choices:
        close = get_close_matches(str(value), choices, 1)
        advice = f"did you mean {close[0]}?" if close else f"choose from {', '.join(choices)}"
        raise InputError(f"{option}: {value!r} is unknown; {advice}")


def whole_number(option: str, value: object, least: int, most: int) -> int:
    """As a plain int, though it may be given as one of numpy's."""
    if isinstance(value, Integral) and not isinstance(value, bool) and least <= int(value) <= most:
        return int(value)
    raise InputError(f"{option} must be a whole number from {least:,} to {most:,}, not {value!r}")


class ClusterError(Exception):
    """A Dask cluster that cannot be used. The message names the scheduler, worker or path."""
