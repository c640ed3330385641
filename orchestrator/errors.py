"""The caller's mistakes. A run that fails is not an exception: it is a result that is not ok."""

from collections.abc import Collection
from difflib import get_close_matches


class InputError(ValueError):
    """A setting or a file that cannot be used. The message names the cause and the place."""


def check_choice(option: str, value: str, choices: Collection[str]) -> None:
    if value not in choices:
        close = get_close_matches(str(value), choices, 1)
        advice = f"did you mean {close[0]}?" if close else f"choose from {', '.join(choices)}"
        raise InputError(f"{option}: {value!r} is unknown; {advice}")


def check_range(option: str, value: object, least: int, most: int) -> None:
    if type(value) is not int or not least <= value <= most:
        raise InputError(
            f"{option} must be a whole number from {least:,} to {most:,}, not {value!r}"
        )


class ClusterError(Exception):
    """A Dask cluster that cannot be used. The message names the scheduler, worker or path."""
