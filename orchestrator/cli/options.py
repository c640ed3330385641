"""The options that several commands share."""

from typing import Annotated, cast, get_args

from typer import Option

from ...nodes.pushback import negotiator
from ..errors import check_choice
from ..schemes.table import SCHEMES

Schemes = Annotated[
    list[str] | None,
    Option(metavar="NAME", help=f"{', '.join(SCHEMES)}. The first if none; repeat to compare."),
]
Schedule = Annotated[
    str, Option(metavar="NAME", help="How pushback's messages go: sequential or flooding.")
]
TimeLimit = Annotated[
    str | None, Option(metavar="60s", help="For the optimal scheme's solver; then its best so far.")
]
Seed = Annotated[int, Option(metavar="N", help="Fixes every random choice.")]
Json = Annotated[bool, Option("--json", help="Print one JSON object instead of tables.")]


def schedule_named(name: str) -> negotiator.Schedule:
    check_choice("--schedule", name, get_args(negotiator.Schedule))
    return cast("negotiator.Schedule", name)
