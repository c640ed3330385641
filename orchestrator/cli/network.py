"""The argument and options of every command that reads a topology, declared once."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import wraps
from inspect import Parameter, signature
from typing import Annotated, Any

from typer import Argument, Option

from ...topologies import Topology, loading
from ...topologies.formats import FORMATS
from ...topologies.formats.draft import Draft
from ...topologies.loading import ReadOptions
from ..errors import InputError

_FORMAT_HELP = (
    f"{', '.join(FORMATS)}; by the suffix if none. edges and matrix say which kind a table is."
)


def _role(metavar: str | None, text: str, *names: str) -> Any:
    return Option(*names, metavar=metavar, help=text, rich_help_panel="Network")


def _reading(metavar: str | None, text: str, *names: str) -> Any:
    return Option(*names, metavar=metavar, help=text, rich_help_panel="Reading the file")


@dataclass(frozen=True)
class NetworkOptions:
    topology: Annotated[
        str,
        Argument(
            metavar="TOPOLOGY", help="A topology file, or a name such as topozoo/Abilene; see list."
        ),
    ]
    source: Annotated[str | None, _role("NAME", "The node that sends, by label or id.")] = None
    receiver: Annotated[list[str] | None, _role("NAME", "A receiver; repeat for more.")] = None
    receivers: Annotated[int | None, _role("COUNT", "Choose this many receivers.")] = None
    layers: Annotated[int | None, _role("L", "The number of layers, 1 to 16.")] = None
    layer_units: Annotated[
        str | None, _role("1,2,4", "The units of capacity that each layer takes; 1 each if none.")
    ] = None
    duplex: Annotated[
        bool | None,
        _role(None, "Use two-way links in both directions at once.", "--duplex/--no-duplex"),
    ] = None
    unit: Annotated[
        str | None, _reading("1Gbit", "The link speed that makes one unit of capacity.")
    ] = None
    column: Annotated[
        list[str] | None,
        _reading(
            "MEANING",
            "Of the third column, as in delay:ms, or of a named one, as in weight=capacity. "
            "A matrix's values are called weight.",
        ),
    ] = None
    delay_from_distance: Annotated[
        bool, _reading(None, "Delay each link as fibre of its length.", "--delay-from-distance")
    ] = False
    directed: Annotated[
        bool | None, _reading(None, "Read links as one-way or two-way.", "--directed/--undirected")
    ] = None
    input_format: Annotated[
        str | None, _reading("NAME", _FORMAT_HELP, "--format", "--input-format")
    ] = None
    encoding: Annotated[
        str | None, _reading("NAME", "Of a file that is not Unicode, such as cp1252.")
    ] = None

    def read(self) -> Draft:
        if self.receiver and self.receivers is not None:
            raise InputError("--receiver names receivers and --receivers counts them; use only one")
        options = ReadOptions(
            format=self.input_format,
            encoding=self.encoding,
            unit=self.unit,
            columns=self.column or (),
            directed=self.directed,
            delay_from_distance=self.delay_from_distance,
            duplex=self.duplex,
            layer_units=self.layer_units,
        )
        return loading.read(self.topology, options)

    def finish(self, draft: Draft, default_layers: int | None = None) -> Topology:
        receivers = self.receiver or self.receivers
        return loading.build(draft, self.source, receivers, self.layers, default_layers)

    def load(self, default_layers: int | None = None) -> Topology:
        return self.finish(self.read(), default_layers)


def reads_network(command: Callable[..., None]) -> Callable[..., None]:
    """Show typer the fields of NetworkOptions in place of the command's first parameter."""
    shared = dict(signature(NetworkOptions).parameters)
    _, *own = signature(command).parameters.values()
    if any(parameter.name == "format" for parameter in own):
        # The command's --format is that of its output.
        longer = Annotated[str | None, _reading("NAME", _FORMAT_HELP, "--input-format")]
        shared["input_format"] = shared["input_format"].replace(annotation=longer)
    parameters = [each.replace(kind=Parameter.KEYWORD_ONLY) for each in (*shared.values(), *own)]

    @wraps(command)
    def spliced(**given: Any) -> None:
        command(NetworkOptions(**{name: given.pop(name) for name in shared}), **given)

    vars(spliced)["__signature__"] = signature(command).replace(parameters=parameters)
    spliced.__annotations__ = {each.name: each.annotation for each in parameters}
    return spliced
