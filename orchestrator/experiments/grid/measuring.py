"""What a worker does: plans or runs one scheme on one trial's network."""

import fcntl
import os
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import lru_cache
from math import inf
from pathlib import Path
from socket import gethostname
from typing import NamedTuple

from ....topologies import Topology, TopologyError
from ....topologies.cuts import min_cuts
from ...errors import InputError
from ...results import wording
from ...running import run
from ...schemes.problem import Problem, Scheme
from ...solving import solve
from ..trials import trial_seed, unproved
from .networks import Network
from .options import InputFile, Options, digest


@dataclass(frozen=True, kw_only=True)
class Cell:
    """The settings of one point."""

    network: Network
    scheme: Scheme
    varied: Options  # as they are shown
    options: Options  # of `run`, or of a Problem
    files: tuple[InputFile, ...]
    seed: int

    @property
    def clock(self) -> str | None:
        """None for a cell that is only planned."""
        return self.options.get("clock")

    @property
    def is_timed_by_the_machine(self) -> bool:
        return self.clock in ("real", "slow")


class Job(NamedTuple):
    number: int  # of the cell
    trial: int  # counted from 1
    cell: Cell
    takes_turns: bool  # with the sweep's other jobs on the same machine


class Received(NamedTuple):
    receiver: str
    min_cut: int
    planned_layers: int
    received_layers: int
    verified_bytes: int | None = None
    goodput_mbit_s: float | None = None
    latency_median_seconds: float | None = None
    latency_p99_seconds: float | None = None


class Measured(NamedTuple):
    failures: tuple[str, ...]
    receivers: tuple[Received, ...] = ()  # none if the run could not start
    source: str | None = None
    link_packets: int | None = None
    trusted: bool | None = None


class UnreachableInput(InputError):
    """No fault of a run, so it stops the sweep and is not recorded."""


def measure(job: Job) -> Measured:
    cell, seed = job.cell, trial_seed(job.cell.seed, job.trial)
    for file in cell.files:
        _check(file)
    try:
        topology = cell.network.of_trial(seed)
        if cell.clock is None:
            return _planned(cell, topology, seed)
        if (base := topology.layer_units[0]) > 1 and not topology.events:
            cuts = min_cuts(topology, topology.receivers)
            if max(cuts.values()) < base:  # an unlucky draw has nothing to run, and is no failure
                unserved = tuple(Received(name, cut, 0, 0) for name, cut in cuts.items())
                return Measured((), unserved, topology.source, link_packets=0)
        with _turn(job):
            return _run(cell, topology, seed)
    except (InputError, TopologyError) as error:  # the settings were checked, so it is this trial's
        return Measured((str(error),))


def _planned(cell: Cell, topology: Topology, seed: int) -> Measured:
    # With a time limit, the numbers would depend on the machine and its load.
    problem = Problem(topology, seed, time_limit=inf, **cell.options)
    found = solve(cell.scheme, problem).folded
    receivers = tuple(
        Received(name, problem.unit_cuts[name], found.layers[name], found.layers[name])
        for name in topology.receivers
    )
    return Measured(tuple(unproved(found.is_optimal, found.notes)), receivers, topology.source)


def _run(cell: Cell, topology: Topology, seed: int) -> Measured:
    result = run(topology, scheme=cell.scheme, seed=seed, **cell.options)
    stored = result.to_json()
    goodputs = wording.goodputs(stored)
    receivers = tuple(
        Received(
            name,
            each.min_cut,
            each.planned,
            each.layers,
            each.verified_bytes,
            goodputs[name],
            each.latency_seconds.median if each.latency_seconds else None,
            each.latency_seconds.p99 if each.latency_seconds else None,
        )
        for name, each in result.receivers.items()
    )
    failures = (*result.failures, *unproved(result.is_optimal, result.notes))
    packets = wording.link_packets(stored)
    return Measured(failures, receivers, result.source, packets, result.timing.trusted)


@contextmanager
def _turn(job: Job) -> Iterator[None]:
    """A run that the machine times has it to itself, whichever executor started the workers."""
    if not job.takes_turns:
        yield
        return
    file = Path(tempfile.gettempdir(), f"layercast-turns-{os.getuid()}.lock")
    descriptor = os.open(file, os.O_RDWR | os.O_CREAT | os.O_NOFOLLOW, 0o600)
    try:
        is_alone = job.cell.is_timed_by_the_machine
        fcntl.flock(descriptor, fcntl.LOCK_EX if is_alone else fcntl.LOCK_SH)
        yield
    finally:
        os.close(descriptor)


def _check(file: InputFile) -> None:
    try:
        status = Path(file.path).stat()
        if _digest(file.path, status.st_size, status.st_mtime_ns) == file.sha256:
            return
        cause = "it is not the file that the sweep began with"
    except OSError as error:
        cause = str(error.strerror)
    raise UnreachableInput(
        f"{file.path} on {gethostname()}: {cause}; every worker needs the same file at that path"
    )


@lru_cache(256)
def _digest(path: str, *_version: int) -> str:
    return digest(Path(path))
