"""What a sweep measured. The comments on its fields go into docs/reference.md."""

import dataclasses
from collections.abc import Mapping, Sequence
from dataclasses import InitVar, dataclass, make_dataclass
from typing import TYPE_CHECKING, Any

from ..planning.schemes.problem import FieldModel
from ..records import Record, frame_of, to_json
from ..results.figures import AVERAGED, LINK_PACKETS, MEAN_LAYERS, Figure
from .axis import quantities
from .design import Chart

FORMAT_VERSION = 1
OF_RUNS = (*AVERAGED, LINK_PACKETS)  # the figures that a point has only if its trials were run
_OF_QUALITY = ("mean_layers", "stall_percent", "psnr_db", "latency_median_seconds", "link_packets")
_NAMES = ("source", "receiver")  # options whose values stay text, though they look like numbers


@dataclass(frozen=True, kw_only=True)
class _Scores:
    scheme: str
    nodes: int
    receivers: int
    layers: int
    field: FieldModel | None  # None where it makes no difference, as is `schedule`
    schedule: str | None
    trials: int
    happy_percent: float | None
    happy_low: float | None
    happy_high: float | None
    rate_percent: float | None
    rate_low: float | None
    rate_high: float | None
    network: str | None  # None for random ones
    varied: Mapping[str, Any] = dataclasses.field(hash=False)


if TYPE_CHECKING:
    _Figures = _Scores
else:
    # Each figure of runs is a field, and so are the two ends of its interval.
    _Figures = make_dataclass(
        "_Figures",
        [(key, float | None) for each in OF_RUNS for key in (each.key, *each.interval_keys)],
        bases=(_Scores,),
        frozen=True,
        kw_only=True,
    )


@dataclass(frozen=True, kw_only=True)
class Point(_Figures):
    """One scheme on one network or size, with a value of each varied option, under its own name.

    Low and high bound a 95% confidence interval. A figure is None if no trial has it, and
    a sweep that sets only sizes and models has only happy nodes and rate achieved.
    """

    failed: int  # trials, which `trials` and the figures leave out
    clock: str | None  # None if the trials were only planned
    trusted: bool | None  # None if no link has a rate
    untrusted: int  # the runs whose times are not the network's
    # The figures whose intervals may be too narrow, each with why: few, skewed or constant trials
    doubtful_intervals: Mapping[str, str] = dataclasses.field(hash=False)

    def __getattr__(self, name: str) -> Any:
        try:
            return vars(self)["varied"][name]
        except KeyError:
            raise AttributeError(name) from None

    def estimate(self, figure: Figure) -> tuple[Any, ...]:
        """The figure's value, and the two ends of its interval."""
        return tuple(getattr(self, key) for key in (figure.key, *figure.interval_keys))

    def to_json(self) -> dict[str, Any]:
        """Each varied option stands under its own name."""
        flat: dict[str, Any] = {}
        for key, value in to_json(self).items():
            flat |= value if key == "varied" else {key: value}
        return flat


def shown_figures(result: "SweepResult") -> list[Figure]:
    """Choose the figures of runs for the table and the plots. The files have them all."""
    points, settings = result.points, result.settings
    known = {f.key: f for f in OF_RUNS if any(getattr(p, f.key) is not None for p in points)}
    given = {*settings.get("options", ()), *(key for key, _ in settings.get("vary", ()))}
    may_lose = given & {"deadline", "repair"} or known.keys() & {"psnr_db", "layers_that_fit"}
    if may_lose and MEAN_LAYERS.key in known:
        return [known[key] for key in _OF_QUALITY if key in known]
    return [figure for key, figure in known.items() if key not in _OF_QUALITY[:3]]


@dataclass(frozen=True, kw_only=True)
class SweepResult(Record):
    format_version: int = FORMAT_VERSION
    ok: bool
    failures: tuple[str, ...]
    seed: int
    settings: Mapping[str, Any]  # all that the numbers depend on, with the inputs' hashes
    points: tuple[Point, ...]
    plots: tuple[str, ...]  # file names in the output folder
    notes: tuple[str, ...]
    files: tuple[str, ...] = ()  # that it wrote, as paths from its folder
    times: tuple[str, ...] = ()  # sentences on whose times the points give
    _charts: InitVar[Sequence[Chart]] = ()  # to draw; no field, so no part of its value

    def __post_init__(self, charts: Sequence[Chart]) -> None:
        object.__setattr__(self, "_charts", charts)

    def to_frame(self) -> Any:
        """A pandas table with a row for each point.

        A varied quantity is a number there: a fraction, seconds, bits a second or bytes.
        """
        rows = [point.to_json() for point in self.points]
        for key in self.points[0].varied if self.points else ():
            values = [row[key] for row in rows]
            is_text = all(isinstance(value, str) for value in values)
            if is_text and key not in _NAMES and (numbers := quantities(list(set(values)))):
                rows = [row | {key: numbers[row[key]]} for row in rows]
        return frame_of(rows)

    def _repr_html_(self) -> str:
        from .notebook import sweep_cell  # only a notebook needs it

        return sweep_cell(self, vars(self)["_charts"])

    def to_json(self) -> dict[str, Any]:
        return super().to_json() | {"points": [point.to_json() for point in self.points]}
