"""Lays out a sweep over named networks or any options, and checks each combination first."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from itertools import product
from math import prod
from os import PathLike
from pathlib import Path
from typing import Any, cast

from ...topologies import Topology
from ...topologies.advice import warn_of
from ...topologies.loading import Loadable
from ..emulation.coding import code_for, idle_options, try_out
from ..emulation.limits import check_size
from ..emulation.link_options import with_link_options
from ..emulation.scenario import as_followed
from ..errors import InputError
from ..options.declared import NETWORK_KEYS, OPTIONS, RunOptions
from ..options.settings import Settings, resolve
from ..payloads.choose import choose, payload_flags
from ..payloads.live.naming import streams_in
from ..planning.schemes.problem import Problem, Scheme
from ..planning.schemes.table import SCHEMES
from ..results.folder import scratch_folder
from .design import Cell, Chart, Design, Mark, texts_of, trial_seed
from .inputs import InputFile, with_files
from .networks import Given, Network, network_for
from .vary import shown

Options = Mapping[str, Any]

DEFAULT_SIZE = "256kB"
_SHAPING = NETWORK_KEYS | {"nodes"}
_MAX_CELLS = 10_000
_MAX_JOBS = 1_000_000
_MOST_COLUMNS = 4  # networks in one chart


def lay_out_grid(
    networks: "Sequence[Loadable | Topology]",
    schemes: Sequence[Scheme],
    fixed: Options,
    varied: Mapping[str, Sequence[Any]],
    *,
    clock: str | None,
    trials: int,
    seed: int,
) -> Design:
    """`clock` is for the runs whose options name none. If it is None, trials are only planned."""
    count = max(len(networks), 1) * len(schemes) * prod(map(len, varied.values()))
    if count > _MAX_CELLS or count * trials > _MAX_JOBS:
        raise InputError(
            f"these settings make {count:,} points of {trials:,} trials; the limits are "
            f"{_MAX_CELLS:,} points and {_MAX_JOBS:,} trials in all"
        )
    files: dict[str, InputFile] = {}
    loaded: dict[tuple[int, str], Network] = {}
    cells: list[Cell] = []
    notes: list[str] = []
    idle: list[str] = []  # notes on the options that a scheme ignores
    for (index, given), values in product(enumerate(networks or [None]), product(*varied.values())):
        chosen = dict(zip(varied, values, strict=True))
        options, used = with_files({**fixed, **chosen}, files)
        shaping = {key: options[key] for key in sorted(options.keys() & _SHAPING)}
        if given is None and options["receivers"] >= options["nodes"]:
            notes.append("left out the sizes with too few nodes for the receivers")
            continue
        # Cells share one network where they can, and so share the work of drawing it.
        key = index, repr([shaping, len(options.get("layer_files") or options.get("stream") or ())])
        if key not in loaded:
            loaded[key] = _named_apart(network_for(given, options), index, loaded)
        network = loaded[key]
        own_seed = OPTIONS["seed"].read({"seed": seed, **options})
        rest = {k: v for k, v in options.items() if k not in shaping and k != "seed"}
        if "slow" in varied.get("clock", ()) and rest["clock"] != "slow":
            rest.pop("slowdown", None)  # it is for the points that have the slow clock
        first = network.of_trial(trial_seed(own_seed, 1))
        if first.events and clock is None:
            notes.append(f"{network.name}: its events are left out; --clock virtual runs them")
        elif first.events:
            _check_they_follow_events(schemes, first, network, bool(rest.get("no_adapt")))
        ready, settings, noted = _checked(first, rest, clock)
        notes += noted
        if settings:
            idle += [note for scheme in schemes for note in idle_options(scheme, settings)]
        cell = partial(Cell, network=network, options=ready, files=tuple(used), seed=own_seed)
        labels = {name: shown(value) for name, value in chosen.items()}
        cells += [cell(scheme=scheme, varied=labels) for scheme in schemes]
    if not cells:
        raise InputError("--receivers must be fewer than --nodes")
    warn_of(dict.fromkeys(idle))
    notes += idle
    notes += [note for network in loaded.values() for note in network.notes]
    identities: dict[str, list[str]] = {}
    for each in loaded.values():
        if isinstance(each, Given) and each.name:
            identities.setdefault(each.name, []).append(each.identity())
    stored = {
        "command": "sweep",
        "networks": list(identities),
        "schemes": [scheme.name for scheme in schemes],
        "scheme_texts": texts_of(schemes),
        "vary": [[key, values] for key, values in varied.items()],
        "options": fixed,
        "clock": fixed.get("clock", clock),
        "trials": trials,
        "seed": seed,
        "input_contents": {name: file.sha256 for name, file in files.items()},
        "network_contents": identities,
    }
    paths = [*files, *(each for each in networks if isinstance(each, str | PathLike))]
    return Design(
        settings=stored,
        cells=tuple(cells),
        charts=_charts(cells, varied),
        inputs=tuple(map(Path, paths)),
        notes=tuple(dict.fromkeys(notes)),
    )


def _charts(cells: Sequence[Cell], varied: Mapping[str, Sequence[Any]]) -> dict[str, Chart]:
    """A chart runs along the option with the most values. Each other value makes another."""
    axis = max(varied, key=lambda key: len(varied[key]), default="scheme")
    networks = list(dict.fromkeys(cell.network.name for cell in cells))
    groups: dict[tuple[str, int], list[Mark]] = {}
    for number, cell in enumerate(cells):
        others = [f"{key} {value}" for key, value in cell.varied.items() if key != axis]
        subject = ", ".join(others if cell.network.name else ["Random networks", *others])
        page = networks.index(cell.network.name) // _MOST_COLUMNS
        place = str(cell.varied.get(axis, cell.scheme.name))
        groups.setdefault((subject, page), []).append(Mark(number, cell.scheme.name, place))
    stem, title = f"by-{axis.replace('_', '-')}", axis.replace("_", " ").capitalize()
    charts = [Chart(title, text, marks, is_staggered=True) for (text, _), marks in groups.items()]
    if len(charts) == 1:
        return {f"{stem}.png": charts[0]}
    return {f"{stem}-{number}.png": chart for number, chart in enumerate(charts, 1)}


def _named_apart(
    network: Network, index: int, loaded: Mapping[tuple[int, str], Network]
) -> Network:
    is_taken = any(each.name == network.name for (n, _), each in loaded.items() if n != index)
    return replace(network, name=f"{network.name}-{index + 1}") if is_taken else network


def _check_they_follow_events(
    schemes: Sequence[Scheme], topology: Topology, network: Network, no_adapt: bool
) -> None:
    if topology.layer_rates:
        for scheme in schemes:
            as_followed(topology, scheme, no_adapt)
    elif central := [scheme.name for scheme in schemes if scheme.criterion is None]:
        adaptive = ", ".join(name for name, each in SCHEMES.items() if each.criterion)
        raise InputError(
            f"{network.name} has events, which {', '.join(central)} cannot follow; "
            f"give --scheme only {adaptive} or a request rule"
        )


def _checked(
    topology: Topology, given: Options, clock: str | None
) -> tuple[Options, Settings | None, list[str]]:
    """The options with their defaults, a run's settings, and notes. Raises what `run` would."""
    if clock is None:
        Problem(topology, 1, **given)
        return given, None, []
    filled = dict(given)
    if not given.get("clock"):
        filled["clock"] = clock if given.get("slowdown") is None else "slow"
    options = cast("RunOptions", filled)
    if not payload_flags(options) and not topology.layer_rates:
        filled["size"] = DEFAULT_SIZE
    if (streams := streams_in(options)) and len(streams) != topology.layers:
        raise InputError(
            f"--stream: {topology.name} has {topology.layers} layers, and a sweep needs a stream "
            f"for each; add --layers {len(streams)}"
        )
    network = with_link_options(topology, options)
    check_size(network, 1)
    with scratch_folder() as scratch:
        _, settings = choose(
            network, options, partial(resolve, sum(network.layer_units), ""), scratch
        )
    try_out(code_for(options.get("code")), settings)
    return filled, settings, [note for note in network.notes if note not in topology.notes]
