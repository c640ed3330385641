"""Each figure of a result, declared once with its key, label and unit.

The terminal, the report, notebooks, the CSV files and sweeps all read this table. So a new figure
of a receiver is a field in `run.py` and an entry in `OF_RECEIVERS`. These functions read a result
as JSON, and so also serve results that an earlier version stored.
"""

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from statistics import fmean

from ..records import Json


def rounded(value: float | None, unit: str = "") -> str:
    """A measurement, to about three significant digits."""
    if value is None:
        return "-"
    if value >= 99.95 or not value:
        return f"{value:,.0f}{unit}"
    return f"{value:#.3g}{unit}"


def percent(value: float | None, sign: str = "%") -> str:
    return "-" if value is None else f"{value:.1f}{sign}"


def _in_full(count: float | None) -> str:
    return "-" if count is None else f"{count:.0f}"


def _always(run: Json) -> bool:
    return True


def _never(run: Json) -> bool:
    return False


def _is_stream(run: Json) -> bool:
    return bool(run["settings"]["duration"] or run.get("live"))


def _is_picture(run: Json) -> bool:
    return (run.get("media") or {}).get("kind") == "image"


def is_video(run: Json) -> bool:
    return (run.get("media") or {}).get("kind") == "video"


def is_best_effort(run: Json) -> bool:
    """It has a deadline, or no repair. A video has a deadline too, but is judged by its frames."""
    settings = run["settings"]
    return bool(settings.get("deadline") or settings.get("repair") == "none") and not is_video(run)


@dataclass(frozen=True, kw_only=True)
class Figure:
    key: str  # in a CSV file and in a sweep's points; it ends in its unit
    label: str  # with the unit in which it is shown
    heading: str  # the same, short enough for a terminal
    meaning: str = ""  # for the reference, of its value at a sweep's point
    scale: float = 1  # from the unit of its key to that of its label
    written: Callable[[float | None], str] = rounded

    def text(self, value: float | None) -> str:
        return self.written(value and self.scale * value)

    @property
    def interval_keys(self) -> tuple[str, str]:
        """These name the two ends of its confidence interval."""
        stem = self.key
        for unit in ("_percent", "_mbit_s", "_seconds", "_db"):
            stem = stem.removesuffix(unit)
        return f"{stem}_low", f"{stem}_high"


@dataclass(frozen=True, kw_only=True)
class ReceiverFigure(Figure):
    path: str  # in a receiver's JSON, with dots between the keys
    column: str | None = None  # its name in receivers.csv, where an older figure has its key
    applies: Callable[[Json], bool] = _always  # to a run
    is_time: bool = False  # so that it depends on the clock, and may be untrusted
    is_averaged: bool = False  # over the receivers, in comparisons and sweeps
    is_compared: bool = True  # if it is not averaged, a comparison shows it for each receiver
    is_charted: bool = False  # the report shows it beside a chart or a picture, not in its table
    if_starved: float | None = None  # what a receiver that got nothing counts as in a mean
    if_null: float | None = None  # what it is shown as, where its record is there and it is null

    def of(self, receiver: Json) -> float | None:
        value: float | None = self._record(receiver).get(self.path.rpartition(".")[2])
        return value

    def text_of(self, receiver: Json) -> str:
        value = self.of(receiver)
        if value is None and self._record(receiver):
            value = self.if_null
        return self.text(value)

    def to_average(self, run: Json) -> dict[str, float | None]:
        """Give each receiver's value. To leave out a starved one would reward starving it."""
        receivers = run["receivers"]
        if self.if_starved is None:
            return {name: self.of(each) for name, each in receivers.items()}
        served = {name: self.of(each) for name, each in receivers.items() if each["verified_bytes"]}
        # Where the others' values are unknown, its own must not pass for the mean.
        starved = None if set(served.values()) == {None} else self.if_starved
        return {name: served.get(name, starved) for name in receivers}

    def _record(self, receiver: Json) -> Json:
        for key in self.path.split(".")[:-1]:
            receiver = receiver.get(key) or {}
        return receiver


