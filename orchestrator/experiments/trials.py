"""What a worker does: draws each trial's network, and plans or runs each scheme on it."""

import fcntl
import os
import tempfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from math import inf
from pathlib import Path

from ...topologies import Topology, TopologyError
from ...topologies.cuts import min_cuts
from ..errors import InputError
from ..planning.schemes.problem import Problem
from ..planning.solve import solve
from ..results.figures import AVERAGED, link_packets
from ..results.quality import BY_ITS_DEADLINE
from .design import Batch, Cell, trial_seed
from .inputs import check_unchanged
from .tally import Measured, Received, Tally


def measure(batch: Batch) -> dict[int, Tally]:
    """Do the batch's trials, and give a tally for each cell's number."""
    tallies = {number: Tally() for number in batch.cells}
    for trial in batch.trials:
        shared: Problem | None = None  # so that the min-cuts are found once
        for number, cell in batch.cells.items():
            seed = trial_seed(cell.seed, trial)
            for file in cell.files:
                check_unchanged(file)
            try:
                if cell.clock:
                    with _turn(batch, cell):
                        measured = _run(cell, cell.network.of_trial(seed), seed)
                else:
                    # With a time limit, the numbers would depend on the machine and its load.
                    shared = shared or Problem(cell.network.of_trial(seed), seed, time_limit=inf)
                    measured = _planned(cell, shared.variant(**cell.options))
            except (InputError, TopologyError) as error:
                if cell.is_plain and not cell.clock:
                    raise  # a faulty scheme would otherwise be reported thousands of times
                # The settings were checked, so the cause lies with this trial.
                scored = _unserved(cell.network.of_trial(seed)) if cell.is_plain else ()
                measured = Measured((str(error),), scored)
            tallies[number].add_trial(cell, trial, measured)
    return tallies


def _unserved(topology: Topology) -> tuple[Received, ...]:
    cuts = min_cuts(topology, topology.receivers)
    return tuple(Received(name, cut, 0, 0) for name, cut in cuts.items())


def _planned(cell: Cell, problem: Problem) -> Measured:
    found, topology = solve(cell.scheme, problem).folded, problem.topology
    receivers = tuple(
        Received(name, problem.unit_cuts[name], layers, layers)
        for name in topology.receivers
        for layers in [found.layers.get(name, 0)]
    )
    return Measured(_unproved(found.is_optimal, found.notes), receivers, topology.source)


def _run(cell: Cell, topology: Topology, seed: int) -> Measured:
    from ..emulation.run import run_trial  # planned trials need not wait for the emulator

    if (base := topology.layer_units[0]) > 1 and not (topology.events or topology.layer_rates):
        unserved = _unserved(topology)
        if all(each.min_cut < base for each in unserved):  # an unlucky draw, which is no failure
            return Measured((), unserved, topology.source, link_packets=0)
    result = run_trial(topology, scheme=cell.scheme, seed=seed, **cell.options)
    stored = result.to_json()
    figures = [figure.to_average(stored) for figure in AVERAGED]
    receivers = tuple(
        Received(
            name,
            each.min_cut,
            each.planned,
            each.layers,
            each.verified_bytes,
            tuple(values[name] for values in figures),
        )
        for name, each in result.receivers.items()
    )
    # A viewer who got nothing in time scores badly. To drop the trial would flatter the scheme.
    faults = (failure for failure in result.failures if not failure.endswith(BY_ITS_DEADLINE))
    failures = (*faults, *_unproved(result.is_optimal, result.notes))
    return Measured(failures, receivers, result.source, link_packets(stored), result.timing.trusted)


def _unproved(is_optimal: bool | None, notes: Sequence[str]) -> tuple[str, ...]:
    """A search that was cut short must not pass for the optimum."""
    return ("; ".join(notes),) if is_optimal is False else ()


@contextmanager
def _turn(batch: Batch, cell: Cell) -> Iterator[None]:
    """A run that the machine times has it to itself, whichever executor started the workers."""
    if not batch.takes_turns:
        yield
        return
    file = Path(tempfile.gettempdir(), f"layercast-turns-{os.getuid()}.lock")
    descriptor = os.open(file, os.O_RDWR | os.O_CREAT | os.O_NOFOLLOW, 0o600)
    try:
        fcntl.flock(descriptor, fcntl.LOCK_EX if cell.is_timed_by_the_machine else fcntl.LOCK_SH)
        yield
    finally:
        os.close(descriptor)
