"""`sweep`: check the settings, and lay them out as a study or as a grid.

A study scores schemes on random networks, and keeps only sums, so it can take millions of trials.
A grid takes any network and any option, and keeps each trial.
"""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from itertools import product
from os import PathLike
from typing import TYPE_CHECKING, Any, Unpack, cast, get_args

from ...nodes.config import Schedule
from ...topologies import Topology
from ...topologies.loading import Loadable, ReadOptions
from ...topologies.model.layers import MAX_LAYERS
from ...topologies.model.nodes import MAX_NODES
from ...topologies.units import QuantityError, parse_size
from .. import settings as run_settings
from ..errors import InputError, check_choice, whole_number
from ..planning import MAX_SEED
from ..schemes.problem import FieldModel, Scheme
from ..schemes.table import SchemeLike, listed, schemes_for
from ..settings import Progress, RunOptions
from . import figures
from .ranges import Values, field_models, numbers, words
from .result import SweepResult
from .study import Axis, Chart, Study
from .trials import MAX_TRIALS, Shape, Variant, texts_of, variants_of

if TYPE_CHECKING:
    from concurrent.futures import Executor

    from distributed import Client

    from .grid.layout import Grid
    from .grid.options import Vary


class _Default(int):
    """A size that the caller did not give, so a named network keeps its own."""


NODES, RECEIVERS, LAYERS = map(_Default, (25, 9, 3))  # the paper's main case
PAPER_SCHEMES = figures.PUSHBACK + figures.RIVALS
_EMULATED_TRIALS = 10
_NETWORK_TRIALS = 100
_EMULATED_SIZE = "64kB"
_MAX_POINTS = 100_000


class SweepOptions(RunOptions, ReadOptions, total=False):
    """What holds for every trial."""

    source: str | None
    receiver: Sequence[str] | None  # names, as `receivers` counts


