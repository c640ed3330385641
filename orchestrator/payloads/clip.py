"""Reads and writes video files, through PyAV."""

from collections.abc import Iterator
from fractions import Fraction
from itertools import islice
from pathlib import Path

import av
from PIL import Image

from ..errors import InputError


class Clip:
    """`seconds` keeps only the start of it."""

    def __init__(self, file: Path, seconds: float | None) -> None:
        self.file = file
        self._most_frames: int | None = None
        self.rate = Fraction(0)
        first = next(self.frames(), None)
        if first is None or not self.rate:
            raise InputError(f"--video {file}: it has no frames, or no frame rate")
        self.size = first.size
        self._most_frames = max(1, round(seconds * self.rate)) if seconds else None

    def frames(self) -> Iterator[Image.Image]:
        try:
            # From a file object, FFmpeg cannot take the name for an address or a protocol.
            with (
                self.file.open("rb") as file,
                av.open(file, "r", options={"protocol_whitelist": "none"}) as container,
            ):
                if not container.streams.video:
                    raise InputError(f"--video {self.file}: it has no video stream")
                stream = container.streams.video[0]
                rate = stream.average_rate or stream.guessed_rate
                self.rate = Fraction(rate.numerator, rate.denominator) if rate else Fraction(0)
                width, height = stream.codec_context.width, stream.codec_context.height
                for frame in islice(container.decode(stream), self._most_frames):
                    picture = Image.fromarray(
                        frame.to_ndarray(format="rgb24", width=width, height=height)
                    )
                    yield picture.rotate(frame.rotation, expand=True) if frame.rotation else picture
        except (OSError, av.FFmpegError) as error:
            raise InputError(f"--video {self.file}: {error.strerror}") from None


class ClipWriter:
    def __init__(self, file: Path, size: tuple[int, int], rate: Fraction) -> None:
        self._container = av.open(str(file), "w")
        codec = "libx264" if "libx264" in av.codecs_available else "mpeg4"
        stream = self._container.add_stream(codec, rate.limit_denominator(1001))
        assert isinstance(stream, av.VideoStream)
        # Players need 4:2:0, which needs even sides.
        coder = stream.codec_context
        coder.width, coder.height = (side + side % 2 for side in size)
        coder.pix_fmt = "yuv420p"
        coder.options = {
            "crf": "16",
            "preset": "ultrafast",
            "qmax": "69" if codec == "libx264" else "3",
        }
        self._stream = stream

    def add(self, picture: Image.Image) -> None:
        self._container.mux(self._stream.encode(av.VideoFrame.from_image(picture)))  # type: ignore[no-untyped-call]

    def close(self) -> None:
        self._container.mux(self._stream.encode())
        self._container.close()
