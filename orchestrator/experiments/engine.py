"""Carries out a design: hands its batches to an executor, adds up what returns, and saves it."""

from collections.abc import Generator, Iterator, Sequence
from concurrent.futures import BrokenExecutor, Executor, Future
from contextlib import ExitStack, closing
from dataclasses import replace
from itertools import islice
from operator import itemgetter
from os import PathLike
from pathlib import Path
from queue import SimpleQueue
from typing import TYPE_CHECKING

from ...nodes.drivers.system import usable_cores
from ..emulation.progress import Progress
from ..errors import InputError, whole_number
from ..results.claim import Claim, claimed
from ..results.folder import RESULT
from . import tables
from .checkpoint import CHECKPOINT, Finished, record, resumed_or_begun
from .design import Batch, Design
from .estimates import on_doubts
from .inputs import UnreachableInput
from .points import on_times, point_of
from .result import SweepResult
from .tally import Tally
from .trials import measure
from .workers import Workers

if TYPE_CHECKING:
    from distributed import Client

MAX_PLOTS = 50
MAX_WORKERS = 1024
_IN_FLIGHT = 2 * MAX_WORKERS  # bounds the memory of a long sweep


def carry_out(
    design: Design,
    *,
    workers: int | None = None,
    executor: Executor | None = None,
    cluster: "str | Client | None" = None,
    out: str | PathLike[str] | None = None,
    overwrite: bool = False,
    progress: Progress | None = None,
) -> SweepResult:
    """The keywords say where the work is done and kept. None of them changes a number."""
    notes = list(design.notes)
    if len(design.charts) > MAX_PLOTS and out is not None:
        notes.append(f"only the first {MAX_PLOTS} of {len(design.charts):,} plots are drawn")
        design = replace(design, charts=dict(islice(design.charts.items(), MAX_PLOTS)))
    if workers is not None:
        workers = whole_number("--workers", workers, 1, MAX_WORKERS)
    if sum(each is not None for each in (workers, executor, cluster)) > 1:
        other = "--cluster" if cluster is not None else "an executor"
        raise InputError(f"{other} has its own workers, so give only one of the two")
    if design.takes_turns:
        notes.append("runs on the real or the slow clock go one at a time on each machine")
        workers = 1
    tallies = [Tally() for _ in design.cells]
    done, total = 0, design.trials * len(design.cells)
    with ExitStack() as stack:
        executor = executor or _own_executor(workers, cluster, stack)
        claim = checkpoint = None
        finished: Finished = {}
        if out is not None:
            claim = stack.enter_context(claimed(Path(out)))
            opened = resumed_or_begun(claim, design, _file_names(design), overwrite)
            checkpoint, finished = stack.enter_context(opened)
        for (cell, _), tally in finished.items():
            done += tallies[cell].add(tally)
        if finished:
            notes.append(f"resumed with {done / total:.0%} of the trials done")
        answers = stack.enter_context(closing(_answers(executor, _still_to_do(design, finished))))
        try:
            for batch, answer in answers:
                if checkpoint:
                    record(checkpoint, batch, answer)
                for cell, tally in answer.items():
                    done += tallies[cell].add(tally)
                if progress:
                    progress("Trials", done / total)
        except (BrokenExecutor, UnreachableInput) as error:
            cause = f"of {error}" if isinstance(error, UnreachableInput) else error
            advice = "" if out is None else f"; the same command resumes from {out}"
            return _result(design, tallies, notes, f"the sweep stopped because {cause}{advice}")
        result = _result(design, tallies, notes)
        return _saved(result, design, tallies, claim) if claim else result


def _own_executor(
    workers: int | None, cluster: "str | Client | None", stack: ExitStack
) -> Executor:
    if cluster is not None:
        from ..emulation.cluster.connecting import connected

        reached = stack.enter_context(connected(cluster))
        from .cluster_workers import ClusterExecutor  # once Dask is known to be there

        return stack.enter_context(ClusterExecutor(reached))
    local = Workers(workers or usable_cores())
    stack.callback(local.shutdown, cancel_futures=True)
    return local


def _still_to_do(design: Design, finished: Finished) -> Iterator[Batch]:
    for batch in design.batches():
        first = batch.trials.start
        if cells := {n: cell for n, cell in batch.cells.items() if (n, first) not in finished}:
            yield batch._replace(cells=cells)


def _answers(
    executor: Executor, batches: Iterator[Batch]
) -> Generator[tuple[Batch, dict[int, Tally]], None, None]:
    """Give each batch with its tallies, in the order in which they finish."""
    pending: dict[Future[dict[int, Tally]], Batch] = {}
    returned: SimpleQueue[Future[dict[int, Tally]]] = SimpleQueue()
    try:
        while True:
            for batch in islice(batches, _IN_FLIGHT - len(pending)):
                future = executor.submit(measure, batch)
                pending[future] = batch
                future.add_done_callback(returned.put)
            if not pending:
                return
            future = returned.get()
            yield pending.pop(future), future.result()
    finally:
        for future in pending:
            future.cancel()


def _result(
    design: Design, tallies: Sequence[Tally], notes: Sequence[str], *last_failure: str
) -> SweepResult:
    points, placed = [], []
    for number, (cell, tally) in enumerate(zip(design.cells, tallies, strict=True)):
        if tally.scored or tally.failed:
            points.append(point_of(cell, tally))
        # A plain checkpoint knows only the size at which a trial failed, and not the cell.
        group = cell.network.shape if cell.is_plain else number
        placed += [((group, trial), text) for trial, text in tally.failures]
    failures = (*(text for _, text in sorted(placed, key=itemgetter(0))), *last_failure)
    return SweepResult(
        ok=not failures,
        failures=failures,
        seed=design.settings["seed"],
        settings=design.settings,
        points=tuple(points),
        plots=(),
        notes=(*notes, *on_doubts([point.doubtful_intervals for point in points])),
        times=tuple(on_times(points)),
        _charts=tuple(design.charts.values()) if len(points) == len(design.cells) else (),
    )


def _file_names(design: Design) -> tuple[str, ...]:
    """The files that are written once the trials are done."""
    if design.is_plain:
        return (RESULT, tables.POINTS, *design.charts)
    return (RESULT, tables.POINTS, tables.RUNS, *design.charts)


def _saved(
    result: SweepResult, design: Design, tallies: Sequence[Tally], claim: Claim
) -> SweepResult:
    from .plots import draw  # loads matplotlib, which is slow

    names, out = _file_names(design), claim.folder
    try:
        claim.begin(names)
        (out / tables.POINTS).write_bytes(tables.points_table(design, result.points))
        if tables.RUNS in names:
            (out / tables.RUNS).write_bytes(tables.runs_table(design, tallies))
        for name, chart in design.charts.items():
            draw(chart, result, out / name)
        listed = replace(result, plots=tuple(design.charts), files=(*names, CHECKPOINT))
        claim.finish(listed.to_json())
    except OSError as error:
        failure = f"cannot write {error.filename or out}: {error.strerror}"
        return replace(result, ok=False, failures=(*result.failures, failure))
    return listed
