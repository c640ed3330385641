"""Layers on disk, read or written a generation at a time, and a record of what came when."""

from collections.abc import Callable, Sequence
from pathlib import Path

from ..coding.interface import Rows
from ..config import RunConfig
from ..core import Node
from ..report import Latencies, ProcessReport
from .endpoint import Clock, Endpoint
from .open_files import OpenFiles, StorageError
from .tally import Final


class FileStore(Endpoint):
    def __init__(
        self,
        files: Sequence[Path],
        lengths: Sequence[int],
        run: RunConfig,
        clock: Callable[[], float],
        open_files: OpenFiles,
    ) -> None:
        self._progress = Progress(len(files), keeps_arrivals=run.delivery.is_timed)
        self._clock = clock
        self._files = [str(file) for file in files]
        self._lengths = lengths
        self._stride = run.layout.stride
        # Of each layer, the bytes in a block, which is one unit of one generation.
        self._blocks = [size // n for size, n in zip(run.strides, run.layering.units, strict=True)]
        self._open = open_files
        self._delivery = run.delivery
        self._latencies = Latencies()
        self._layering, self._ends = run.layering, run.ends
        self._is_timed = run.delivery.is_timed
        # Of each unit: its layer, its place in a generation of that, and that layer's units.
        self._places = [(layer, n, run.layering.units[layer]) for layer, n in run.layering.places]
        # Parts of a stream may never come, and space that was reserved for them would stay taken.
        self._expected = [0] * len(lengths) if self._is_timed else lengths
        self._written = [Runs() for _ in files]  # blocks

    def read(self, generation: int, first_unit: int, units: Rows) -> None:
        stride, flat, start = self._stride, units.data.cast("B"), 0
        for layer, place, count in self._places[first_unit : first_unit + len(units)]:
            block, end = self._blocks[layer], start + stride
            offset = (generation * count + place) * block
            data = flat[start : start + block][: max(0, self._lengths[layer] - offset)]
            self._open.read(self._files[layer], data, offset)
            if len(data) < stride:
                flat[start + len(data) : end] = bytes(stride - len(data))
            start = end

    def write(self, generation: int, first_unit: int, units: Rows) -> None:
        stride, flat, now = self._stride, units.data.cast("B"), self._clock()
        end = 0
        for layer, place, count in self._places[first_unit : first_unit + len(units)]:
            number, end = generation * count + place, end + stride
            if not self._written[layer].add(number):
                continue
            self.progress += 1
            if self._is_timed and self.next_missing(layer, generation) > generation:
                self._latencies.note(generation, now - self._delivery.release_time(generation))
                self._progress.arrived(layer, generation, now)
            block = self._blocks[layer]
            offset, data = number * block, flat[end - stride : end - stride + block]
            if offset + block > self._lengths[layer]:
                data = data[: max(0, self._lengths[layer] - offset)]
            self._progress.add(len(data), now)
            if data:
                self._open.write(self._files[layer], data, offset, self._expected[layer])

    def next_missing(self, layer: int, start: int) -> int:
        units = self._layering.units[layer]
        found = self._written[layer].next_missing(start * units) // units
        return found if found < self._ends[layer] else max(found, self._delivery.generations)

    def close(self, node: Node, process: ProcessReport, keep_alive: Clock) -> Final:
        report = node.report()
        self._touch_empty_layers(report.epochs[-1].layers)
        curve, arrivals = self._progress.curve(), self._progress.arrivals
        return Final(report, process, self._claims(), curve, arrivals, self._latencies)

    def _claims(self) -> tuple[tuple[tuple[int, int], ...], ...]:
        """For each layer, the byte ranges that have been written."""
        return tuple(
            tuple(
                (a * block, min(b * block, length))
                for a, b in runs.as_pairs()
                if a * block < length
            )
            for runs, length, block in zip(self._written, self._lengths, self._blocks, strict=False)
        )

    def _touch_empty_layers(self, layers: int) -> None:
        """Create the files of empty layers, which have no generation to write."""
        for file, length in zip(self._files[:layers], self._lengths, strict=False):
            try:
                if not length:
                    Path(file).touch()
            except OSError as error:
                raise StorageError(f"cannot write {file}: {error.strerror}") from None


class Runs:
    """A set of numbers that stays small when they come nearly in order."""

    def __init__(self) -> None:
        self._end_of: dict[int, int] = {}
        self._start_of: dict[int, int] = {}

    def add(self, number: int) -> bool:
        """Add a number, and return whether it is new."""
        if number not in self._start_of and self.next_missing(number) > number:
            return False
        start = self._start_of.pop(number, number)
        end = self._end_of.pop(number + 1, number + 1)
        self._end_of[start], self._start_of[end] = end, start
        return True

    def next_missing(self, number: int) -> int:
        return next((end for start, end in self._end_of.items() if start <= number < end), number)

    def as_pairs(self) -> tuple[tuple[int, int], ...]:
        """Each run's first number and one past its last, in order."""
        return tuple(sorted(self._end_of.items()))


_MOST_POINTS = 400


class Progress:
    """Records when a receiver got its bytes."""

    def __init__(self, layers: int, keeps_arrivals: bool) -> None:
        self.arrivals: tuple[dict[int, float], ...] = tuple(
            {} for _ in range(layers * keeps_arrivals)
        )
        self._points: list[tuple[float, int]] = []  # seconds, and bytes so far
        self._latest = (0.0, 0)
        self._spacing = 0.001

    def arrived(self, layer: int, generation: int, now: float) -> None:
        if self.arrivals:
            self.arrivals[layer][generation] = now

    def add(self, size: int, now: float) -> None:
        is_due = not self._points or self._latest[0] - self._points[-1][0] >= self._spacing
        if is_due and now > self._latest[0]:
            self._points.append(self._latest)
            if len(self._points) == _MOST_POINTS:
                del self._points[1::2]
                self._spacing = 2 * (now - self._points[0][0]) / _MOST_POINTS
        self._latest = (now, self._latest[1] + size)

    def curve(self) -> tuple[tuple[float, int], ...]:
        return tuple((round(at, 7), size) for at, size in (*self._points, self._latest) if size)
