"""The tables of a run, with a row for each receiver, each link, or each generation or frame.

A column has its JSON key's name, so a plain value that is added to the result appears here too.
Each row starts with its run and that run's verdicts, so tables can be joined end to end.
"""

from collections.abc import Iterator, Mapping, Sequence

from ..records import Json
from .csv_text import csv_text
from .figures import OF_RECEIVERS, in_column_order
from .folder import LINKS, RECEIVERS, TABLE_OPENING, TIMELINE
from .timeline import Played, timeline_rows

_Row = dict[str, object]

# The records that hold a figure, which are null where there is none.
_NESTED = {figure.path.partition(".")[0] for figure in OF_RECEIVERS if "." in figure.path}
_EMULATED = ("lost", "queue_full", "corrupted", "duplicated", "reordered")


def table(name: str, runs: Sequence[Json], played: Sequence[Mapping[str, Played]] = ()) -> bytes:
    header, rows = rows_of(name, runs, played)
    return csv_text(header, ([row.get(key) for key in header] for row in rows)).encode()


def rows_of(
    name: str, runs: Sequence[Json], played: Sequence[Mapping[str, Played]]
) -> tuple[list[str], list[_Row]]:
    """Give a table's columns and rows. `played` has each run's generations, by receiver."""
    rows = []
    for run, own in zip(runs, played or [{}] * len(runs), strict=True):
        parts = (
            _timeline(run, own)
            if name == TIMELINE
            else {RECEIVERS: _receivers, LINKS: _links}[name](run)
        )
        opening = _of_run(run)
        rows += [opening | part for part in parts]
    keys = dict.fromkeys([*TABLE_OPENING, *(key for row in rows for key in row)])
    return in_column_order(keys, of_receivers=True), rows


def _timeline(run: Json, played: Mapping[str, Played]) -> Iterator[_Row]:
    for name in run["receivers"]:
        yield from timeline_rows(run, name, played.get(name))


def _of_run(run: Json) -> _Row:
    values = {**run, **run["timing"]}
    return {key: values[key] for key in TABLE_OPENING}


def _receivers(run: Json) -> Iterator[_Row]:
    instant = set(run["timing"]["instant"])
    for name, each in run["receivers"].items():
        yield {
            "receiver": name,
            "reported": run["nodes"][name]["reported"],
            "instant": name in instant,
            **_plain(each),
            **{figure.column or figure.key: figure.of(each) for figure in OF_RECEIVERS},
            "held_back": run["held_back"].get(name),
        }


def _links(run: Json) -> Iterator[_Row]:
    for each in run["links"]:
        parts = each["carries"]
        yield {
            **_plain(each),
            "reported": all(run["nodes"][each[end]]["reported"] for end in ("from", "to")),
            "carries_first": min((part["first"] for part in parts), default=None),
            "carries_last": max((part["last"] for part in parts), default=None),
            "carries_load": float(sum(part["load"] for part in parts)),
            **_by_reason("emulated", each["emulated"]),
            **_by_reason("emulated_back", each["emulated_back"]),
            "rejected": sum(each["rejected"].values()),
        }


def _plain(values: Json) -> _Row:
    return {k: v for k, v in values.items() if k not in _NESTED and not isinstance(v, list | dict)}


def _by_reason(key: str, counts: Mapping[str, int]) -> _Row:
    every = dict.fromkeys(_EMULATED, 0) | dict(counts)
    return {f"{key}_{why}": count for why, count in every.items()}
