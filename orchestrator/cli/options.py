"""The options that several commands share."""

from typing import Annotated, cast, get_args

from typer import Argument, Option

from ...nodes.pushback import negotiator
from ...topologies import Topology, load
from ..errors import InputError, check_choice
from ..schemes.table import SCHEMES

NETWORK = "Network"

TopologyName = Annotated[
    str,
    Argument(metavar="TOPOLOGY", help="A topology file, or an example's name, such as butterfly."),
]
Source = Annotated[
    str | None, Option(metavar="NAME", help="The node that sends.", rich_help_panel=NETWORK)
]
Receiver = Annotated[
    list[str] | None,
    Option(metavar="NAME", help="A receiver; repeat for more.", rich_help_panel=NETWORK),
]
Receivers = Annotated[
    int | None, Option(metavar="COUNT", help="Choose this many receivers.", rich_help_panel=NETWORK)
]
Layers = Annotated[
    int | None, Option(metavar="L", help="The number of layers, 1 to 16.", rich_help_panel=NETWORK)
]
Schemes = Annotated[
    list[str] | None,
    Option(metavar="NAME", help=f"{', '.join(SCHEMES)}. The first if none; repeat to compare."),
]
Schedule = Annotated[
    str, Option(metavar="NAME", help="How pushback's messages go: sequential or flooding.")
]
Seed = Annotated[int, Option(metavar="N", help="Fixes every random choice.")]
Json = Annotated[bool, Option("--json", help="Print one JSON object instead of tables.")]


def load_topology(
    name: str,
    source: str | None,
    receiver: list[str] | None,
    receivers: int | None,
    layers: int | None,
) -> Topology:
    if receiver and receivers is not None:
        raise InputError("--receiver names receivers and --receivers counts them; use only one")
    return load(name, source=source, receivers=receiver or receivers, layers=layers)


def schedule_named(name: str) -> negotiator.Schedule:
    check_choice("--schedule", name, get_args(negotiator.Schedule))
    return cast("negotiator.Schedule", name)
