"""What a sweep measured. docs/sweeps.md defines each figure."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from ..records import Record
from ..schemes.problem import FieldModel

FORMAT_VERSION = 1


@dataclass(frozen=True, kw_only=True)
class Point:
    """One scheme on the networks of one size. Low and high bound a 95% confidence interval."""

    scheme: str
    nodes: int
    receivers: int
    layers: int
    field: FieldModel | None
    schedule: str | None
    trials: int
    happy_percent: float
    happy_low: float | None
    happy_high: float | None
    rate_percent: float
    rate_low: float | None
    rate_high: float | None


@dataclass(frozen=True, kw_only=True)
class SweepResult(Record):
    format_version: int = FORMAT_VERSION
    ok: bool
    failures: tuple[str, ...]
    seed: int
    settings: Mapping[str, Any]
    points: tuple[Point, ...]
    plots: tuple[str, ...]  # file names in the output folder
    notes: tuple[str, ...]
    files: tuple[str, ...] = ()  # that it wrote, as paths from its folder