def sweep(  # type: ignore[misc]  # seed, size and cluster are among run's options too
    *,
    nodes: Values = NODES,
    receivers: Values = RECEIVERS,
    layers: Values = LAYERS,
    fields: Values | None = None,
    schemes: SchemeLike | Iterable[SchemeLike] = PAPER_SCHEMES,
    schedules: str | Iterable[str] = "sequential",
    networks: "Loadable | Topology | Sequence[Loadable | Topology]" = (),
    vary: "Vary" = (),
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
    # Importing the package stays quick without these.
    from .conduct import Arrangements, conduct
    from .grid import options as table

    how = Arrangements(
        workers=workers,
        executor=executor,
        cluster=cluster,
        out=out,
        overwrite=overwrite,
        progress=progress,
    )
    seed = whole_number("--seed", seed, 0, MAX_SEED)
    if trials is not None:
        trials = whole_number("--trials", trials, 1, MAX_TRIALS)
    fixed, varied = table.fixed(options), table.varied(vary)
    named = list(networks) if isinstance(networks, list | tuple) else [networks]
    is_varied = bool(varied)
    if "scheme" in varied:
        if schemes != PAPER_SCHEMES:
            raise InputError("--scheme is both set and varied; give only one of the two")
        schemes = varied.pop("scheme")
    is_one = isinstance(schemes, str) or not isinstance(schemes, Iterable)
    given = listed(cast("Iterable[SchemeLike]", [schemes] if is_one else schemes))
    if not (chosen := schemes_for(given)):
        raise InputError("--scheme needs at least one value")
    files = tuple(scheme.file for scheme in chosen if scheme.file)
    swept = {
        "nodes": None if nodes is NODES else nodes,
        "receivers": None if receivers is RECEIVERS else receivers,
        "layers": None if layers is LAYERS else layers,
        "field": fields,
        "schedule": None if isinstance(schedules, str) and schedules == "sequential" else schedules,
    }
    if not (named or is_varied or fixed):
        return conduct(
            replace(_study(swept, chosen, trials, seed, emulate, size), inputs=files), how
        )
    from .grid.conduct import conduct as conduct_grid
    from .grid.layout import needs_runs

    fixed |= table.fixed({"size": size})
    if "seed" in varied and seed != 1:
        raise InputError("--seed is both set and varied; give only one of the two")
    for key in varied.keys() & {*fixed, *(k for k, v in swept.items() if v is not None)}:
        raise InputError(f"{table.flag(key)} is both set and varied; give only one of the two")
    clock = "real" if emulate else "virtual" if is_varied or needs_runs(fixed) else None
    grid = _grid(named, chosen, swept, fixed, varied, clock=clock, trials=trials, seed=seed)
    return conduct_grid(replace(grid, inputs=(*grid.inputs, *files)), how)


def _sizes(swept: Mapping[str, Any], runs: bool) -> dict[str, tuple[int, ...]]:
    most_nodes = run_settings.MAX_NODES if runs else MAX_NODES
    return {
        key: numbers(f"--{key}", default if swept[key] is None else swept[key], least, most)
        for key, default, least, most in (
            ("nodes", NODES, 2, most_nodes),
            ("receivers", RECEIVERS, 1, most_nodes - 1),
            ("layers", LAYERS, 1, MAX_LAYERS),
        )
    }


def _models(
    swept: Mapping[str, Any], runs: bool
) -> tuple[tuple[FieldModel, ...], tuple[Schedule, ...]]:
    fields, schedules = swept["field"], swept["schedule"]
    models = field_models((8 if runs else "infinite") if fields is None else fields)
    return models, _schedules("sequential" if schedules is None else schedules)


def _grid(
    networks: Sequence[Any],
    schemes: Sequence[Scheme],
    swept: Mapping[str, Any],
    fixed: Mapping[str, Any],
    varied: Mapping[str, Sequence[Any]],
    *,
    clock: str | None,
    trials: int | None,
    seed: int,
) -> "Grid":
    """The sweep's own options join the fixed ones or the varied, by their number of values."""
    from .grid.layout import lay_out

    swept = {key: varied.get(key, given) for key, given in swept.items()}
    if networks and swept["nodes"] is not None:
        raise InputError("--nodes is the size of random networks, so it cannot go with --network")
    runs = clock is not None
    sizes = {k: v for k, v in _sizes(swept, runs).items() if not networks or swept[k] is not None}
    if swept["layers"] is None and "layer_units" in {*fixed, *varied}:
        sizes.pop("layers", None)  # the units say how many
    models, orders = _models(swept, runs)
    if runs and isinstance(named := models[-1], str):
        raise InputError(f"--field {named} is a model; runs need a number of bits, 1 to 16")
    fixed, varied = dict(fixed), dict(varied)
    own: dict[str, Sequence[Any]] = {**sizes, "field": models, "schedule": orders}
    for key, values in own.items():
        if len(values) > 1 or key in varied:
            varied[key] = values
        else:
            fixed[key] = values[0]
    usual = _EMULATED_TRIALS if runs else _NETWORK_TRIALS if networks else figures.TRIALS
    return lay_out(networks, schemes, fixed, varied, clock=clock, trials=trials or usual, seed=seed)


def _study(
    swept: Mapping[str, Any],
    schemes: Sequence[Scheme],
    trials: int | None,
    seed: int,
    emulate: bool,
    size: int | str | None,
) -> Study:
    trials = trials or (_EMULATED_TRIALS if emulate else figures.TRIALS)
    sizes, (models, orders) = _sizes(swept, emulate), _models(swept, emulate)
    _check_fields(models, sizes["layers"][-1], emulate)
    layer_bytes = _layer_bytes(size, emulate)
    variants = variants_of(schemes, models, orders, emulate)
    shapes, notes = _shapes(sizes, len(variants))
    charts = _charts(shapes, variants)
    texts = texts_of(schemes)
    return Study(
        settings={
            "command": "sweep",
            **sizes,
            "fields": models,
            "schemes": tuple(scheme.name for scheme in schemes),
            "schedules": orders,
            "trials": trials,
            "seed": seed,
            "emulate": emulate,
            "size": layer_bytes,
            **({"scheme_texts": texts} if texts else {}),
        },
        work=dict.fromkeys(shapes, variants),
        charts=charts,
        seed=seed,
        trials=trials,
        layer_bytes=layer_bytes,
        notes=tuple(notes),
        own=tuple(scheme for scheme in schemes if scheme.name in texts),
    )


def _schedules(values: str | Iterable[str]) -> tuple[Schedule, ...]:
    names = words("--schedule", values)
    for name in names:
        check_choice("--schedule", name, get_args(Schedule))
    return cast("tuple[Schedule, ...]", names)


def _check_fields(models: Sequence[FieldModel], layers: int, emulate: bool) -> None:
    if emulate and isinstance(named := models[-1], str):
        raise InputError(f"--field {named} is a model; --emulate needs a number of bits, 1 to 16")
    if "pattern" in models and layers > 2:
        raise InputError(f"--field pattern decides only for up to two layers, not {layers}")


def _layer_bytes(size: int | str | None, emulate: bool) -> int | None:
    if not emulate:
        if size is not None:
            raise InputError("--size is the payload of real runs, so it needs --emulate")
        return None
    try:
        return parse_size(_EMULATED_SIZE if size is None else size)
    except QuantityError as error:
        raise InputError(f"--size: {error}") from None


def _shapes(sizes: Mapping[str, Sequence[int]], variants: int) -> tuple[list[Shape], list[str]]:
    """The combinations that make a network, and a note if others were left out."""
    nodes, receivers, layers = sizes.values()
    if (points := len(nodes) * len(receivers) * len(layers) * variants) > _MAX_POINTS:
        raise InputError(f"these ranges make {points:,} points; the limit is {_MAX_POINTS:,}")
    combinations = [Shape(*each) for each in product(nodes, receivers, layers)]
    shapes = [shape for shape in combinations if shape.receivers < shape.nodes]
    if not shapes:
        raise InputError(
            f"--receivers must be at most {nodes[-1] - 1} with --nodes {nodes[-1]}, "
            f"not {receivers[0]}" + (", its default" if receivers[0] == RECEIVERS else "")
        )
    left_out = len(combinations) - len(shapes)
    note = f"left out {left_out:,} of {len(combinations):,} sizes: too few nodes for the receivers"
    return shapes, [note] if left_out else []


def _charts(shapes: Sequence[Shape], variants: tuple[Variant, ...]) -> tuple[Chart, ...]:
    """Along the setting with the most values, one for each combination of the other sizes."""
    counts: dict[Axis, int] = {
        "scheme": 1,  # wins if nothing varies
        "nodes": len({shape.nodes for shape in shapes}),
        "receivers": len({shape.receivers for shape in shapes}),
        "layers": len({shape.layers for shape in shapes}),
        "field": len({each.field for each in variants if isinstance(each.field, int)}),
    }
    axis = max(counts, key=counts.__getitem__)
    groups: dict[str, list[Shape]] = {}
    for shape in shapes:
        groups.setdefault(Chart(axis, (shape,), variants).file_name, []).append(shape)
    return tuple(Chart(axis, tuple(group), variants) for group in groups.values())
