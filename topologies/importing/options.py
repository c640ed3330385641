"""What a caller can say about how to read a network."""

from collections.abc import Sequence
from typing import TypedDict


class ReadOptions(TypedDict, total=False):
    format: str | None  # where the suffix does not tell
    encoding: str | None  # of a file that is not Unicode, such as "cp1252"
    unit: str | None  # the link speed that makes one unit of capacity, such as "1Gbit"
    columns: Sequence[str]  # such as "delay:ms" or "weight=capacity"
    directed: bool | None  # replaces what the file says
    delay_from_distance: bool
