"""`run` and `compare`: check everything, then emulate and verify."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from functools import partial
from os import PathLike
from os.path import lexists, realpath
from pathlib import Path
from typing import TYPE_CHECKING, TypeVar, Unpack, cast

from ...topologies.advice import warn_of
from ..errors import InputError
from ..options import settings
from ..options.declared import DEFAULT_DATAGRAM, LOAD_KEYS, RUN_KEYS, RunKeywords, RunOptions
from ..options.kinds import is_python_file
from ..options.network import load_network
from ..payloads.choose import choose
from ..payloads.layers import Payload
from ..planning.plan import TopologyLike
from ..planning.schemes.problem import Scheme
from ..planning.schemes.table import SchemeLike, scheme_for, schemes_for
from ..records import ByName
from ..results import folder
from ..results.claim import Claim, as_bad_input, check_not_input, claimed
from .capture.merging import check_target
from .coding import code_for, idle_options, try_out
from .emulation import Emulation
from .judge import FileJudge, Judge
from .limits import check_size
from .link_options import with_link_options
from .machines import site_for
from .progress import Progress, Watch
from .scenario import Scenario, prepare

if TYPE_CHECKING:
    from ..results.run import Comparison, RunResult

_Result = TypeVar("_Result", "RunResult", "Comparison")

_SAVED = (folder.RESULT, folder.REPORT)  # by `_saved`, for each run and for a comparison


def run(
    topology: TopologyLike,
    *,
    scheme: SchemeLike = "min-cut",
    out: str | PathLike[str] | None = None,
    overwrite: bool = False,
    progress: Progress | None = None,
    watch: Watch | None = None,
    **options: Unpack[RunKeywords],
) -> "RunResult":
    """Send the layers through a network of real processes, and verify what each receiver wrote.

    `scheme` is a name, a Python file, or a function `request(node)` or `heights(topology)`.
    `options` are those of `layercast run`, such as size="4MB", loss="5%" and seed=2, and those of
    `load`, such as source=0 and receivers=[33, 5].
    Bad input raises InputError or TopologyError before any process starts, and a cluster that
    cannot be used raises ClusterError. A run that fails returns a result whose `ok` is false.
    `progress` is called with a stage and a fraction. With `stream`, `watch` is called twice a
    second with each receiver's layers, rate and latency, from when the input is first read.
    """
    with ExitStack() as stack:
        (result,), _ = _run_each(
            topology, {"": scheme_for(scheme)}, out, overwrite, progress, options, stack, watch
        )
    return result


def run_trial(
    topology: TopologyLike, scheme: Scheme, **options: Unpack[RunKeywords]
) -> "RunResult":
    """Like `run`, for a sweep's worker. The sweep has warned already, and only once."""
    with ExitStack() as stack:
        (result,), _ = _run_each(
            topology, {"": scheme}, None, False, None, options, stack, warns=False
        )
    return result


def compare(
    topology: TopologyLike,
    schemes: Sequence[SchemeLike],
    *,
    out: str | PathLike[str] | None = None,
    overwrite: bool = False,
    progress: Progress | None = None,
    **options: Unpack[RunKeywords],
) -> "Comparison":
    """Like `run`, for each scheme in turn. Each gets a folder of its own in `out`."""
    if not isinstance(schemes, Iterable) or isinstance(schemes, str) or not schemes:
        raise InputError('schemes must be a list of names, such as ["min-cut", "steiner"]')
    subfolders = {scheme.name: scheme for scheme in schemes_for(schemes)}
    with ExitStack() as stack:
        results, claim = _run_each(topology, subfolders, out, overwrite, progress, options, stack)
        from ..results.run import Comparison

        comparison = Comparison(
            ok=all(result.ok for result in results),
            failures=tuple(f"{r.scheme}: {failure}" for r in results for failure in r.failures),
            runs={result.scheme: result for result in results},
            files=tuple(name for r in results for name in _inside(r.scheme, r.files)),
        )
        return comparison if claim is None else _saved(comparison, claim, "")


def spare_topology(
    file: Path, out: Path | None, pcap: Path | None, sinks: Iterable[str] = ()
) -> None:
    """Refuse to overwrite the file of a topology that `run` gets already loaded."""
    if pcap is not None:
        check_not_input("--pcap", pcap, [file])
    for sink in sinks:  # NAME=TO, and either may hold the sign too
        for target in (sink[at + 1 :] for at, each in enumerate(sink) if each == "="):
            check_not_input("--sink", Path(target), [file])
    if out is not None and file.is_file() and Path(realpath(file)).is_relative_to(realpath(out)):
        Claim(out).spare([file])


