"""What a sweep and the paper's figures share: the work to do, and the charts to draw from it."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal

from ..schemes.problem import Scheme
from .trials import Chunk, Shape, Variant

# Long enough to hide the cost of a call, and short enough that an interruption loses little.
# Checkpoints depend on it.
_CHUNK_TRIALS = 20

Axis = Literal["nodes", "receivers", "layers", "field", "scheme"]
Metric = Literal["happy", "rate"]


@dataclass(frozen=True, slots=True)
class Chart:
    """The variants on the shapes, which differ only along the axis."""

    axis: Axis
    shapes: tuple[Shape, ...]
    variants: tuple[Variant, ...]
    metrics: tuple[Metric, ...] = ("happy", "rate")

    @property
    def fixed(self) -> dict[str, int]:
        return {key: n for key, n in self.shapes[0]._asdict().items() if key != self.axis}

    @property
    def file_name(self) -> str:
        sizes = self.fixed
        layers = sizes.pop("layers", "all")
        others = "".join(f"-{key}-{n}" for key, n in sizes.items())
        return f"layers-{layers}{others}-by-{self.axis}.png"


@dataclass(frozen=True, kw_only=True)
class Study:
    settings: Mapping[str, Any]  # all that the numbers depend on, as JSON values
    work: Mapping[Shape, tuple[Variant, ...]]
    charts: tuple[Chart, ...]
    seed: int
    trials: int
    layer_bytes: int | None = None  # None to plan, and not to emulate
    notes: tuple[str, ...] = ()
    own: tuple[Scheme, ...] = ()  # the user's schemes
    inputs: tuple[Path, ...] = ()

    @property
    def _firsts(self) -> range:
        return range(1, self.trials + 1, _CHUNK_TRIALS if self.layer_bytes is None else 1)

    @property
    def chunk_count(self) -> int:
        return len(self._firsts) * len(self.work)

    def chunks(self) -> Iterator[Chunk]:
        """All shapes advance together, so the share of chunks done is the share of the time."""
        for first in self._firsts:
            trials = range(first, min(first + self._firsts.step, self.trials + 1))
            for shape, variants in self.work.items():
                yield Chunk(shape, variants, self.seed, trials, self.layer_bytes, self.own)
