"""The keyword options of `run` and `compare`. Each is the flag of the same name."""

from collections.abc import Sequence
from os import PathLike
from typing import TYPE_CHECKING, TypedDict

from ...nodes.config import Schedule

if TYPE_CHECKING:
    from distributed import Client


class RunOptions(TypedDict, total=False):
    schedule: Schedule
    seed: int
    time_limit: str | None

    layer_files: Sequence[str | PathLike[str]]  # --layer
    size: int | str | None
    image: str | PathLike[str] | None
    video: str | PathLike[str] | None
    deadline: str | None
    duration: str | None
    pcap: str | PathLike[str] | None

    loss: str | None
    burst: float | None
    delay: str | None
    jitter: str | None
    reorder: str | None
    duplicate: str | None
    corrupt: str | None
    rate: str | None
    queue: int | None

    cluster: "str | Client | None"

    field: int
    symbols: int | None
    symbol_size: int | None
    max_datagram: int
    kernel: str | None
