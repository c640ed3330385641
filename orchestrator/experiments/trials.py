"""What a worker does: draws the networks of a few trials, and scores each scheme on them."""

from collections.abc import Iterable, Sequence
from math import inf
from typing import NamedTuple

from ...nodes.config import Schedule
from ...topologies.generate import random_topology
from ..errors import InputError
from ..metrics import Score, score
from ..running import run
from ..schemes.problem import FieldModel, Problem, Scheme
from ..schemes.table import scheme_for, scheme_named
from .estimates import Ratio

MAX_TRIALS = 10_000_000


class Shape(NamedTuple):
    nodes: int
    receivers: int
    layers: int


class Variant(NamedTuple):
    """A scheme with its model. None stands for a setting that makes no difference to it."""

    scheme: str
    field: FieldModel | None = None
    schedule: Schedule | None = None


class Sums(NamedTuple):
    happy: Ratio = Ratio()
    rate: Ratio = Ratio()

    def plus(self, other: "Sums") -> "Sums":
        return Sums(self.happy.plus(other.happy), self.rate.plus(other.rate))


class Chunk(NamedTuple):
    shape: Shape
    variants: tuple[Variant, ...]
    seed: int
    trials: range  # counted from 1
    layer_bytes: int | None  # None to plan, and not to emulate
    own: tuple[Scheme, ...] = ()  # the user's schemes

    def scheme(self, variant: Variant) -> Scheme:
        own = (each for each in self.own if each.name == variant.scheme)
        return next(own, None) or scheme_named(variant.scheme)


class ChunkResult(NamedTuple):
    sums: tuple[Sums, ...]  # of each variant
    failures: tuple[str, ...]


def variants_of(
    schemes: Iterable[str | Scheme],
    fields: Sequence[FieldModel],
    schedules: Sequence[Schedule],
    emulate: bool = False,
) -> tuple[Variant, ...]:
    variants = []
    for scheme in map(scheme_for, schemes):
        name = scheme.name
        if scheme.criterion is not None:
            variants += [Variant(name, field, each) for field in fields for each in schedules]
        elif emulate:
            variants += [Variant(name, field) for field in fields]
        else:
            variants.append(Variant(name))
    return tuple(variants)


def texts_of(schemes: Iterable[Scheme]) -> dict[str, str]:
    """Of the user's own. They are stored to be read and compared, and never executed."""
    return {scheme.name: scheme.text for scheme in schemes if scheme.text is not None}


def trial_seed(seed: int, trial: int) -> int:
    """The seed of one trial's network and codes. Sweeps with nearby seeds share no trial."""
    from hashlib import blake2b  # loads OpenSSL, which most commands do not need

    return int.from_bytes(blake2b(f"{seed}/{trial}".encode(), digest_size=8).digest()) >> 1


def work(chunk: Chunk) -> ChunkResult:
    sums = [Sums()] * len(chunk.variants)
    failures: list[str] = []
    for trial in chunk.trials:
        seed = trial_seed(chunk.seed, trial)
        # With a time limit, the numbers would depend on the machine and its load.
        problem = Problem(random_topology(*chunk.shape, seed), seed, time_limit=inf)
        for index, variant in enumerate(chunk.variants):
            if chunk.layer_bytes is None:
                result, causes = _planned(problem, chunk.scheme(variant), variant)
            else:
                result, causes = _emulated(
                    problem, chunk.scheme(variant), variant, chunk.layer_bytes
                )
            failures += [f"{_place(chunk, variant, trial)}: {cause}" for cause in causes]
            happy = Ratio.of_trial(result.happy, result.receivers)
            rate = Ratio.of_trial(result.achieved, result.possible)
            sums[index] = sums[index].plus(Sums(happy, rate))
    return ChunkResult(tuple(sums), tuple(failures))


def _planned(problem: Problem, scheme: Scheme, variant: Variant) -> tuple[Score, Sequence[str]]:
    modelled = problem.variant(field=variant.field, schedule=variant.schedule)
    assignment = scheme.solve(modelled)
    layers = (assignment.layers[name] for name in problem.topology.receivers)
    return _score(problem, layers), unproved(assignment.is_optimal, assignment.notes)


def _emulated(
    problem: Problem, scheme: Scheme, variant: Variant, layer_bytes: int
) -> tuple[Score, Sequence[str]]:
    assert isinstance(variant.field, int)
    receivers = problem.topology.receivers
    try:
        result = run(
            problem.topology,
            scheme=scheme,
            schedule=variant.schedule or problem.schedule,
            field=variant.field,
            size=layer_bytes,
            seed=int(problem.seed),
        )
    except InputError as error:  # the settings were checked, so the cause lies with this trial
        return _score(problem, (0 for _ in receivers)), [str(error)]
    layers = (result.receivers[name].layers for name in receivers)
    return _score(problem, layers), [*result.failures, *unproved(result.is_optimal, result.notes)]


def unproved(is_optimal: bool | None, notes: Sequence[str]) -> list[str]:
    """A search that was cut short must not pass for the optimum."""
    return ["; ".join(notes)] if is_optimal is False else []


def _score(problem: Problem, layers: Iterable[int]) -> Score:
    cuts = (problem.min_cuts[name] for name in problem.topology.receivers)
    return score(zip(cuts, layers, strict=True))


def _place(chunk: Chunk, variant: Variant, trial: int) -> str:
    sizes = " ".join(f"--{name} {value}" for name, value in chunk.shape._asdict().items())
    field = f" in GF(2^{variant.field})" if isinstance(variant.field, int) else ""
    return (
        f"{variant.scheme}{field} failed on "
        f"`layercast generate {sizes} --seed {chunk.seed} --trial {trial}`"
    )
