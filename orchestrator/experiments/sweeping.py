"""`sweep`: check the settings, and lay them out as a study."""

from collections.abc import Iterable, Mapping, Sequence
from itertools import product
from os import PathLike
from typing import TYPE_CHECKING, cast, get_args

from ...nodes.config import Schedule
from ...topologies.model.nodes import MAX_NODES
from ...topologies.model.topology import MAX_LAYERS
from ...topologies.units import QuantityError, parse_size
from .. import settings as run_settings
from ..errors import InputError, check_choice, whole_number
from ..planning import MAX_SEED
from ..schemes.problem import FieldModel
from ..settings import Progress
from . import figures
from .ranges import Values, field_models, numbers, words
from .result import SweepResult
from .study import Axis, Chart, Study
from .trials import MAX_TRIALS, Shape, Variant, variants_of

if TYPE_CHECKING:
    from concurrent.futures import Executor

    from distributed import Client

NODES, RECEIVERS, LAYERS = 25, 9, 3  # the paper's main case
PAPER_SCHEMES = figures.PUSHBACK + figures.RIVALS
_EMULATED_TRIALS = 10
_EMULATED_SIZE = "64kB"
_MAX_POINTS = 100_000
_MAX_CHARTS = 50


def sweep(
    *,
    nodes: Values = NODES,
    receivers: Values = RECEIVERS,
    layers: Values = LAYERS,
    fields: Values | None = None,
    schemes: str | Iterable[str] = PAPER_SCHEMES,
    schedules: str | Iterable[str] = "sequential",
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
) -> SweepResult:
    """Score the schemes on the same random networks, for every combination of the settings.

    The numbers do not depend on `workers`, `executor` or `cluster`.
    With `out`, a call that was interrupted
    resumes. Bad input raises InputError before any work. A failed emulation or a lost worker gives
    a result whose `ok` is false. `progress` is called with a stage and a fraction.
    """
    from .conduct import conduct  # importing the package stays quick without it

    if trials is None:
        trials = _EMULATED_TRIALS if emulate else figures.TRIALS
    if fields is None:
        fields = 8 if emulate else "infinite"
    trials = whole_number("--trials", trials, 1, MAX_TRIALS)
    seed = whole_number("--seed", seed, 0, MAX_SEED)
    most_nodes = run_settings.MAX_NODES if emulate else MAX_NODES
    sizes = {
        "nodes": numbers("--nodes", nodes, 2, most_nodes),
        "receivers": numbers("--receivers", receivers, 1, most_nodes - 1),
        "layers": numbers("--layers", layers, 1, MAX_LAYERS),
    }
    models, names, orders = field_models(fields), words("--scheme", schemes), _schedules(schedules)
    _check_fields(models, sizes["layers"][-1], emulate)
    layer_bytes = _layer_bytes(size, emulate)
    variants = variants_of(names, models, orders, emulate)
    shapes, notes = _shapes(sizes, len(variants))
    charts = _charts(shapes, variants)
    if len(charts) > _MAX_CHARTS and out is not None:
        notes.append(f"only the first {_MAX_CHARTS} of {len(charts):,} plots are drawn")
    study = Study(
        settings={
            "command": "sweep",
            **sizes,
            "fields": models,
            "schemes": names,
            "schedules": orders,
            "trials": trials,
            "seed": seed,
            "emulate": emulate,
            "size": layer_bytes,
        },
        work=dict.fromkeys(shapes, variants),
        charts=charts[:_MAX_CHARTS],
        seed=seed,
        trials=trials,
        layer_bytes=layer_bytes,
        notes=tuple(notes),
    )
    return conduct(
        study,
        workers=workers,
        executor=executor,
        cluster=cluster,
        out=out,
        overwrite=overwrite,
        progress=progress,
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
