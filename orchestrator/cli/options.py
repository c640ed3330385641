"""The options that several commands share."""

from collections.abc import Collection
from pathlib import Path
from typing import Annotated, cast, get_args

from typer import Option

from ...nodes import config
from ..errors import check_choice
from ..schemes import ties
from ..schemes.problem import Scheme
from ..schemes.table import SCHEMES, listed, schemes_for

_SCHEME, _CLOCK, _OUTPUT = "Tuning a scheme", "Clock and machines", "More output"

Schemes = Annotated[
    list[str] | None,
    Option(
        metavar="NAME",
        help=f"{', '.join(SCHEMES)}, or your own FILE.py. Default min-cut; repeat to compare.",
    ),
]
Schedule = Annotated[
    str,
    Option(
        metavar="NAME",
        help="How pushback's messages go: sequential or flooding.",
        rich_help_panel=_SCHEME,
    ),
]
TimeLimit = Annotated[
    str | None,
    Option(
        metavar="60s", help="When the optimal scheme settles for its best.", rich_help_panel=_SCHEME
    ),
]
TieBreak = Annotated[
    str,
    Option(
        metavar="RULE",
        help=f"For ties in the layer-by-layer schemes: {', '.join(ties.TIE_BREAKS)}.",
        rich_help_panel=_SCHEME,
    ),
]
Cluster = Annotated[
    str | None,
    Option(
        metavar="ADDRESS", help="A Dask scheduler, such as tcp://HOST:8786.", rich_help_panel=_CLOCK
    ),
]
Clock = Annotated[
    str | None,
    Option(
        metavar="NAME",
        help="real (the default), slow (until this machine keeps up) or virtual (simulated).",
        rich_help_panel=_CLOCK,
    ),
]
Slowdown = Annotated[
    float | None,
    Option(metavar="N", help="Fix the factor of --clock slow.", rich_help_panel=_CLOCK),
]
RunOut = Annotated[
    Path | None, Option(metavar="DIR", help="Keep the result, report and received files here.")
]
Pcap = Annotated[
    Path | None,
    Option(metavar="FILE", help="Capture the datagrams, for Wireshark.", rich_help_panel=_OUTPUT),
]
RunOverwrite = Annotated[
    bool, Option("--overwrite", help="Replace an earlier --out or --pcap.", rich_help_panel=_OUTPUT)
]
LinkCounters = Annotated[
    bool, Option("--links", help="Also show each link's counters.", rich_help_panel=_OUTPUT)
]
Seed = Annotated[int, Option(metavar="N", help="Fixes every random choice.")]
Json = Annotated[bool, Option("--json", help="Print one JSON object instead of tables.")]


def schemes_named(given: list[str] | None) -> list[Scheme]:
    return schemes_for(listed(given or ["min-cut"]))


def idle_time_limit(time_limit: str | None, schemes: Collection[Scheme]) -> list[str]:
    idle = time_limit is not None and all(each.name != "optimal" for each in schemes)
    return ["--time-limit has no effect without --scheme optimal"] if idle else []


def idle_tie_break(tie_break: str, schemes: Collection[Scheme]) -> list[str]:
    idle = tie_break != ties.DEFAULT_TIE_BREAK and not any(each.is_layered for each in schemes)
    names = ", ".join(name for name, each in SCHEMES.items() if each.is_layered)
    return [f"--tie-break has no effect without one of the schemes {names}"] if idle else []


def tie_break_named(name: str) -> ties.TieBreak:
    check_choice("--tie-break", name, get_args(ties.TieBreak))
    return cast("ties.TieBreak", name)


def schedule_named(name: str) -> config.Schedule:
    check_choice("--schedule", name, get_args(config.Schedule))
    return cast("config.Schedule", name)
