"""What is known of one cell so far. Tallies add up to the same digits in any order."""

from dataclasses import dataclass, field
from itertools import zip_longest
from typing import Any, NamedTuple

from ...nodes.layering import Layering
from ..planning.metrics import score
from ..results.figures import AVERAGED
from .design import Cell, trial_seed
from .estimates import Ratio


class Received(NamedTuple):
    """One receiver in one trial."""

    receiver: str
    min_cut: int
    planned_layers: int
    received_layers: int
    verified_bytes: int | None = None
    figures: tuple[float | None, ...] = ()  # in the order of AVERAGED

    def by_key(self) -> dict[str, Any]:
        """A plan has no figures, and a checkpoint lacks those that are newer than it."""
        return dict(zip_longest(RECEIVER_KEYS, (*self[:-1], *self.figures)))


RECEIVER_KEYS = (*Received._fields[:-1], *(figure.key for figure in AVERAGED))


class Measured(NamedTuple):
    """One trial."""

    failures: tuple[str, ...]
    receivers: tuple[Received, ...] = ()  # none if the run could not start
    source: str | None = None
    link_packets: int | None = None
    trusted: bool | None = None


@dataclass(slots=True)
class Tally:
    happy: Ratio = field(default_factory=Ratio)
    rate: Ratio = field(default_factory=Ratio)
    scored: int = 0  # trials
    failed: int = 0  # trials that are not scored
    failures: list[tuple[int, str]] = field(default_factory=list)  # each with its trial
    kept: dict[int, Measured] = field(default_factory=dict)  # by trial

    def add_trial(self, cell: Cell, trial: int, measured: Measured) -> None:
        self.failures += [(trial, f"{_place(cell, trial)}: {why}") for why in measured.failures]
        if not cell.is_plain:  # a plain sweep keeps no trial, and scores even one that failed
            self.kept[trial] = measured
            if measured.failures:
                self.failed += 1
                return
        self.scored += 1
        within = Layering(cell.network.layer_units).within
        total = score(
            (within(each.min_cut) if fit is None else int(fit), each.received_layers)
            for each in measured.receivers
            for fit in [each.by_key()["layers_that_fit"] if each.figures else None]
        )
        if total.receivers:  # there are none if no min-cut holds the base layer
            self.happy = self.happy.plus(Ratio.of_trial(total.happy, total.receivers))
            self.rate = self.rate.plus(Ratio.of_trial(total.achieved, total.possible))

    def add(self, other: "Tally") -> int:
        """Take in another tally of the same cell, and give the number of its trials."""
        self.happy, self.rate = self.happy.plus(other.happy), self.rate.plus(other.rate)
        self.scored += other.scored
        self.failed += other.failed
        self.failures += other.failures
        self.kept |= other.kept
        return other.scored + other.failed


def _place(cell: Cell, trial: int) -> str:
    """Names a trial that failed, so that the user can do it again."""
    name, network = cell.scheme.name, cell.network
    if cell.is_plain:
        if isinstance(bits := cell.options.get("field"), int):
            name += f" in GF(2^{bits})"
        sizes = " ".join(f"--{key} {value}" for key, value in network.shape._asdict().items())
        return f"{name} failed on `layercast generate {sizes} --seed {cell.seed} --trial {trial}`"
    varied = "".join(f", {key}={value}" for key, value in cell.varied.items())
    where = network.name or "a random network"
    seed = trial_seed(cell.seed, trial)
    return f"{name} failed on {where}{varied}, trial {trial} (--seed {seed})"
