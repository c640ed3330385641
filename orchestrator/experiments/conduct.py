"""Carries out a study: hands its chunks to an executor, adds up what returns, and saves it."""

from collections.abc import Callable, Generator, Iterator, Mapping, Sequence
from concurrent.futures import BrokenExecutor, Executor, Future
from contextlib import ExitStack, closing
from dataclasses import dataclass, replace
from itertools import islice
from os import PathLike
from pathlib import Path
from queue import SimpleQueue
from typing import TYPE_CHECKING, Any, TypeVar

from ...nodes.process.system import usable_cores
from ..errors import InputError, whole_number
from ..results.claim import Claim, claimed
from ..results.folder import RESULT
from ..settings import Progress
from . import folder
from .estimates import Ratio
from .result import Point, SweepResult
from .study import Study
from .trials import ChunkResult, Shape, Sums, Variant, work
from .workers import Workers

if TYPE_CHECKING:
    from distributed import Client

MAX_PLOTS = 50
MAX_WORKERS = 1024
_IN_FLIGHT = 2 * MAX_WORKERS  # bounds the memory of a long study

Task = TypeVar("Task")
Answer = TypeVar("Answer")


@dataclass(frozen=True, kw_only=True)
class Arrangements:
    """Where the work is done and kept. None of it changes a number."""

    workers: int | None = None
    executor: Executor | None = None
    cluster: "str | Client | None" = None
    out: str | PathLike[str] | None = None
    overwrite: bool = False
    progress: Progress | None = None


def conduct(study: Study, how: Arrangements) -> SweepResult:
    study = replace(
        study,
        charts=study.charts[:MAX_PLOTS],
        notes=(*study.notes, *on_plots(len(study.charts), how)),
    )
    plots = tuple(chart.file_name for chart in study.charts)
    names = (RESULT, folder.POINTS, *plots)
    with ExitStack() as stack:
        executor = executor_for(how, stack)
        totals = _Totals(study)
        finished: dict[tuple[Shape, int], ChunkResult] = {}  # by shape and first trial
        claim = checkpoint = None
        if how.out is not None:
            claim = stack.enter_context(claimed(Path(how.out)))
            kept = folder.Work(
                study.settings, names, study.chunk_count, lambda r: _read(study, r), study.inputs
            )
            checkpoint, finished = stack.enter_context(
                folder.checkpointed(claim, kept, how.overwrite)
            )
        for (shape, first), chunk_result in finished.items():
            totals.add(shape, first, chunk_result)
        notes = study.notes
        if finished:
            notes += (f"resumed with {totals.share_done:.0%} of the trials done",)
        chunks = (c for c in study.chunks() if (c.shape, c.trials.start) not in finished)
        try:
            for chunk, answer in stack.enter_context(closing(answers(executor, work, chunks))):
                first = chunk.trials.start
                if checkpoint:
                    checkpoint.add({"shape": chunk.shape, "first": first, **answer._asdict()})
                totals.add(chunk.shape, first, answer)
                if how.progress:
                    how.progress("Trials", totals.share_done)
        except BrokenExecutor as error:
            return totals.result(notes, stopped(error, how))
        result = totals.result(notes)
        if claim is None:
            return result
        return saved(
            replace(result, plots=plots), claim, names, lambda out: _write(result, study, out)
        )


def executor_for(how: Arrangements, stack: ExitStack, most_workers: int | None = None) -> Executor:
    workers = how.workers
    if workers is not None:
        workers = whole_number("--workers", workers, 1, MAX_WORKERS)
    if sum(each is not None for each in (workers, how.executor, how.cluster)) > 1:
        other = "--cluster" if how.cluster is not None else "an executor"
        raise InputError(f"{other} has its own workers, so give only one of the two")
    if how.cluster is not None:
        from ..cluster.connecting import connected

        reached = stack.enter_context(connected(how.cluster))
        from ..cluster.executor import ClusterExecutor  # once Dask is known to be there

        return stack.enter_context(ClusterExecutor(reached))
    if how.executor is not None:
        return how.executor
    local = Workers(min(workers or usable_cores(), most_workers or MAX_WORKERS))
    stack.callback(local.shutdown, cancel_futures=True)
    return local


def on_plots(count: int, how: Arrangements) -> list[str]:
    is_cut = count > MAX_PLOTS and how.out is not None
    return [f"only the first {MAX_PLOTS} of {count:,} plots are drawn"] if is_cut else []


def stopped(error: Exception, how: Arrangements) -> str:
    advice = "" if how.out is None else f"; the same command resumes from {how.out}"
    return f"the sweep stopped because {'of ' * isinstance(error, InputError)}{error}{advice}"


def answers(
    executor: Executor, function: Callable[[Task], Answer], tasks: Iterator[Task]
) -> Generator[tuple[Task, Answer], None, None]:
    pending: dict[Future[Answer], Task] = {}
    returned: SimpleQueue[Future[Answer]] = SimpleQueue()
    try:
        while True:
            for task in islice(tasks, _IN_FLIGHT - len(pending)):
                future = executor.submit(function, task)
                pending[future] = task
                future.add_done_callback(returned.put)
            if not pending:
                return
            future = returned.get()
            yield pending.pop(future), future.result()
    finally:
        for future in pending:
            future.cancel()


def _read(study: Study, record: Mapping[str, Any]) -> tuple[tuple[Shape, int], ChunkResult]:
    shape = Shape(*record["shape"])
    sums = tuple(Sums(Ratio._make(happy), Ratio._make(rate)) for happy, rate in record["sums"])
    for ratio in (ratio for each in sums for ratio in each):
        if any(type(n) is not int for n in ratio) or not ratio.of or not 0 <= ratio.got <= ratio.of:
            raise ValueError
    if len(sums) != len(study.work[shape]):
        raise ValueError
    return (shape, record["first"]), ChunkResult(sums, tuple(record["failures"]))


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


def _write(result: SweepResult, study: Study, out: Path) -> None:
    from .plots import draw  # loads matplotlib, which is slow

    folder.write_points(out / folder.POINTS, result.points)
    for chart in study.charts:
        draw(chart, result.points, out / chart.file_name)


def saved(
    result: SweepResult, claim: Claim, names: Sequence[str], write: Callable[[Path], None]
) -> SweepResult:
    """`write` makes all the names but result.json."""
    try:
        claim.begin(names)
        write(claim.folder)
        listed = replace(result, files=(*names, folder.CHECKPOINT))
        claim.finish(listed.to_json())
    except OSError as error:
        failure = f"cannot write {error.filename or claim.folder}: {error.strerror}"
        return replace(result, ok=False, failures=(*result.failures, failure), plots=())
    return listed