def _run_each(
    topology: TopologyLike,
    subfolders: Mapping[str, Scheme],
    out: str | PathLike[str] | None,
    overwrite: bool,
    progress: Progress | None,
    options: RunOptions,
    stack: ExitStack,
    watch: Watch | None = None,
    warns: bool = True,
) -> "tuple[list[RunResult], Claim | None]":
    """The claim on `out` lasts as long as `stack`."""
    for key in options.keys() - RUN_KEYS - LOAD_KEYS:
        raise TypeError(f"unexpected keyword argument {key!r}")
    network = with_link_options(load_network(topology, options), options)
    inputs = [*_inputs(topology, options), *(Path(each.path) for each in network.traces)]
    inputs += [scheme.file for scheme in subfolders.values() if scheme.file]
    if is_python_file(given_code := options.get("code")):
        inputs.append(Path(str(given_code)))
    judge_for: Callable[[Scenario, Payload], Judge] = FileJudge
    if options.get("stream"):
        from ..payloads.live.choose import opened_ends, with_live_layers  # no other run needs these
        from .live.judge import LiveJudge

        network = with_live_layers(network, options)
        ends = opened_ends(network, options, len(subfolders), inputs, out, overwrite, stack)
        inputs += [stream.file for stream in ends.named.streams if stream.file]
        judge_for = partial(LiveJudge, ends, watch, len(subfolders) == 1)
    pcaps = [_pcap(options, label, out, overwrite, inputs) for label in subfolders]
    resolve = partial(
        settings.resolve, sum(network.layer_units), next(iter(subfolders.values())).name
    )
    # A mistake in these should not wait for a cluster to answer.
    first = resolve(options)
    options, code = options | {"max_datagram": first.max_datagram}, code_for(given_code)
    try_out(code, first)
    with site_for(options) as site, folder.scratch_folder() as scratch:
        check_size(network, site.machines)
        if site.largest_datagram < options.get("max_datagram", DEFAULT_DATAGRAM):
            note = (
                f"the paths between the workers carry datagrams of {site.largest_datagram:,} bytes"
            )
            network = replace(network, notes=(*network.notes, note))
            options = options | {"max_datagram": site.largest_datagram}
        resolve = partial(resolve, authenticated=not site.is_loopback)
        payload, resolved = choose(network, options, resolve, scratch)
        scenarios = [
            prepare(network, scheme, resolved, payload.lengths, site.machines, code)
            for scheme in subfolders.values()
        ]
        if warns:
            warn_of(note for each in scenarios for note in idle_options(each.scheme, resolved))
        emulations = [
            Emulation(scenario, judge_for(scenario, payload), scratch, pcap)
            for scenario, pcap in zip(scenarios, pcaps, strict=True)
        ]
        root = scratch if out is None else Path(out).absolute()
        copies = sum(scenario.bytes_to_write(payload.lengths) for scenario in scenarios)
        folder.check_space([(scratch, payload.bytes_to_make), (root, copies)])
        kind = payload.media.info.kind if payload.media else None
        names = {
            label: _inside(label, folder.emulation_files(each.receivers, network.layers, kind))
            for label, each in zip(subfolders, scenarios, strict=True)
        }
        claim = None
        if out is not None:
            captures = [pcap for pcap in pcaps if pcap]
            claim = stack.enter_context(_made_ready(Path(out), names, captures, overwrite, inputs))
        results = []
        for emulation, subfolder in zip(emulations, subfolders, strict=True):
            with as_bad_input(root):
                if claim:
                    claim.begin(names[subfolder])
                (root / subfolder).mkdir(parents=True, exist_ok=True)
            result = emulation.run(site.carry_out, root / subfolder, _labelled(progress, subfolder))
            result = _found_by_id(result, network.names_by_id)
            results.append(result if claim is None else _saved(result, claim, subfolder))
    return results, claim


def _found_by_id(result: "RunResult", names: Mapping[str, str]) -> "RunResult":
    receivers, nodes = ByName(result.receivers, names), ByName(result.nodes, names)
    return replace(result, receivers=receivers, nodes=nodes)


