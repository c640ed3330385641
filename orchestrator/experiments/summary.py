"""A sweep's table, for the terminal and for notebooks."""

from collections.abc import Sequence
from typing import Any, NamedTuple

from ..results.figures import GOODPUT, HAPPY, MEAN_LAYERS, RATE, Figure, percent
from .result import Point, SweepResult, shown_figures


class Summary(NamedTuple):
    caption: str
    headings: Sequence[str]
    rows: Sequence[Sequence[Any]]
    names: int  # the columns, from the first, that hold words


def summary_of(result: SweepResult) -> Summary:
    return _of_grid(result) if "vary" in result.settings else _of_sizes(result)


def _of_sizes(result: SweepResult) -> Summary:
    points = result.points
    keys = ("field", "schedule", "nodes", "receivers", "layers")
    settings = {key: [getattr(point, key) for point in points] for key in keys}
    settings["trials"] = [f"{point.trials:,}" for point in points]
    columns: list[tuple[str, list[Any]]] = [("scheme", [point.scheme for point in points])]
    # A setting that never varies goes in one line above the table, which then fits 80 characters.
    fixed = []
    for key, cells in settings.items():
        values = set(cells) - {None}
        if len(values) > 1:
            columns.append((key, cells))
        else:
            fixed += [f"{key} {value}" for value in values]
    for figure in (HAPPY, RATE):
        estimates = [point.estimate(figure) for point in points]
        columns.append((figure.heading, [percent(value, "") for value, _, _ in estimates]))
        columns.append(("95% CI", [_interval(low, high) for _, low, high in estimates]))
    headings, by_column = zip(*columns, strict=True)
    caption = ", ".join([*fixed, f"seed {result.seed}"])
    return Summary(caption, headings, list(zip(*by_column, strict=True)), 1)


def _of_grid(result: SweepResult) -> Summary:
    points, trials = result.points, result.settings["trials"]
    names = [*(key for key, _ in result.settings["vary"]), "scheme"]
    if result.settings["networks"]:
        names.insert(0, "network")
    figures = shown_figures(result)
    if {GOODPUT, MEAN_LAYERS}.isdisjoint(figures):  # either replaces these, to keep it narrow
        figures = [HAPPY, RATE, *figures]
    headings = [*names, *(figure.heading for figure in figures)]
    rows = [
        [*(point.to_json()[name] for name in names), *(_estimate(point, f) for f in figures)]
        for point in points
    ]
    if any(map(_marks, points)):
        headings.append("runs")
        rows = [[*row, _marks(point)] for row, point in zip(rows, points, strict=True)]
    interval = ", with 95% confidence intervals" if trials > 1 else ""
    return Summary(f"trials {trials:,}, seed {result.seed}{interval}", headings, rows, len(names))


def _marks(point: Point) -> str:
    counts = {"untrusted": point.untrusted, "failed": point.failed}
    return ", ".join(f"{count:,} {word}" for word, count in counts.items() if count)


def _estimate(point: Point, figure: Figure) -> str | None:
    value, low, high = point.estimate(figure)
    if value is None:
        return None
    text = figure.text(value)
    if low is None:
        return text
    if figure in (HAPPY, RATE):  # Wilson's interval is not symmetric, so both ends are shown
        return f"{value:.1f} ({_interval(low, high)})"
    decimals = len(text.partition(".")[2])
    return f"{text} ±{figure.scale * max(high - value, value - low):,.{decimals}f}"


def _interval(low: float | None, high: float | None) -> str | None:
    return None if low is None else f"{low:.1f}-{high:.1f}"
