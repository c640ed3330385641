"""The list of commands, and how each way of ending becomes an exit status."""

import io
import os
import signal
import sys
from typing import Annotated, NoReturn

import typer

from ...topologies import TopologyError
from ..errors import InputError
from .bench import bench
from .export import export
from .generate import generate
from .inspect import inspect
from .listing import list_networks
from .paper import paper
from .plan import plan
from .run import run
from .sweep import sweep
from .terminal import print_error

FAILED, BAD_INPUT, INTERRUPTED = 1, 2, 130

app = typer.Typer(add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False)
for command in (run, plan, inspect, export, generate, sweep, paper, bench):
    app.command()(command)
app.command("list")(list_networks)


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


def main() -> None:
    for ending in (signal.SIGTERM, signal.SIGHUP):
        if signal.getsignal(ending) is signal.SIG_DFL:  # under nohup, SIGHUP stays ignored
            signal.signal(ending, signal.default_int_handler)
    if isinstance(sys.stdout, io.TextIOWrapper):  # a node's name may not fit the locale
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        app(prog_name="layercast")
    except (InputError, TopologyError) as error:
        _stop(str(error), BAD_INPUT)
    except OSError as error:
        _stop(": ".join(map(os.fspath, filter(None, (error.filename, error.strerror)))), FAILED)
    except KeyboardInterrupt:
        sys.exit(INTERRUPTED)


def _stop(message: str, status: int) -> NoReturn:
    print_error(message)
    sys.exit(status)
