"""`--video`: a clip in layers, and what each receiver could show of it. A codec does the coding.

A generation counts if it was decoded within the deadline of its release. A layer of a frame can be
shown if every generation that carries it counts, and the same holds for the layers below it and
for each frame back to the last key frame. The layers that are planned follow the same rule.
"""

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import ExitStack, closing
from dataclasses import replace
from fractions import Fraction
from itertools import dropwhile, takewhile
from pathlib import Path
from statistics import median_low

from PIL import Image

from ..options.declared import Codec
from ..options.settings import Settings
from ..results.figures import mean
from ..results.folder import ORIGINAL
from ..results.run import FrameResult, MediaInfo, PictureResult, VideoResult
from . import progressive
from .clip import Clip, Frame
from .codec import VideoCodec
from .h264.layered import H264
from .jpeg import Jpeg
from .media import Received, Shown
from .mp4 import ClipWriter

CODECS: Mapping[Codec, Callable[[Clip, Sequence[int]], VideoCodec]] = {"jpeg": Jpeg, "h264": H264}

_MOST_OPEN = 100  # files; macOS allows a process 256 unless it is told otherwise
_FILMS = 2  # that one receiver writes at most: video.mp4 and base.mp4


class Video:
    def __init__(
        self, clip: Clip, codec: VideoCodec, files: Sequence[Path], settings: Settings, lead: float
    ) -> None:
        """Writes the layers to `files`. The first frame's time is `lead`."""
        self._clip, self._codec, self._layers = clip, codec, len(files)
        self._lead, self._deadline = lead, settings.deadline or 0
        info = MediaInfo(
            kind="video",
            name=clip.file.name,
            width=clip.size[0],
            height=clip.size[1],
            frame_rate=float(clip.rate),
            frames=clip.length,
            deadline_seconds=settings.deadline,
            first_frame_seconds=lead,
            codec=settings.codec,
        )
        self.coded = codec.write(files, settings, info)
        self.info = self.coded.info

    def present(self, root: Path, received: Mapping[str, Received]) -> dict[str, Shown]:
        frames = {name: list(self._frames(each)) for name, each in received.items()}
        common, stills = _stills({n: [f.layers for f in each] for n, each in frames.items()})
        self.info = replace(self.info, original_frame=common)
        shown: dict[str, Shown] = {}
        # A group of receivers shares one reading of the clip, with all their files open at once.
        names, size = list(received), _MOST_OPEN // (self._layers + _FILMS)
        for start in range(0, len(names), size):
            with ExitStack() as stack:
                screens = {
                    name: _Screen(root, received[name], self._clip, self._codec, stack)
                    for name in names[start : start + size]
                }
                for number, frame in enumerate(self._clip.frames()):
                    if number == common and not shown:
                        (root / ORIGINAL).write_bytes(progressive.fine(frame.picture))
                    for name, screen in screens.items():
                        screen.show(frame, frames[name][number])
                        if number == stills[name]:
                            screen.keep_still()
            shown |= {name: screen.shown() for name, screen in screens.items()}
        return shown

    def _frames(self, received: Received) -> Iterator[FrameResult]:
        """All that is known of each frame before it is decoded."""
        arrivals, interval = received.arrivals[: len(received.files)], float(self.coded.interval)

        def arrival(layer: int, generation: int) -> float | None:
            at = arrivals[layer].get(generation) if layer < len(arrivals) else None
            released = self._lead + generation * interval
            return None if at is None or at - released > self._deadline else at

        def planned(layer: int, generation: int) -> float | None:
            return 0.0 if layer < received.planned[generation] else None

        each = zip(self._complete(arrival), self._complete(planned), strict=True)
        for number, (times, due) in enumerate(each):
            own_time = self._lead + number / float(self._clip.rate)
            latency = max(times) - own_time if times else None
            yield FrameResult(layers=len(times), planned=len(due), latency_seconds=latency)

    def _complete(self, arrival: Callable[[int, int], float | None]) -> Iterator[list[float]]:
        """For each frame, yield the time at which each layer was complete, until one was not."""
        times: list[float] = []
        for frame in range(self._clip.length):
            if frame % (self.info.key_interval or 1) == 0:
                times = [0.0] * self._layers
            needs = (
                [before, *(arrival(layer, each) for each in self.coded.carriers(layer, frame))]
                for layer, before in enumerate(times)
            )
            whole = takewhile(lambda each: None not in each, needs)
            times = [max(at or 0.0 for at in each) for each in whole]
            yield times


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

    def __init__(
        self, root: Path, received: Received, clip: Clip, codec: VideoCodec, stack: ExitStack
    ) -> None:
        layers = [stack.enter_context(file.open("rb")) for file in received.files]
        self._root, self._folder, self._codec = root, received.folder, codec
        self._play = stack.enter_context(codec.player(layers, root / received.folder))
        self._file = f"{received.folder}/video.mp4"
        self._writer = stack.enter_context(
            closing(ClipWriter(root / self._file, clip.size, clip.rate))
        )
        self._picture = Image.new("RGB", clip.size)
        self._jpeg: bytes | None = None
        self._seconds = Fraction(0)
        self._frames: list[FrameResult] = []  # with the PSNR of whatever was on screen
        self._still: PictureResult | None = None

    def show(self, original: Frame, frame: FrameResult) -> None:
        if frame.layers:
            number = len(self._frames)
            decoded = self._play(number, frame.layers, self._seconds, original.seconds)
            self._picture, self._jpeg = decoded
        self._writer.add(Frame(self._picture, original.seconds))
        self._seconds += original.seconds
        psnr = progressive.psnr(original.picture, self._picture)
        self._frames.append(replace(frame, psnr_db=psnr))

    def keep_still(self) -> None:
        file, psnr = f"{self._folder}/still.jpg", self._frames[-1].psnr_db
        self._still = PictureResult(file=file, psnr_db=psnr, frame=len(self._frames) - 1)
        (self._root / file).write_bytes(self._jpeg or progressive.fine(self._picture))

    def shown(self) -> Shown:
        watched = list(dropwhile(lambda f: not (f.layers or f.planned), self._frames))
        first = len(self._frames) - len(watched)  # before it, the receiver had not joined
        frames = list(self._frames)
        for number, frame in enumerate(frames):
            if not frame.layers and (number < first or not self._codec.scores_frozen_frames):
                frames[number] = replace(frame, psnr_db=None)
        skipped = sum(not frame.layers for frame in frames)
        video = VideoResult(
            file=self._file,
            shown_percent=100 - 100 * skipped / len(frames),
            skipped=skipped,
            mean_psnr_db=mean(frame.psnr_db for frame in frames),
            screen_psnr_db=mean(frame.psnr_db for frame in watched or self._frames),
            frames=tuple(frames),
        )
        return Shown(picture=self._still, video=video)
