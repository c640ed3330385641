"""Carries out a study: hands its chunks to an executor, adds up what returns, and saves it."""

from collections.abc import Generator, Iterator
from concurrent.futures import BrokenExecutor, Executor, Future
from contextlib import ExitStack, closing
from dataclasses import replace
from itertools import islice
from os import PathLike
from pathlib import Path
from queue import SimpleQueue
from typing import TYPE_CHECKING

from ..errors import InputError, whole_number
from ..results.claim import Claim, claimed
from ..settings import Progress
from . import folder
from .checkpoint import Finished
from .result import Point, SweepResult
from .study import Study
from .trials import Chunk, ChunkResult, Shape, Sums, Variant, work
from .workers import Workers, usable_cores

if TYPE_CHECKING:
    from distributed import Client

MAX_WORKERS = 1024
_IN_FLIGHT = 2 * MAX_WORKERS  # bounds the memory of a long study


def conduct(
    study: Study,
    *,
    workers: int | None,
    executor: Executor | None,
    cluster: "str | Client | None" = None,
    out: str | PathLike[str] | None,
    overwrite: bool,
    progress: Progress | None,
) -> SweepResult:
    if workers is not None:
        workers = whole_number("--workers", workers, 1, MAX_WORKERS)
    if sum(each is not None for each in (workers, executor, cluster)) > 1:
        other = "--cluster" if cluster is not None else "an executor"
        raise InputError(f"{other} has its own workers, so give only one of the two")
    with ExitStack() as stack:
        if cluster is not None:
            from ..cluster.connecting import connected

            reached = stack.enter_context(connected(cluster))
            from ..cluster.executor import ClusterExecutor  # once Dask is known to be there

            executor = stack.enter_context(ClusterExecutor(reached))
        totals = _Totals(study)
        finished: Finished = {}
        claim = checkpoint = None
        if out is not None:
            claim = stack.enter_context(claimed(Path(out)))
            checkpoint, finished = stack.enter_context(folder.checkpointed(claim, study, overwrite))
        for (shape, first), chunk_result in finished.items():
            totals.add(shape, first, chunk_result)
        notes = study.notes
        if finished:
            notes += (f"resumed with {totals.share_done:.0%} of the trials done",)
        if executor is None:
            executor = Workers(workers or usable_cores())
            stack.callback(executor.shutdown, cancel_futures=True)
        chunks = (c for c in study.chunks() if (c.shape, c.trials.start) not in finished)
        try:
            for chunk, chunk_result in stack.enter_context(
                closing(_chunk_results(executor, chunks))
            ):
                if checkpoint:
                    checkpoint.add(chunk, chunk_result)
                totals.add(chunk.shape, chunk.trials.start, chunk_result)
                if progress:
                    progress("Trials", totals.share_done)
        except BrokenExecutor as error:
            advice = "" if out is None else f"; the same command resumes from {out}"
            return totals.result(notes, f"the sweep stopped because {error}{advice}")
        result = totals.result(notes)
        return result if claim is None else _saved(result, study, claim)


def _chunk_results(
    executor: Executor, chunks: Iterator[Chunk]
) -> Generator[tuple[Chunk, ChunkResult], None, None]:
    pending: dict[Future[ChunkResult], Chunk] = {}
    returned: SimpleQueue[Future[ChunkResult]] = SimpleQueue()
    try:
        while True:
            for chunk in islice(chunks, _IN_FLIGHT - len(pending)):
                future = executor.submit(work, chunk)
                pending[future] = chunk
                future.add_done_callback(returned.put)
            if not pending:
                return
            future = returned.get()
            yield pending.pop(future), future.result()
    finally:
        for future in pending:
            future.cancel()


class _Totals:
    def __init__(self, study: Study) -> None:
        self._study = study
        self._sums = {shape: [Sums()] * len(variants) for shape, variants in study.work.items()}
        self._failures: dict[tuple[Shape, int], tuple[str, ...]] = {}
        self._trials = 0

    @property
    def share_done(self) -> float:
        return self._trials / (self._study.trials * len(self._sums))

    def add(self, shape: Shape, first: int, chunk_result: ChunkResult) -> None:
        pairs = zip(self._sums[shape], chunk_result.sums, strict=True)
        self._sums[shape] = [total.plus(more) for total, more in pairs]
        self._trials += chunk_result.sums[0].happy.trials
        if chunk_result.failures:
            self._failures[shape, first] = chunk_result.failures

    def result(self, notes: tuple[str, ...], *last_failure: str) -> SweepResult:
        failures = [text for _, texts in sorted(self._failures.items()) for text in texts]
        return SweepResult(
            ok=not failures and not last_failure,
            failures=(*failures, *last_failure),
            seed=self._study.seed,
            settings=self._study.settings,
            points=tuple(
                _point(shape, variant, sums)
                for shape, variants in self._study.work.items()
                for variant, sums in zip(variants, self._sums[shape], strict=True)
                if sums.happy.trials
            ),
            plots=(),
            notes=notes,
        )


def _point(shape: Shape, variant: Variant, sums: Sums) -> Point:
    happy, rate = sums.happy.estimate(), sums.rate.estimate()
    return Point(
        **variant._asdict(),
        **shape._asdict(),
        trials=sums.happy.trials,
        happy_percent=happy.value,
        happy_low=happy.low,
        happy_high=happy.high,
        rate_percent=rate.value,
        rate_low=rate.low,
        rate_high=rate.high,
    )


def _saved(result: SweepResult, study: Study, claim: Claim) -> SweepResult:
    from .plots import draw  # loads matplotlib, which is slow

    out, names = claim.folder, folder.saved_files(study)
    try:
        claim.begin(names)
        folder.write_points(out / folder.POINTS, result.points)
        for chart in study.charts:
            draw(chart, result.points, out / chart.file_name)
        plots = tuple(chart.file_name for chart in study.charts)
        result = replace(result, plots=plots, files=(*names, folder.CHECKPOINT))
        claim.finish(result.to_json())
    except OSError as error:
        failure = f"cannot write {error.filename or out}: {error.strerror}"
        return replace(result, ok=False, failures=(*result.failures, failure))
    return result
