"""A clip as layers of H.264, each at its share of `--bitrate`.

The rate is exact, as it sets the time between generations, whatever their size. x264 is told the
layer's rate and a buffer, and so keeps the frames' wait in the `Spool` within that buffer.

The layers are coded one after another. Each pass reads the clip again, and decodes the layers below
from their files just as a receiver will. So one encoder is open at a time, and no frame is kept.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, closing, contextmanager
from dataclasses import replace
from fractions import Fraction
from os import truncate
from pathlib import Path
from typing import BinaryIO, ClassVar

import av
from PIL import Image

from ....topologies.units import format_rate
from ...errors import InputError
from ...options.declared import DEFAULT_SYMBOL_SIZE, RunOptions
from ...options.settings import Settings
from ...results.folder import BASE_VIDEO, check_space
from ...results.run import MediaInfo
from ..clip import Clip
from ..codec import FEW_SYMBOLS, Coded, Player, most_symbols
from ..mp4 import StreamCopy
from .residuals import ENCODER, Decoder, Scaler, encode, key_interval
from .spool import Spool

_BITS_A_PIXEL = 0.1  # in each layer, by default
_LEAST_DEFAULT = 50_000  # bits a second for each unit
_BUFFER = Fraction(1, 4)  # seconds
_OVERRUN = 2  # x264 only aims at its buffer; beyond this many of them, it cannot keep to the rate
_LONGEST_INTERVAL = Fraction(1, 10)
_SMALL_SYMBOL = 256  # bytes; a smaller one is largely header on the wire


class H264:
    scores_frozen_frames: ClassVar[bool] = True

    def __init__(self, clip: Clip, units: Sequence[int]) -> None:
        if ENCODER not in av.codecs_available:
            raise InputError(
                f"--codec h264 needs {ENCODER}, which this build of PyAV lacks; install its wheel "
                "with `pip install --force-reinstall --only-binary av av`, or use --codec jpeg"
            )
        self._clip, self._units = clip, units
        self._scaler = Scaler(clip.size, len(units))
        self._spools: list[Spool] = []

    def settings(self, options: RunOptions, resolve: Callable[[RunOptions], Settings]) -> Settings:
        """A generation lasts about a frame, or longer if it would not fill a packet."""
        if (asked := resolve(options)).interval:  # the layers' rates have settled it
            return asked
        bitrate = asked.bitrate or self._default_bitrate()
        speed = Fraction(bitrate) / (8 * sum(self._units))
        wanted = max(speed / self._clip.rate, Fraction(DEFAULT_SYMBOL_SIZE))
        wanted = min(wanted, speed * _LONGEST_INTERVAL)
        size = options.get("symbol_size")
        if options.get("symbols") is None:
            symbols = math.ceil(wanted / (size or DEFAULT_SYMBOL_SIZE))
            symbols = max(symbols, 1 if size else min(FEW_SYMBOLS, int(wanted / _SMALL_SYMBOL)))
            options = options | {"symbols": min(symbols, most_symbols(self._units))}
        settings = replace(resolve(options), bitrate=bitrate)
        # Rounded up, so that a frame does not just miss the generation of its own time.
        size = size or min(settings.symbol_size, math.ceil(wanted / settings.symbols))
        return replace(settings, symbol_size=size)

    def _default_bitrate(self) -> float:
        pixels = math.prod(self._clip.size) * self._clip.rate * len(self._units)
        return float(f"{max(_BITS_A_PIXEL * pixels, _LEAST_DEFAULT * sum(self._units)):.2g}")

    def write(self, files: Sequence[Path], settings: Settings, info: MediaInfo) -> Coded:
        clip, strides = self._clip, settings.strides(self._units)
        if settings.bitrate:
            interval = 8 * sum(strides) / Fraction(settings.bitrate)
        else:
            interval = Fraction(settings.interval or 0).limit_denominator(10**9)
        bitrate = float(8 * sum(strides) / interval)
        check_space([(files[0].parent, math.ceil(bitrate / 8 * clip.length / clip.rate))])
        option = (
            f"--bitrate {format_rate(settings.bitrate)}" if settings.bitrate else "--layer-rates"
        )
        for layer, stride in enumerate(strides):
            spool = Spool(stride, interval, clip.rate)
            self._write_layer(files[: layer + 1], spool, interval, option)
            self._spools.append(spool)
        generations = max(spool.generations for spool in self._spools)
        for file, spool in zip(files, self._spools, strict=True):
            truncate(file, generations * spool.stride)
        wait = float(max(spool.longest_wait for spool in self._spools))
        each = "layer" if max(self._units) == 1 else "unit"
        rate = (
            f"each {each} of the video is {1e-6 * bitrate / sum(self._units):.3g} Mbit/s; "
            "--bitrate sets their sum"
        )
        return Coded(
            generations=generations,
            interval=interval,
            carriers=lambda layer, frame: self._spools[layer].carriers(frame),
            info=replace(info, buffer_seconds=wait, key_interval=key_interval(clip.rate)),
            notes=(
                *([rate] if settings.bitrate else []),
                f"a frame waits up to {1000 * wait:,.0f} ms in the source's buffer, and "
                "--deadline counts from when its bytes leave",
            ),
        )

    def _write_layer(
        self, files: Sequence[Path], spool: Spool, interval: Fraction, option: str
    ) -> None:
        """Write the last of `files`, which refines the others."""
        clip, kilobits = self._clip, math.floor(8 * spool.stride / interval / 1000)
        buffer = max(_BUFFER, 1 / clip.rate)  # x264 takes no less than a frame
        too_low = InputError(
            f"{option} is too low for {clip.file}: even at its coarsest, "
            f"layer {len(files)} does not fit its share; raise it, or use fewer layers"
        )
        if not kilobits:
            raise too_low
        residuals, buffer_kilobits = self._residuals(files[:-1]), math.ceil(kilobits * buffer)
        frames = encode(residuals, self._scaler, clip.rate, kilobits, buffer_kilobits)
        try:
            with files[-1].open("wb") as file:
                for data in frames:
                    spool.add(file, data)
                    if spool.longest_wait > _OVERRUN * buffer + interval:
                        raise too_low
        except av.FFmpegError as error:
            raise InputError(
                f"--codec h264 cannot code {clip.file}, whose frames are "
                f"{clip.size[0]:,} by {clip.size[1]:,}: {error.strerror}"
            ) from None

    def _residuals(self, files: Sequence[Path]) -> Iterator[av.VideoFrame]:
        """Yield what these layers leave to be coded of each frame."""
        decoder = Decoder(self._scaler)
        with ExitStack() as stack:
            layers = [stack.enter_context(file.open("rb")) for file in files]
            for number, frame in enumerate(self._clip.frames()):
                below = decoder.planes(self._parts(layers, number)) if layers else None
                yield self._scaler.residual(frame.picture, below)

    @contextmanager
    def player(self, layers: Sequence[BinaryIO], folder: Path) -> Iterator[Player]:
        decoder, base = Decoder(self._scaler), StreamCopy(folder / BASE_VIDEO)

        def play(frame: int, count: int, *times: Fraction) -> tuple[Image.Image, None]:
            parts = self._parts(layers[:count], frame)
            base.add(parts[0], *times)
            return self._scaler.picture(decoder.planes(parts)), None

        with closing(base):
            yield play

    def _parts(self, layers: Sequence[BinaryIO], frame: int) -> list[bytes]:
        return [spool.read(file, frame) for spool, file in zip(self._spools, layers, strict=False)]
