"""The folder that a study writes. result.json comes last, so it marks a finished one."""

from codecs import BOM_UTF8
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import ExitStack, closing, contextmanager
from dataclasses import astuple, dataclass, fields
from pathlib import Path
from typing import Any, Generic

from ..errors import InputError
from ..results.claim import Claim, as_bad_input
from ..results.folder import RESULT, UNFINISHED
from ..results.sheets import csv_text
from .checkpoint import Answer, Checkpoint, Key, Reader, is_checkpoint
from .result import Point

CHECKPOINT = "checkpoint.jsonl"
POINTS = "points.csv"


@dataclass(frozen=True)
class Work(Generic[Key, Answer]):
    settings: Mapping[str, Any]
    names: Sequence[str]  # of what is written once the trials are done
    lines: int  # that the checkpoint then has, after its first
    reader: Reader[Key, Answer]
    inputs: Sequence[Path] = ()


@contextmanager
def checkpointed(
    claim: Claim, work: Work[Key, Answer], overwrite: bool
) -> Iterator[tuple[Checkpoint, dict[Key, Answer]]]:
    """Make the folder ready. Unfinished work with these settings resumes, even with `overwrite`."""
    path, names = claim.folder / CHECKPOINT, work.names
    with ExitStack() as stack:
        with as_bad_input(claim.folder):
            checkpoint = None
            finished: dict[Key, Answer] = {}
            if CHECKPOINT not in claim.earlier and is_checkpoint(path):
                checkpoint = stack.enter_context(closing(Checkpoint(path)))
                try:
                    finished = checkpoint.read(work.settings, work.reader)
                except InputError:
                    if not overwrite:
                        raise
            if RESULT not in claim.earlier and len(finished) == work.lines:
                # It was stopped while saving, so what it had saved is part of the work to resume.
                if _holds_points(claim.folder / POINTS):
                    claim.adopt(names)
                overwrite = overwrite or claim.earlier <= {UNFINISHED, *names}
            claim.check(names if checkpoint else (*names, CHECKPOINT), overwrite, work.inputs)
            claim.clear()
            checkpoint = checkpoint or stack.enter_context(closing(Checkpoint(path)))
        if finished:
            checkpoint.resume()
        else:
            checkpoint.restart(work.settings)
        yield checkpoint, finished


def write_points(file: Path, points: Iterable[Point]) -> None:
    rows = ([round(v, 3) if isinstance(v, float) else v for v in astuple(p)] for p in points)
    file.write_bytes(csv_text([field.name for field in fields(Point)], rows).encode())


def _holds_points(file: Path) -> bool:
    if file.is_symlink() or not file.is_file():
        return False
    heading = ",".join(field.name for field in fields(Point)).encode()
    with file.open("rb") as stream:
        return stream.read(len(heading) + 3).removeprefix(BOM_UTF8).startswith(heading)
