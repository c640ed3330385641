"""The rows of a comparison, with a cell for each run, for the terminal, the page and notebooks."""

from collections.abc import Callable, Sequence

from ..records import Json
from ..results.figures import AVERAGED, GOODPUT, link_packets, mean, packets, rounded
from .timing import is_untrusted
from .wording import room

Rows = dict[str, list[str]]  # by label


def layer_rows(runs: Sequence[Json]) -> list[Sequence[object]]:
    """Each receiver has its name, its min-cut, and then its layers in each run."""
    return [
        (name, room(each), *(run["receivers"][name]["layers"] for run in runs))
        for name, each in runs[0]["receivers"].items()
    ]


def score_rows(runs: Sequence[Json], written: Callable[[float | None], str]) -> Rows:
    return {
        "Happy nodes": [written(run["happy_percent"]) for run in runs],
        "Rate achieved": [written(run["rate_percent"]) for run in runs],
    }


def packet_rows(runs: Sequence[Json]) -> Rows:
    return {
        "Link packets": [f"{link_packets(run):,}" for run in runs],
        "Data packets": [f"{packets(run, 'data'):,}" for run in runs],
        "Repair packets": [f"{packets(run, 'repair'):,}" for run in runs],
    }


def speed_rows(runs: Sequence[Json]) -> Rows:
    """The time of the transfer comes first, and then the means over the receivers."""
    rows = {"Transfer, s": [_marked(rounded(run["seconds"]["transfer"]), run) for run in runs]}
    for figure in AVERAGED:
        means = [mean(figure.to_average(run).values()) for run in runs]
        cells = [figure.text(value) for value in means]
        if figure.is_time:
            cells = list(map(_marked, cells, runs))
        if figure is GOODPUT:
            rows["Mean goodput, Mbit/s"] = cells
        elif any(means):
            rows[figure.label] = cells
    return rows


def _marked(cell: str, run: Json) -> str:
    return f"{cell} (untrusted)" if is_untrusted(run) else cell
