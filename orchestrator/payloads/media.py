"""What a picture or a video makes of the bytes that each receiver got."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Protocol

from ..results.run import MediaInfo, PictureResult, VideoResult


@dataclass(frozen=True, kw_only=True)
class Received:
    """What one receiver has to show from."""

    folder: str
    files: Sequence[Path]  # of its verified layers, whole or in part
    whole_layers: int
    arrivals: Sequence[Mapping[int, float]]  # for each layer, when each generation came
    planned: Sequence[int] = ()  # the layers that it is due in each generation


@dataclass(frozen=True, kw_only=True)
class Shown:
    picture: PictureResult | None = None
    video: VideoResult | None = None


class Media(Protocol):
    info: MediaInfo

    def present(self, root: Path, received: Mapping[str, Received]) -> Mapping[str, Shown]:
        """Write the original, and what each receiver can make of its own bytes."""
