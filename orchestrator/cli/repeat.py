"""`layercast repeat`."""

from typing import Any

from ..emulation.repeat import repeat
from ..options.kinds import File, Files, Text, Texts
from ..options.option import Option
from . import flags
from .run import conclude
from .terminal import progress_bar


def _moved(what: str, kind: Text, *names: str) -> Option:
    return Option("FILE", f"Where {what} is now.", kind, flags=names, heading="Files that moved")


@flags.takes(
    {"slowdown", "cluster", "pcap"},
    schemes=Option("FILE", "A scheme of your own that the run used.", Texts(), flags=("--scheme",)),
    code=Option("FILE", "A code of your own that the run used.", File()),
    layer_files=_moved("each layer, base first,", Files(), "--layer"),
    stream=_moved("each file of --stream, base first,", Files()),
    image=_moved("the picture", File()),
    video=_moved("the clip", File()),
    traces=_moved("a trace", Files(), "--trace", "--back-trace"),
    clock=Option("NAME", "real, slow or virtual; the stored one if none."),
)
def command(
    folder: flags.Folder,
    *,
    out: flags.RunOut = None,
    overwrite: flags.RunOverwrite = False,
    links: flags.LinkCounters = False,
    json: flags.Json = False,
    **given: Any,
) -> None:
    """Run a stored result again, with the same network, settings and payload."""
    with progress_bar() as bar:
        result = repeat(folder, out=out, overwrite=overwrite, progress=bar, **given)
    conclude(result, json, links, out)