def _inputs(topology: TopologyLike, options: RunOptions) -> list[Path]:
    layers = options.get("layer_files")
    given = [topology, options.get("image"), options.get("video")]
    given += layers if isinstance(layers, Sequence) and not isinstance(layers, str) else ()
    return [Path(each) for each in given if isinstance(each, str | PathLike)]


def _pcap(
    options: RunOptions,
    label: str,
    out: str | PathLike[str] | None,
    overwrite: bool,
    inputs: Iterable[Path],
) -> Path | None:
    if (given := options.get("pcap")) is None:
        return None
    file = Path(given)
    file = file.parent / f"{file.stem}-{label}{file.suffix}" if label else file
    check_not_input("--pcap", file, inputs)
    check_target(file, overwrite, None if out is None else Path(out), is_derived=bool(label))
    return file


@contextmanager
def _made_ready(
    out: Path,
    by_subfolder: Mapping[str, Sequence[str]],
    captures: Sequence[Path],
    overwrite: bool,
    inputs: Iterable[Path],
) -> Iterator[Claim]:
    names = [
        name for place in dict.fromkeys(["", *by_subfolder]) for name in _inside(place, _SAVED)
    ]
    names += [name for each in by_subfolder.values() for name in each]
    for file in captures:
        root, capture = Path(realpath(out)), realpath(file)
        if any((root / name).is_relative_to(capture) for name in names):
            raise InputError(f"--pcap {file}: the result in --out needs that name; choose another")
    with claimed(out) as claim:
        claim.check(names, overwrite, inputs)
        with as_bad_input(out):
            claim.clear()
            for file in captures:  # its folder may have gone with the earlier result
                file.parent.mkdir(parents=True, exist_ok=True)
        yield claim


def _inside(subfolder: str, names: Iterable[str]) -> list[str]:
    return [f"{subfolder}/{name}" if subfolder else name for name in names]


def _labelled(progress: Progress | None, label: str) -> Progress:
    if progress is None:
        return lambda stage, done: None
    return lambda stage, done: progress(f"{label}: {stage}" if label else stage, done)


def _noted(result: "RunResult | Comparison", note: str) -> "RunResult | Comparison":
    from ..results.run import Comparison

    if not isinstance(result, Comparison):
        return replace(result, notes=(*result.notes, note))
    runs = {name: replace(run, notes=(*run.notes, note)) for name, run in result.runs.items()}
    return replace(result, runs=runs)


def _extras(result: "RunResult | Comparison") -> dict[str, Callable[[], bytes]]:
    """The tables and figures that go beside a result, each with the way to make it."""
    from ..reports.drawing.files import rendered
    from ..reports.quality import quality_figure
    from ..results.tables import table

    extras: dict[str, Callable[[], bytes]] = {}
    runs, played = result.stored_runs()
    for name in folder.TABLES if any(played) else (folder.RECEIVERS, folder.LINKS):
        extras[name] = partial(table, name, runs, played)
    if figure := quality_figure(runs):
        extras |= {name: partial(rendered, figure, name) for name in folder.QUALITY}
    return extras


def _saved(result: _Result, claim: Claim, subfolder: str) -> _Result:
    """Write result.json, the tables and the report. If that fails, the returned result says so."""
    from ..reports.page import write_report  # loads Jinja2

    place: Path = claim.folder / subfolder
    start: str = f"{subfolder}/" if subfolder else ""
    # These are common names, and a folder that holds the user's own must stay usable.
    every = _extras(result)
    extras: dict[str, Callable[[], bytes]]
    extras = {name: make for name, make in every.items() if not lexists(place / name)}
    for name in (name for name in every if name not in extras):
        note = f"{start}{name} in --out is not this run's, and is left as it is"
        result = cast("_Result", _noted(result, note))
    try:
        listed = replace(result, files=(*_SAVED, *extras, *result.files, *claim.written(start)))
        claim.begin(_inside(subfolder, [*_SAVED, *extras]))
        claim.finish(listed.to_json(), start + folder.RESULT)
        result = listed
        for name, make in extras.items():
            folder.write_whole(place / name, make())
        write_report(place)
    except OSError as error:
        failure = f"cannot write in {place}: {error.strerror}"
        return replace(result, ok=False, failures=(*result.failures, failure))
    return result
