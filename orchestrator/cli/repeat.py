"""`layercast repeat`."""

from pathlib import Path
from typing import Annotated, Any, cast

from typer import Argument, Option

from .. import repeating
from ..settings import Clock
from . import options
from .run import conclude
from .terminal import progress_bar


def _moved(what: str) -> Any:
    return Option(metavar="FILE", help=f"Where {what} is now.", rich_help_panel="Files that moved")


def repeat(
    folder: Annotated[Path, Argument(metavar="DIR", help="A folder that `run --out` wrote.")],
    scheme: Annotated[
        list[str] | None, Option(metavar="FILE", help="A scheme of your own that the run used.")
    ] = None,
    layer: Annotated[list[Path] | None, _moved("each layer, base first,")] = None,
    image: Annotated[Path | None, _moved("the picture")] = None,
    video: Annotated[Path | None, _moved("the clip")] = None,
    trace: Annotated[list[Path] | None, _moved("a trace")] = None,
    clock: Annotated[
        str | None, Option(metavar="NAME", help="real, slow or virtual; the stored one if none.")
    ] = None,
    slowdown: options.Slowdown = None,
    cluster: options.Cluster = None,
    out: options.RunOut = None,
    pcap: options.Pcap = None,
    overwrite: options.RunOverwrite = False,
    links: options.LinkCounters = False,
    json: options.Json = False,
) -> None:
    """Run a stored result again, with the same network, settings and payload."""
    with progress_bar() as bar:
        result = repeating.repeat(
            folder,
            schemes=scheme or (),
            layer_files=layer or (),
            image=image,
            video=video,
            traces=trace or (),
            clock=cast("Clock | None", clock),
            slowdown=slowdown,
            cluster=cluster,
            out=out,
            pcap=pcap,
            overwrite=overwrite,
            progress=bar,
        )
    conclude(result, json, links, out)
