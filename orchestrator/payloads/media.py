"""What a picture or a video adds to a run's result."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Literal, Protocol

from ..emulation.output import ORIGINAL


@dataclass(frozen=True, kw_only=True)
class MediaInfo:
    kind: Literal["image", "video"]
    name: str
    width: int
    height: int
    original: str = ORIGINAL  # for a video, the frame that the stills show
    frame_rate: float | None = None
    frames: int | None = None
    deadline_seconds: float | None = None
    first_frame_seconds: float | None = None


@dataclass(frozen=True, kw_only=True)
class PictureResult:
    file: str
    psnr_db: float | None  # None if it is identical to the original


@dataclass(frozen=True, kw_only=True)
class FrameResult:
    layers: int  # 0 for a frame that was skipped
    psnr_db: float | None = None
    latency_seconds: float | None = None


@dataclass(frozen=True, kw_only=True)
class VideoResult:
    file: str
    shown_percent: float
    skipped: int
    mean_psnr_db: float | None
    frames: tuple[FrameResult, ...]


@dataclass(frozen=True, kw_only=True)
class Received:
    """What one receiver has to show from."""

    folder: str
    files: Sequence[Path]  # of its verified layers, whole or in part
    whole_layers: int
    arrivals: Sequence[Mapping[int, float]]  # for each layer, when each generation came


@dataclass(frozen=True, kw_only=True)
class Shown:
    picture: PictureResult | None = None
    video: VideoResult | None = None


class Media(Protocol):
    info: MediaInfo

    def present(self, root: Path, received: Mapping[str, Received]) -> Mapping[str, Shown]:
        """Write the original, and what each receiver can make of its own bytes."""
