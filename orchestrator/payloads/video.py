"""`--video`: each frame is one generation, holding a progressive JPEG cut into layers."""

from collections.abc import Mapping, Sequence
from contextlib import ExitStack, closing
from dataclasses import replace
from fractions import Fraction
from functools import lru_cache, partial
from pathlib import Path
from statistics import fmean, median_low
from typing import BinaryIO

from PIL import Image

from ..errors import InputError
from ..results.folder import ORIGINAL
from ..results.run import FrameResult, MediaInfo, PictureResult, VideoResult
from . import progressive
from .clip import Clip, ClipWriter, Frame
from .media import Received, Shown

_BITS_A_PIXEL = 0.5  # in each layer
_LENGTH_SIZE = 4  # a frame's part of a layer starts with its length, and is padded
_BEST_QUALITY = 95


class Video:
    def __init__(self, file: Path, seconds: float | None) -> None:
        self._clip = Clip(file, seconds)
        self.notes = self._clip.notes
        width, height = self._clip.size
        rate = float(self._clip.rate)
        self.info = MediaInfo(
            kind="video", name=file.name, width=width, height=height, frame_rate=rate
        )
        self.bytes_wanted = round(width * height * _BITS_A_PIXEL / 8)  # a layer and a frame
        self._stride = 0
        self._units: Sequence[int] = ()
        self._quality = 75

    def write_layers(self, files: Sequence[Path], units: Sequence[int], stride: int) -> int:
        """Give each frame `stride` bytes for each unit, and return the number of frames."""
        self._stride, self._units = stride, units
        frames = 0
        with ExitStack() as stack:
            streams = [stack.enter_context(file.open("wb")) for file in files]
            for frame in self._clip.frames():
                parts = self._parts(frame.picture)
                for stream, part, count in zip(streams, parts, units, strict=True):
                    marked = len(part).to_bytes(_LENGTH_SIZE) + part
                    stream.write(marked.ljust(count * stride, b"\0"))
                frames += 1
        self.info = replace(self.info, frames=frames)
        return frames

    def _parts(self, picture: Image.Image) -> list[bytes]:
        """At about the best quality that fits, which is seldom far from the last frame's."""
        room = self._units[0] * (self._stride - _LENGTH_SIZE)
        while True:
            parts = progressive.split(progressive.compress(picture, self._quality), self._units)
            if len(parts[0]) <= room:
                break
            if self._quality == 1:
                raise InputError(
                    f"--video {self._clip.file}: even the coarsest frame needs more than the "
                    f"{self._units[0] * self._stride:,} bytes of a generation; raise --symbols"
                )
            self._quality = max(1, self._quality - 1 - int(20 * (1 - room / len(parts[0]))))
        self._quality = min(_BEST_QUALITY, self._quality + int(15 * (1 - len(parts[0]) / room)))
        return parts

    def present(self, root: Path, received: Mapping[str, Received]) -> dict[str, Shown]:
        frames = range(self.info.frames or 0)
        times = {n: [self._times_in_time(each, f) for f in frames] for n, each in received.items()}
        common, stills = _stills({name: list(map(len, each)) for name, each in times.items()})
        self.info = replace(self.info, original_frame=common)
        with ExitStack() as stack:
            screens = {
                name: _Screen(root, each, self._clip, stack) for name, each in received.items()
            }
            for number, frame in enumerate(self._clip.frames()):
                original = frame.picture
                # Receivers that hold the same bytes see the same picture.
                look = lru_cache(partial(_looked_at, original))
                if number == common:
                    (root / ORIGINAL).write_bytes(progressive.compress(original, _BEST_QUALITY))
                for name, screen in screens.items():
                    if not (in_time := times[name][number]):
                        screen.skip(frame.seconds)
                        continue
                    parts = [self._part(screen.layers[n], n, number) for n in range(len(in_time))]
                    picture, psnr = look(jpeg := progressive.join(parts))
                    screen.show(Frame(picture, frame.seconds), len(in_time), psnr, max(in_time))
                    if number == stills[name]:
                        screen.keep_still(jpeg, psnr, number)
        return {name: screen.shown() for name, screen in screens.items()}

    def _times_in_time(self, received: Received, number: int) -> list[float]:
        """How long after the frame's release each layer came, up to the first that was late."""
        released = (self.info.first_frame_seconds or 0) + number / float(self._clip.rate)
        times = []
        for arrivals in received.arrivals[: len(received.files)]:
            if number not in arrivals or arrivals[number] - released > (
                self.info.deadline_seconds or 0
            ):
                break
            times.append(arrivals[number] - released)
        return times

    def _part(self, file: BinaryIO, layer: int, frame: int) -> bytes:
        file.seek(frame * self._units[layer] * self._stride)
        return file.read(int.from_bytes(file.read(_LENGTH_SIZE)))


def _looked_at(original: Image.Image, jpeg: bytes) -> tuple[Image.Image, float | None]:
    picture = progressive.decompress(jpeg)
    return picture, progressive.psnr(original, picture)


def _stills(layers: Mapping[str, Sequence[int]]) -> tuple[int, dict[str, int | None]]:
    """The frame to compare, and the nearest to it that is typical of what each receiver showed.

    That frame is one that is typical at the most receivers, and the nearest such to the middle.
    """
    typical = {}
    for name, each in layers.items():
        usual = median_low([count for count in each if count] or [-1])
        typical[name] = {number for number, count in enumerate(each) if count == usual}
    frames = range(max(map(len, layers.values()), default=1))
    common = min(
        frames,
        key=lambda n: (sum(n not in each for each in typical.values()), abs(n - len(frames) // 2)),
    )
    return common, {
        name: min(each, key=lambda n: (abs(n - common), n), default=None)
        for name, each in typical.items()
    }


class _Screen:
    """One receiver's playback. A skipped frame leaves the last one showing."""

    def __init__(self, root: Path, received: Received, clip: Clip, stack: ExitStack) -> None:
        self.received = received
        self.layers = [stack.enter_context(file.open("rb")) for file in received.files]
        self._root = root
        self._file = f"{received.folder}/video.mp4"
        self._writer = stack.enter_context(
            closing(ClipWriter(root / self._file, clip.size, clip.rate))
        )
        self._picture = Image.new("RGB", clip.size)
        self._frames: list[FrameResult] = []
        self._still: PictureResult | None = None

    def show(self, frame: Frame, layers: int, psnr: float | None, latency: float | None) -> None:
        self._picture = frame.picture
        self._writer.add(frame)
        planned = self.received.planned[len(self._frames)]
        self._frames.append(
            FrameResult(layers=layers, planned=planned, psnr_db=psnr, latency_seconds=latency)
        )

    def skip(self, seconds: Fraction) -> None:
        self.show(Frame(self._picture, seconds), 0, None, None)

    def keep_still(self, jpeg: bytes, psnr: float | None, frame: int) -> None:
        file = f"{self.received.folder}/still.jpg"
        self._still = PictureResult(file=file, psnr_db=psnr, frame=frame)
        (self._root / self._still.file).write_bytes(jpeg)

    def shown(self) -> Shown:
        skipped = sum(not frame.layers for frame in self._frames)
        qualities = [frame.psnr_db for frame in self._frames if frame.psnr_db is not None]
        video = VideoResult(
            file=self._file,
            shown_percent=100 - 100 * skipped / len(self._frames),
            skipped=skipped,
            mean_psnr_db=fmean(qualities) if qualities else None,
            frames=tuple(self._frames),
        )
        return Shown(picture=self._still, video=video)
