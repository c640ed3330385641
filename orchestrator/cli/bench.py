"""`layercast bench`."""

from pathlib import Path
from typing import Annotated, Any

from typer import Option

from . import flags
from .terminal import exit_with, print_json, progress_bar, say


def _varied(metavar: str, text: str) -> Any:
    return Option(metavar=metavar, help=text, rich_help_panel="Coding: repeat an option for more")


def command(
    quick: Annotated[
        bool, Option("--quick", help="One usual size of code, and one run in real time.")
    ] = False,
    targets: Annotated[
        bool, Option("--targets", help="Also show the project's own speed targets.")
    ] = False,
    only: Annotated[
        str | None, Option(metavar="PART", help="coding or network; both if none.")
    ] = None,
    field: Annotated[list[int] | None, _varied("BITS", "1 to 16; 8 and 16 if none.")] = None,
    symbols: Annotated[list[int] | None, _varied("G", "16, 32, 64 and 128 if none.")] = None,
    symbol_size: Annotated[list[int] | None, _varied("BYTES", "1024 and 8192 if none.")] = None,
    kernel: Annotated[list[str] | None, _varied("NAME", "The fastest and avx2 if none.")] = None,
    size: Annotated[
        str, Option(metavar="4MB", help="Bytes a layer in whole runs; one sends ten times this.")
    ] = "4MB",
    repeats: Annotated[
        int, Option(metavar="N", help="Samples of coding; whole runs take a third as many.")
    ] = 9,
    seed: flags.Seed = 1,
    out: Annotated[
        Path | None, Option(metavar="DIR", help="Keep result.json and a plot here.")
    ] = None,
    overwrite: flags.Overwrite = False,
    json: flags.Json = False,
) -> None:
    """Measure the codec beside its peers, and whole runs beside a bare socket loop."""
    from ..benchmarks.benching import bench  # other commands need not wait for these
    from .bench_summary import print_summary

    with progress_bar() as progress:
        result = bench(
            only=only,
            quick=quick,
            fields=field or ((8,) if quick else (8, 16)),
            symbols=symbols or ((32,) if quick else (16, 32, 64, 128)),
            symbol_sizes=symbol_size or ((1024,) if quick else (1024, 8192)),
            kernels=kernel or (),
            size=size,
            repeats=repeats,
            seed=seed,
            out=out,
            overwrite=overwrite,
            progress=progress or (lambda stage, done: None),
        )
    if json:
        print_json(result.to_json())
    else:
        print_summary(result, with_targets=targets)
        if out is not None and result.ok:
            say(f"Saved in {out}")
    exit_with(result.ok, result.failures)
