"""`sweep`: check what was asked, lay it out as a design, and carry that out."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from os import PathLike
from typing import TYPE_CHECKING, Any, Unpack, cast

from ...nodes.config import Schedule
from ...topologies import Topology
from ...topologies.advice import warn_of
from ...topologies.loading import Loadable
from ...topologies.model.layers import MAX_LAYERS
from ...topologies.model.nodes import MAX_NODES
from ..emulation import limits
from ..emulation.progress import Progress
from ..errors import InputError, whole_number
from ..options.declared import OPTIONS, NetworkOptions, RunOptions
from ..options.ranges import Values, numbers, words
from ..planning.schemes.problem import FieldModel, Scheme, parse_field
from ..planning.schemes.table import SchemeLike, listed, schemes_for
from . import paper
from .design import MAX_TRIALS, Design
from .networks import PAPERS_SHAPE
from .result import SweepResult
from .sizes import lay_out_sizes
from .vary import Vary, fixed_options, flag, varied_options

if TYPE_CHECKING:
    from concurrent.futures import Executor

    from distributed import Client


class _Default(int):
    """A size that the caller did not give, so a named network keeps its own."""


NODES, RECEIVERS, LAYERS = map(_Default, PAPERS_SHAPE)
PAPER_SCHEMES = paper.PUSHBACK + paper.RIVALS
_RUN_TRIALS = 10
_NETWORK_TRIALS = 100


class SweepOptions(RunOptions, NetworkOptions, total=False):
    """What holds for every trial."""


_RECEIVERS_ARE_COUNTS = (
    "in a sweep, receivers= says how many to draw, and names no nodes; to name them, give "
    "networks=[load(graph, source=…, receivers=…)]"
)


def sweep(  # type: ignore[misc]  # some of its own keywords are among the options too
    networks: "Loadable | Topology | Sequence[Loadable | Topology]" = (),
    *,
    nodes: Values = NODES,
    receivers: Values = RECEIVERS,
    layers: Values = LAYERS,
    fields: Values | None = None,
    schemes: SchemeLike | Iterable[SchemeLike] = PAPER_SCHEMES,
    schedules: str | Iterable[str] = "sequential",
    vary: Vary = (),
    trials: int | None = None,
    seed: int = 1,
    emulate: bool = False,
    size: int | str | None = None,
    workers: int | None = None,
    executor: "Executor | None" = None,
    cluster: "str | Client | None" = None,
    out: str | PathLike[str] | None = None,
    overwrite: bool = False,
    progress: Progress | None = None,
    **options: Unpack[SweepOptions],
) -> SweepResult:
    """Score the schemes on the same networks and seeds, for every combination of the settings.

    The networks are random, unless `networks` names some. `vary` gives values for any option of
    `run`, as in {"loss": ["0%", "5%"]}. `options` are those of `run` and `load`, for every trial.
    The numbers do not depend on `workers`, `executor` or `cluster`. With `out`, a call that was
    interrupted resumes. Bad input raises InputError before any work. A failed run or a lost worker
    gives a result whose `ok` is false. `progress` is called with a stage and a fraction.
    """
    from .engine import carry_out  # importing the package stays quick without it

    seed = OPTIONS["seed"].read({"seed": seed})
    if trials is not None:
        trials = whole_number("--trials", trials, 1, MAX_TRIALS)
    fixed, varied = fixed_options(options), varied_options(vary)
    named = list(networks) if isinstance(networks, list | tuple) else [networks]
    if "source" in options and receivers is not RECEIVERS and isinstance(receivers, list | tuple):
        warn_of([_RECEIVERS_ARE_COUNTS])
    is_varied = bool(varied)
    chosen = _schemes(schemes, varied.pop("scheme", None))
    # These take lists and ranges without --vary. None stands for one that was not given.
    swept = {
        "nodes": None if nodes is NODES else nodes,
        "receivers": None if receivers is RECEIVERS else receivers,
        "layers": None if layers is LAYERS else layers,
        "field": fields,
        "schedule": None if isinstance(schedules, str) and schedules == "sequential" else schedules,
    }
    if named or is_varied or fixed:
        fixed |= fixed_options({"size": size})
        given = {**fixed, **swept, "seed": None if seed == 1 else seed}
        if both := [key for key in varied if given.get(key) is not None]:
            raise InputError(f"{flag(both[0])} is both set and varied; give only one of the two")
        clock = _clock(fixed, emulate, is_varied)
        design = _grid(named, chosen, swept, fixed, varied, clock=clock, trials=trials, seed=seed)
    else:
        design = lay_out_sizes(
            _sizes(swept, emulate),
            chosen,
            _fields(fields, "--emulate needs" if emulate else None),
            _schedules(swept["schedule"]),
            trials=trials or (_RUN_TRIALS if emulate else paper.TRIALS),
            seed=seed,
            emulate=emulate,
            size=size,
        )
    files = (scheme.file for scheme in chosen if scheme.file)
    return carry_out(
        replace(design, inputs=(*design.inputs, *files)),
        workers=workers,
        executor=executor,
        cluster=cluster,
        out=out,
        overwrite=overwrite,
        progress=progress,
    )


def _schemes(given: Any, varied: Sequence[SchemeLike] | None) -> list[Scheme]:
    if varied is not None:
        if given != PAPER_SCHEMES:
            raise InputError("--scheme is both set and varied; give only one of the two")
        given = varied
    if isinstance(given, str) or not isinstance(given, Iterable):
        given = [given]
    if not (schemes := schemes_for(listed(given))):
        raise InputError("--scheme needs at least one value")
    return schemes


def _clock(fixed: Iterable[str], emulate: bool, is_varied: bool) -> str | None:
    """The clock of runs whose options name none, or None if plans will do."""
    if emulate:
        return "real"
    of_runs = set(fixed) - NetworkOptions.__optional_keys__
    needs_runs = "layer_rates" in fixed or not all(OPTIONS[key].is_planned for key in of_runs)
    return "virtual" if is_varied or needs_runs else None


def _sizes(swept: Mapping[str, Any], runs: bool) -> dict[str, tuple[int, ...]]:
    most_nodes = limits.MAX_NODES if runs else MAX_NODES
    return {
        key: numbers(f"--{key}", default if swept[key] is None else swept[key], least, most)
        for key, default, least, most in (
            ("nodes", NODES, 2, most_nodes),
            ("receivers", RECEIVERS, 1, most_nodes - 1),
            ("layers", LAYERS, 1, MAX_LAYERS),
        )
    }


def field_models(values: Values) -> tuple[FieldModel, ...]:
    """Numbers of bits in rising order, then the models that have a name."""
    given = words("--field", values)
    named = [word for word in given if word[:1].isalpha()]
    counted = [word for word in given if word not in named]
    bits = numbers("--field", counted, 1, 16) if counted else ()
    return (*bits, *sorted({parse_field(word) for word in named}, key=str))


def _fields(given: Values | None, what_needs_bits: str | None) -> tuple[FieldModel, ...]:
    if given is None:
        return (OPTIONS["field"].default if what_needs_bits else "infinite",)
    models = field_models(given)
    if what_needs_bits and isinstance(named := models[-1], str):
        raise InputError(f"--field {named} is a model; {what_needs_bits} a number of bits, 1 to 16")
    return models


def _schedules(given: Values | None) -> tuple[Schedule, ...]:
    names = ("sequential",) if given is None else words("--schedule", given)
    return tuple(cast("Schedule", OPTIONS["schedule"].read({"schedule": name})) for name in names)


def _grid(
    networks: Sequence[Any],
    schemes: Sequence[Scheme],
    swept: Mapping[str, Any],
    fixed: dict[str, Any],
    varied: dict[str, tuple[Any, ...]],
    *,
    clock: str | None,
    trials: int | None,
    seed: int,
) -> Design:
    """The sweep's own options join the fixed ones or the varied, by their number of values."""
    from .grid import lay_out_grid  # loads the payloads

    swept = {key: varied.get(key, given) for key, given in swept.items()}
    if networks and swept["nodes"] is not None:
        raise InputError("--nodes is the size of random networks, so it cannot go with --network")
    own: dict[str, tuple[Any, ...]] = {}
    for key, values in _sizes(swept, runs=clock is not None).items():
        is_implied = networks or (
            key == "layers" and {"layer_units", "layer_rates"} & {*fixed, *varied}
        )
        if swept[key] is not None or not is_implied:
            own[key] = values
    own["field"] = _fields(swept["field"], "runs need" if clock else None)
    own["schedule"] = _schedules(swept["schedule"])
    for key, values in own.items():
        if len(values) > 1 or key in varied:
            varied[key] = values
        else:
            fixed[key] = values[0]
    if trials is None and clock:
        trials = _RUN_TRIALS
    elif trials is None:
        trials = _NETWORK_TRIALS if networks else paper.TRIALS
    return lay_out_grid(networks, schemes, fixed, varied, clock=clock, trials=trials, seed=seed)
