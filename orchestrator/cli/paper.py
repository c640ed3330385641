"""`layercast paper`."""

from pathlib import Path
from typing import Annotated

from typer import Option

from ..experiments import figures
from ..results.wording import counted
from . import options
from .sweep import Overwrite, Workers, finish, watched
from .terminal import say


def paper(
    trials: Annotated[int, Option(metavar="N", help="Random networks a point.")] = figures.TRIALS,
    seed: options.Seed = 1,
    workers: Workers = None,
    cluster: options.Cluster = None,
    out: Annotated[
        Path, Option(metavar="DIR", help="Keep the figures, their numbers and a checkpoint here.")
    ] = Path("paper"),
    overwrite: Overwrite = False,
    json: options.Json = False,
) -> None:
    """Redraw the paper's six result figures. It takes minutes, and resumes if interrupted."""
    from ..experiments.conduct import Arrangements, conduct  # slow for other commands to load

    study = figures.paper_study(trials, seed)
    with watched(out) as progress:
        how = Arrangements(
            workers=workers, cluster=cluster, out=out, overwrite=overwrite, progress=progress
        )
        result = conduct(study, how)
    if result.ok and not json:
        say(f"{counted(len(result.points), 'point')} of {counted(trials, 'trial')} each:")
        for name in (*result.plots, "points.csv"):
            say(f"  {out / name}")
    finish(result, json)
