"""The folder that a study writes. result.json comes last, so it marks a finished one."""

import csv
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, closing, contextmanager
from dataclasses import astuple, fields
from pathlib import Path

from ..errors import InputError
from ..results.claim import Claim, as_bad_input
from ..results.folder import RESULT, UNFINISHED
from .checkpoint import Checkpoint, Finished, is_checkpoint
from .result import Point
from .study import Study

CHECKPOINT = "checkpoint.jsonl"
POINTS = "points.csv"


def saved_files(study: Study) -> tuple[str, ...]:
    """What is written once the trials are done."""
    return (RESULT, POINTS, *(chart.file_name for chart in study.charts))


@contextmanager
def checkpointed(
    claim: Claim, study: Study, overwrite: bool
) -> Iterator[tuple[Checkpoint, Finished]]:
    """Make the folder ready. Unfinished work with these settings resumes, even with `overwrite`."""
    path, names = claim.folder / CHECKPOINT, saved_files(study)
    with ExitStack() as stack:
        with as_bad_input(claim.folder):
            checkpoint = None
            finished: Finished = {}
            if CHECKPOINT not in claim.earlier and is_checkpoint(path):
                checkpoint = stack.enter_context(closing(Checkpoint(path)))
                widths = {shape: len(variants) for shape, variants in study.work.items()}
                try:
                    finished = checkpoint.read(study.settings, widths)
                except InputError:
                    if not overwrite:
                        raise
            if RESULT not in claim.earlier and _is_complete(study, finished):
                # It was stopped while saving, so what it had saved is part of the work to resume.
                if _holds_points(claim.folder / POINTS):
                    claim.adopt(names)
                overwrite = overwrite or claim.earlier <= {UNFINISHED, *names}
            claim.check(names if checkpoint else (*names, CHECKPOINT), overwrite)
            claim.clear()
            checkpoint = checkpoint or stack.enter_context(closing(Checkpoint(path)))
        if finished:
            checkpoint.resume()
        else:
            checkpoint.restart(study.settings)
        yield checkpoint, finished


def write_points(file: Path, points: Iterable[Point]) -> None:
    with file.open("w", newline="", encoding="utf-8") as stream:
        writer = csv.writer(stream, lineterminator="\n")
        writer.writerow(field.name for field in fields(Point))
        for point in points:
            writer.writerow(round(v, 3) if isinstance(v, float) else v for v in astuple(point))


def _is_complete(study: Study, finished: Finished) -> bool:
    return all((chunk.shape, chunk.trials.start) in finished for chunk in study.chunks())


def _holds_points(file: Path) -> bool:
    if file.is_symlink() or not file.is_file():
        return False
    heading = ",".join(field.name for field in fields(Point)).encode()
    with file.open("rb") as stream:
        return stream.read(len(heading)) == heading
