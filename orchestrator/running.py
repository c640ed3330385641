"""`run` and `compare`: check everything, then emulate and verify."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, TypeVar, Unpack, cast

from ..topologies import Topology
from ..topologies.model.conditions import CONDITION_KEYS, parse_conditions
from ..topologies.units import Quantity, QuantityError
from . import settings
from .capture.merging import check_target
from .emulation.emulation import Emulation
from .emulation.scenario import prepare
from .errors import InputError
from .payloads.choosing import choose
from .planning import TopologyLike, as_topology
from .results import folder
from .settings import Progress, RunOptions
from .sites import site_for

if TYPE_CHECKING:
    from .results.run import Comparison, RunResult

_Result = TypeVar("_Result", "RunResult", "Comparison")


def run(
    topology: TopologyLike,
    *,
    scheme: str = "min-cut",
    out: str | PathLike[str] | None = None,
    overwrite: bool = False,
    progress: Progress | None = None,
    **options: Unpack[RunOptions],
) -> "RunResult":
    """Send the layers through a network of real processes, and verify what each receiver wrote.

    `options` are those of `layercast run`, such as size="4MB", loss="5%" and seed=2.
    Bad input raises InputError or TopologyError before any process starts, and a cluster that
    cannot be used raises ClusterError. A run that fails returns a result whose `ok` is false.
    `progress` is called with a stage and a fraction.
    """
    (result,) = _run_each(topology, {scheme: ""}, out, overwrite, progress, options)
    return result


def compare(
    topology: TopologyLike,
    schemes: Sequence[str],
    *,
    out: str | PathLike[str] | None = None,
    overwrite: bool = False,
    progress: Progress | None = None,
    **options: Unpack[RunOptions],
) -> "Comparison":
    """Like `run`, for each scheme in turn. Each gets a folder of its own in `out`."""
    if isinstance(schemes, str) or not schemes:
        raise InputError('schemes must be a list of names, such as ["min-cut", "steiner"]')
    results = _run_each(topology, {s: s for s in schemes}, out, overwrite, progress, options)
    from .results.run import Comparison

    comparison = Comparison(
        ok=all(result.ok for result in results),
        failures=tuple(f"{r.scheme}: {failure}" for r in results for failure in r.failures),
        runs={result.scheme: result for result in results},
    )
    return comparison if out is None else _saved(comparison, Path(out))


def _run_each(
    topology: TopologyLike,
    subfolders: Mapping[str, str],
    out: str | PathLike[str] | None,
    overwrite: bool,
    progress: Progress | None,
    options: RunOptions,
) -> "list[RunResult]":
    for key in options.keys() - RunOptions.__optional_keys__:
        raise TypeError(f"unexpected keyword argument {key!r}")
    given = options.get("layer_files")
    files = len(given) if isinstance(given, list | tuple) else 0
    network = _with_conditions(as_topology(topology, files or None), options)
    pcaps = {scheme: _pcap(options, label, out, overwrite) for scheme, label in subfolders.items()}
    resolve = partial(settings.resolve, network.layers, next(iter(subfolders)))
    resolve(options)  # a mistake in these should not wait for a cluster to answer
    with site_for(options) as site, folder.scratch_folder() as scratch:
        settings.check_size(network, site.machines)
        if site.largest_datagram < options.get("max_datagram", settings.DEFAULT_DATAGRAM):
            note = (
                f"the paths between the workers carry datagrams of {site.largest_datagram:,} bytes"
            )
            network = replace(network, notes=(*network.notes, note))
            options = options | {"max_datagram": site.largest_datagram}
        resolve = partial(resolve, authenticated=not site.is_loopback)
        payload, resolved = choose(network, options, resolve, scratch)
        emulations = [
            Emulation(
                prepare(network, replace(resolved, scheme=scheme), payload.lengths, site.machines),
                payload,
                scratch,
                pcap,
            )
            for scheme, pcap in pcaps.items()
        ]
        root = scratch if out is None else Path(out).absolute()
        copies = sum(emulation.bytes_planned for emulation in emulations)
        folder.check_space([(scratch, payload.bytes_to_make), (root, copies)])
        if out is not None:
            folder.claim(Path(out), overwrite, filter(None, (*payload.files, payload.made_from)))
        results = []
        for emulation, subfolder in zip(emulations, subfolders.values(), strict=True):
            with folder.receiving(root / subfolder):
                result = emulation.run(
                    site.carry_out, root / subfolder, _labelled(progress, subfolder)
                )
            results.append(result if out is None else _saved(result, root / subfolder))
    return results


def _pcap(
    options: RunOptions, label: str, out: str | PathLike[str] | None, overwrite: bool
) -> Path | None:
    if (given := options.get("pcap")) is None:
        return None
    file = Path(given)
    file = file.parent / f"{file.stem}-{label}{file.suffix}" if label else file
    check_target(file, overwrite, None if out is None else Path(out))
    return file


def _labelled(progress: Progress | None, label: str) -> Progress:
    if progress is None:
        return lambda stage, done: None
    return lambda stage, done: progress(f"{label}: {stage}" if label else stage, done)


def _with_conditions(topology: Topology, options: RunOptions) -> Topology:
    given = {key: value for key, value in options.items() if key in CONDITION_KEYS}
    try:
        conditions = parse_conditions(cast("Mapping[str, Quantity | None]", given))
    except QuantityError as error:
        raise InputError(f"--{error}") from None
    return topology.with_conditions(conditions)


def _saved(result: _Result, place: Path) -> _Result:
    """Write result.json and draw the report. If that fails, the result that is returned says so."""
    from .reports.page import write_report  # loads Jinja2

    try:
        folder.write_json(place / folder.RESULT, result.to_json())
        write_report(place)
    except OSError as error:
        failure = f"cannot write in {place}: {error.strerror}"
        return replace(result, ok=False, failures=(*result.failures, failure))
    return result