HAPPY = Figure(key="happy_percent", label="% Happy Nodes", heading="happy %")
RATE = Figure(key="rate_percent", label="% Rate Achieved", heading="rate %")
LINK_PACKETS = Figure(
    key="link_packets",
    label="Link packets",
    heading="link packets",
    meaning="data and repair, on all links",
)
GOODPUT = ReceiverFigure(
    key="goodput_mbit_s",
    path="goodput_mbit_s",
    label="Goodput, Mbit/s",
    heading="goodput Mbit/s",
    meaning="the mean over receivers, in which one that got nothing is 0",
    is_time=True,
    is_averaged=True,
    if_starved=0.0,
)
OF_RECEIVERS = (
    GOODPUT,
    ReceiverFigure(
        key="latency_median_seconds",
        path="latency_seconds.median",
        label="Median latency, ms",
        heading="latency ms",
        meaning="the mean of the receivers' medians; only of a stream",
        scale=1000,
        applies=_is_stream,
        is_time=True,
        is_averaged=True,
        is_charted=True,
    ),
    ReceiverFigure(
        key="latency_p99_seconds",
        path="latency_seconds.p99",
        label="99th percentile latency, ms",
        heading="p99 ms",
        scale=1000,
        applies=_is_stream,
        is_time=True,
        is_averaged=True,
        is_charted=True,
    ),
    ReceiverFigure(
        key="latency_max_seconds",
        path="latency_seconds.max",
        label="Longest latency, ms",
        heading="longest ms",
        scale=1000,
        applies=_never,  # only receivers.csv has room for it
    ),
    ReceiverFigure(
        key="psnr_db",
        path="picture.psnr_db",
        label="PSNR, dB",
        heading="PSNR dB",
        applies=_is_picture,
        is_charted=True,
        if_null=math.inf,
    ),
    ReceiverFigure(
        key="shown_percent",
        path="video.shown_percent",
        label="Frames shown",
        heading="frames shown",
        written=percent,
        applies=is_video,
        is_charted=True,
    ),
    ReceiverFigure(
        key="skipped",
        path="video.skipped",
        label="Frames skipped",
        heading="skipped",
        written=_in_full,
        is_compared=False,
        applies=is_video,
        is_charted=True,
    ),
    ReceiverFigure(
        key="mean_psnr_db",
        path="video.mean_psnr_db",
        label="PSNR, dB",
        heading="PSNR dB",
        applies=is_video,
        is_charted=True,
    ),
    ReceiverFigure(
        key="mean_layers",
        path="quality.mean_layers",
        label="Mean layers on time",
        heading="mean layers",
        meaning="the mean over receivers of the layers that were on time; only of a stream",
        applies=is_best_effort,
        is_averaged=True,
        if_starved=0.0,
    ),
    ReceiverFigure(
        key="stall_percent",
        path="quality.stall_percent",
        label="Stalled",
        heading="stalled",
        meaning="the mean share of a stream's time for which a receiver had no base layer",
        written=percent,
        applies=is_best_effort,
        is_averaged=True,
        if_starved=100.0,
    ),
    ReceiverFigure(
        key="psnr_db",
        column="screen_psnr_db",
        path="video.screen_psnr_db",
        label="PSNR on screen, dB",
        heading="PSNR dB",
        meaning="the mean over receivers, with frozen frames; only of a video",
        applies=_never,
        is_averaged=True,
    ),
    ReceiverFigure(
        key="layers_that_fit",
        path="layers_that_fit",
        label="Layers that fit",
        heading="fit",
        meaning="the mean over receivers, by their max-flows; only with layer rates",
        applies=_never,
        is_averaged=True,
    ),
)
AVERAGED = tuple(each for each in OF_RECEIVERS if each.is_averaged)
_ADDED = OF_RECEIVERS[[each.key for each in OF_RECEIVERS].index("mean_layers") :]


MEAN_LAYERS = _ADDED[0]


def in_column_order(keys: Iterable[str], of_receivers: bool = False) -> list[str]:
    """Figures that were added later go last, so that programs which count columns keep working."""
    later = {"max_flow_mbit_s"}
    for figure in _ADDED:
        later |= {(of_receivers and figure.column) or figure.key, *figure.interval_keys}
    return sorted(keys, key=later.__contains__)


def shown_for(run: Json) -> list[ReceiverFigure]:
    return [each for each in OF_RECEIVERS if each.applies(run)]


def packets(run: Json, kind: str) -> int:
    """Count the packets of one kind, such as "repair", on all links."""
    return sum(link[f"{kind}_packets"] for link in run["links"])


def link_packets(run: Json) -> int:
    return packets(run, "data") + packets(run, "repair")


def mean(values: Iterable[float | None]) -> float | None:
    """Leave out the values that are not known."""
    known = [value for value in values if value is not None]
    return fmean(known) if known else None
