"""`layercast sweep`."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated, Any, NoReturn

from typer import Exit, Option

from ..experiments import sweeping
from ..experiments.result import SweepResult
from ..schemes.table import SCHEMES
from ..settings import Progress
from . import options
from .terminal import print_error, print_json, print_notes, print_table, progress_bar, say

Workers = Annotated[int | None, Option(metavar="N", help="Processes; one a core if none.")]
Overwrite = Annotated[bool, Option("--overwrite", help="Replace an earlier result in --out.")]


def _swept(metavar: str, text: str) -> Any:
    panel = "Swept: a value, a list (10,25) or a range (10..50:10); repeat for more"
    return Option(metavar=metavar, help=text, rich_help_panel=panel)


def sweep(
    nodes: Annotated[list[str] | None, _swept("N", "With the source; 25 if none.")] = None,
    receivers: Annotated[list[str] | None, _swept("COUNT", "9 if none.")] = None,
    layers: Annotated[list[str] | None, _swept("L", "1 to 16; 3 if none.")] = None,
    field: Annotated[
        list[str] | None,
        _swept("BITS", "1 to 16, pattern or infinite; infinite if none, or 8 with --emulate."),
    ] = None,
    scheme: Annotated[
        list[str] | None,
        Option(
            metavar="NAME", help=f"{', '.join(SCHEMES)}; repeat for more. The paper's five if none."
        ),
    ] = None,
    schedule: Annotated[
        list[str] | None,
        Option(metavar="NAME", help="sequential (if none) or flooding; repeat for both."),
    ] = None,
    trials: Annotated[
        int | None,
        Option(metavar="N", help="Random networks a point; 1,000 if none, or 10 with --emulate."),
    ] = None,
    seed: options.Seed = 1,
    emulate: Annotated[
        bool, Option("--emulate", help="Run each trial as real processes, and verify its bytes.")
    ] = False,
    size: Annotated[
        str | None, Option(metavar="4MB", help="Bytes a layer with --emulate; 64kB if none.")
    ] = None,
    workers: Workers = None,
    cluster: options.Cluster = None,
    out: Annotated[
        Path | None, Option(metavar="DIR", help="Keep JSON, CSV, plots and a checkpoint here.")
    ] = None,
    overwrite: Overwrite = False,
    json: options.Json = False,
) -> None:
    """Compare schemes over random networks."""
    with watched(out) as progress:
        result = sweeping.sweep(
            nodes=nodes or sweeping.NODES,
            receivers=receivers or sweeping.RECEIVERS,
            layers=layers or sweeping.LAYERS,
            fields=field or None,
            schemes=scheme or sweeping.PAPER_SCHEMES,
            schedules=schedule or "sequential",
            trials=trials,
            seed=seed,
            emulate=emulate,
            size=size,
            workers=workers,
            cluster=cluster,
            out=out,
            overwrite=overwrite,
            progress=progress,
        )
    if not json:
        _print_points(result)
        if result.plots:
            say(f"Saved in {out}")
    finish(result, json)


@contextmanager
def watched(out: Path | None) -> Iterator[Progress | None]:
    """Show progress, and after Ctrl-C say what became of the work."""
    try:
        with progress_bar() as progress:
            if progress:
                progress("Trials", 0.0)
            yield progress
    except KeyboardInterrupt:
        kept = f"the same command resumes from {out}" if out else "with --out, a sweep can resume"
        print_notes([f"interrupted; {kept}"])
        raise


def finish(result: SweepResult, json: bool) -> NoReturn:
    print_notes(result.notes)
    if json:
        print_json(result.to_json())
    for failure in result.failures:
        print_error(failure)
    raise Exit(0 if result.ok else 1)


def _print_points(result: SweepResult) -> None:
    rows = [
        (
            *(p.scheme, p.field, p.schedule, p.nodes, p.receivers, p.layers, f"{p.trials:,}"),
            *(f"{p.happy_percent:.1f}", _interval(p.happy_low, p.happy_high)),
            *(f"{p.rate_percent:.1f}", _interval(p.rate_low, p.rate_high)),
        )
        for p in result.points
    ]
    headings = ["scheme", "field", "schedule", "nodes", "receivers", "layers", "trials"]
    headings += ["happy %", "95% CI", "rate %", "95% CI"]
    # Columns that never vary go in one line above the table, which then fits 80 characters.
    values = [{row[column] for row in rows} - {None} for column in range(len(headings))]
    same = [column for column in range(1, 7) if len(values[column]) <= 1]
    kept = [column for column in range(len(headings)) if column not in same]
    fixed = [f"{headings[column]} {value}" for column in same for value in values[column]]
    say(", ".join([*fixed, f"seed {result.seed}"]))
    print_table([headings[c] for c in kept], ([row[c] for c in kept] for row in rows))
    if not result.ok:
        say("The sweep failed, so these figures are partial.", "bold red")
    elif result.settings["emulate"]:
        say(f"All bytes verified in {sum(p.trials for p in result.points):,} runs.", "bold green")


def _interval(low: float | None, high: float | None) -> str | None:
    return None if low is None else f"{low:.1f}-{high:.1f}"
