"""The folder that a study writes. result.json comes last, so it marks a finished one."""

import csv
from collections.abc import Iterable, Iterator, Mapping
from contextlib import closing, contextmanager
from dataclasses import astuple, fields
from pathlib import Path
from typing import Any

from ..errors import InputError
from ..results.folder import RESULT
from .checkpoint import Checkpoint, Finished
from .result import Point
from .trials import Shape

CHECKPOINT = "checkpoint.jsonl"
POINTS = "points.csv"
_PLOTS = "layers-*-by-*.png"


@contextmanager
def claim(
    folder: Path, overwrite: bool, settings: Mapping[str, Any], work: Mapping[Shape, int]
) -> Iterator[tuple[Checkpoint, Finished]]:
    """Unfinished work with these settings is resumed, even with `overwrite`."""
    try:
        if folder.exists() and not folder.is_dir():
            raise InputError(f"--out {folder}: that is a file, not a folder")
        _refuse_results(folder, overwrite)
        folder.mkdir(parents=True, exist_ok=True)
        checkpoint = Checkpoint(folder / CHECKPOINT)
    except OSError as error:
        raise InputError(f"--out {folder}: {error.strerror}") from None
    with closing(checkpoint):
        _refuse_results(folder, overwrite)  # another sweep may have finished before we had the lock
        try:
            is_finished = (folder / RESULT).exists()
            finished = (
                checkpoint.restart(settings) if is_finished else checkpoint.resume(settings, work)
            )
        except InputError:
            if not overwrite:
                raise
            finished = checkpoint.restart(settings)
        if overwrite:
            for path in _results(folder):
                path.unlink()
        yield checkpoint, finished


def write_points(file: Path, points: Iterable[Point]) -> None:
    with file.open("w", newline="", encoding="utf-8") as stream:
        writer = csv.writer(stream, lineterminator="\n")
        writer.writerow(field.name for field in fields(Point))
        for point in points:
            writer.writerow(round(v, 3) if isinstance(v, float) else v for v in astuple(point))


def _results(folder: Path) -> list[Path]:
    paths = (folder / RESULT, folder / POINTS, *sorted(folder.glob(_PLOTS)))
    return [path for path in paths if path.exists()]


def _refuse_results(folder: Path, overwrite: bool) -> None:
    is_unfinished = (folder / CHECKPOINT).exists() and not (folder / RESULT).exists()
    if not overwrite and not is_unfinished and (earlier := _results(folder)):
        raise InputError(
            f"--out {folder}: {earlier[0].name} is already there; "
            "choose another folder or add --overwrite"
        )
