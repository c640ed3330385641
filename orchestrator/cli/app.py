"""The list of commands, and how each way of ending becomes an exit status."""

import gc
import signal
import sys
import warnings
from collections.abc import Iterable
from importlib import import_module
from typing import Annotated, Any, NoReturn

import typer
from typer.core import TyperCommand, TyperGroup

from ...topologies import TopologyError
from ...topologies.advice import LayercastWarning
from ..errors import ClusterError, InputError
from .mistakes import refusal, replaced_values
from .terminal import forgiving, print_error, print_notes

# Each is the function `command` in the module of that name.
COMMANDS = (
    "run",
    "plan",
    "repeat",
    "report",
    "inspect",
    "list",
    "export",
    "generate",
    "sweep",
    "paper",
    "bench",
)

FAILED, BAD_INPUT, INTERRUPTED = 1, 2, 130


def _with_bare_flags(parameters: list[Any]) -> list[Any]:
    """Help would otherwise show `--json <bool>`, as if the flag took a value."""
    for parameter in parameters:
        if getattr(parameter, "is_flag", False):
            parameter.metavar = ""
    return parameters


class _Group(TyperGroup):
    def get_params(self, ctx: Any) -> list[Any]:
        return _with_bare_flags(super().get_params(ctx))


class _Command(TyperCommand):
    def get_params(self, ctx: Any) -> list[Any]:
        return _with_bare_flags(super().get_params(ctx))

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        values, _, in_order = self.make_parser(ctx).parse_args(list(args))
        try:
            rest = super().parse_args(ctx, args)
        except typer.BadParameter as error:
            if error.param is None or not isinstance(values.get(error.param.name), str | list):
                raise  # it is missing, which typer says plainly
            raise InputError(refusal(error.param, values[error.param.name])) from None
        print_notes(replaced_values(in_order, values))
        return rest

    def invoke(self, ctx: Any) -> Any:
        if not gc.isenabled():  # `main` paused it, and typer loads much while it parses
            gc.freeze()
            gc.enable()
        with warnings.catch_warnings(action="ignore", category=LayercastWarning):  # notes say it
            return super().invoke(ctx)


app = typer.Typer(
    cls=_Group,
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["--help", "-h"]},
)


def _show_version(asked: bool) -> None:
    if asked:
        from importlib.metadata import version

        print(f"layercast {version('layercast')}")
        raise typer.Exit


@app.callback()
def layercast(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, help="Show the version.")
    ] = False,
) -> None:
    """Layered multicast with network coding, on real processes and real packets.

    Start with `layercast run butterfly`.
    """


def register(names: Iterable[str]) -> None:
    for name in names:
        app.command(name, cls=_Command)(import_module(f".{name}", __package__).command)


def run_command() -> None:
    # Loading only the command that was asked for saves a tenth of a run's start-up.
    register([name for name in sys.argv[1:2] if name in COMMANDS] or COMMANDS)
    for ending in (signal.SIGTERM, signal.SIGHUP):
        if signal.getsignal(ending) is signal.SIG_DFL:  # under nohup, SIGHUP stays ignored
            signal.signal(ending, signal.default_int_handler)
    sys.stdout, sys.stderr = forgiving(sys.stdout), forgiving(sys.stderr)
    try:
        app(prog_name="layercast")
    except (InputError, TopologyError) as error:
        _stop(str(error), BAD_INPUT)
    except ClusterError as error:
        _stop(str(error), FAILED)
    except OSError as error:
        cause = error.strerror or str(error)
        _stop(f"{error.filename}: {cause}" if error.filename else cause, FAILED)
    except KeyboardInterrupt:
        sys.exit(INTERRUPTED)


def _stop(message: str, status: int) -> NoReturn:
    print_error(message)
    sys.exit(status)
