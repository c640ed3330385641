"""The keyword options of `run` and `compare`. Each is the flag of the same name."""

from collections.abc import Sequence
from os import PathLike
from typing import TypedDict

from ...nodes.pushback.negotiator import Schedule


class RunOptions(TypedDict, total=False):
    schedule: Schedule
    seed: int
    time_limit: str | None

    layer_files: Sequence[str | PathLike[str]]  # --layer
    size: int | str | None
    duration: str | None

    loss: str | None
    burst: float | None
    delay: str | None
    jitter: str | None
    reorder: str | None
    duplicate: str | None
    corrupt: str | None
    rate: str | None
    queue: int | None

    field: int
    symbols: int
    symbol_size: int | None
    max_datagram: int
    kernel: str | None
