"""`run`: check everything, then emulate and verify."""

import shutil
import tempfile
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import TypedDict, Unpack, cast

from ..nodes.pushback.negotiator import Schedule
from ..topologies import Topology
from ..topologies.model import CONDITION_KEYS
from ..topologies.units import Quantity, QuantityError, parse_conditions, parse_size
from .emulation import output, settings
from .emulation.design import design
from .emulation.emulation import Emulation, Progress
from .emulation.result import RunResult
from .errors import InputError
from .payloads import layers
from .planning import TopologyLike, as_topology

DEFAULT_SIZE = "1MB"


class ConditionOptions(TypedDict, total=False):
    """Conditions for every link, written as in a topology file: loss="5%", delay="10ms"."""

    loss: str | None
    burst: float | None
    delay: str | None
    jitter: str | None
    reorder: str | None
    duplicate: str | None
    corrupt: str | None
    rate: str | None
    queue: int | None


def run(
    topology: TopologyLike,
    *,
    scheme: str = "min-cut",
    schedule: Schedule = "sequential",
    seed: int = 1,
    layer_files: Sequence[str | PathLike[str]] = (),
    size: int | str | None = None,
    field: int = 8,
    symbols: int = settings.DEFAULT_SYMBOLS,
    symbol_size: int | None = None,
    max_datagram: int = settings.DEFAULT_DATAGRAM,
    kernel: str | None = None,
    out: str | PathLike[str] | None = None,
    overwrite: bool = False,
    progress: Progress | None = None,
    **conditions: Unpack[ConditionOptions],
) -> RunResult:
    """Send the layers through a network of real processes, and verify what each receiver wrote.

    Bad input raises InputError or TopologyError before any process starts. A run that fails
    returns a result whose `ok` is false. `progress` is called with a stage and a fraction.
    """
    network = _with_conditions(as_topology(topology), conditions)
    settings.check_size(network)
    resolved = settings.resolve(
        network.layers,
        scheme=scheme,
        schedule=schedule,
        seed=seed,
        field=field,
        symbols=symbols,
        symbol_size=symbol_size,
        max_datagram=max_datagram,
        kernel=kernel,
    )
    if layer_files and size is not None:
        raise InputError("--size is for random layers, so it cannot go with --layer")
    with tempfile.TemporaryDirectory(prefix="layercast-") as temporary:
        scratch = Path(temporary)
        folder = scratch if out is None else Path(out).absolute()
        if layer_files:
            payload = layers.from_files([Path(file) for file in layer_files], network.layers)
        else:
            payload = layers.random_in(scratch, network.layers, _size(size))
        emulation = Emulation(design(network, resolved), payload)
        copies = sum(sum(payload.lengths[: r.planned]) for r in emulation.plan.receivers.values())
        _check_space([(scratch, 0 if layer_files else sum(payload.lengths)), (folder, copies)])
        if out is not None:
            output.claim(Path(out), overwrite, payload.files)

        def prepare() -> None:
            if not layer_files:
                layers.fill(payload, seed)

        try:
            result = emulation.run(folder, scratch, prepare, progress or (lambda stage, done: None))
        except KeyboardInterrupt:
            # Half-written layers would look like a result, and would block the next try.
            shutil.rmtree(folder / output.RECEIVED, ignore_errors=True)
            raise
    return result if out is None else _saved(result, folder / output.RESULT)


def _with_conditions(topology: Topology, options: ConditionOptions) -> Topology:
    for key in options.keys() - set(CONDITION_KEYS):
        raise TypeError(f"run() got an unexpected keyword argument {key!r}")
    try:
        conditions = parse_conditions(cast("Mapping[str, Quantity | None]", options))
    except QuantityError as error:
        raise InputError(f"--{error}") from None
    return topology.with_conditions(conditions)


def _size(size: int | str | None) -> int:
    try:
        return parse_size(DEFAULT_SIZE if size is None else size)
    except QuantityError as error:
        raise InputError(f"--size: {error}") from None


def _check_space(needs: Sequence[tuple[Path, int]]) -> None:
    by_disk: Counter[int] = Counter()
    for folder, size in needs:
        existing = next(path for path in (folder, *folder.parents) if path.exists())
        disk = existing.stat().st_dev
        by_disk[disk] += size
        if by_disk[disk] > (free := shutil.disk_usage(existing).free):
            raise InputError(
                f"not enough disk space: the run writes {by_disk[disk] / 1e6:,.1f} MB, and the "
                f"disk of {existing} has {free / 1e6:,.1f} MB free; send less, or use another "
                "disk with --out or TMPDIR"
            )


def _saved(result: RunResult, file: Path) -> RunResult:
    try:
        output.write_json(file, result.to_json())
    except OSError as error:
        failure = f"cannot write {file}: {error.strerror}"
        return replace(result, ok=False, failures=(*result.failures, failure))
    return result
