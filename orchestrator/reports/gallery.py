"""The receivers' pictures, embedded once each and scaled down to keep the page small."""

import io
import math
import warnings
from base64 import b64encode
from collections.abc import Sequence
from hashlib import sha256
from pathlib import Path
from urllib.parse import quote

from ..results.stored import StoredRun

_BUDGET = 6_000_000  # bytes for all pictures, before base64
_LONGEST_SIDE, _LEAST_SIDE = 1280, 240
_LARGEST_FILE = 256_000_000
_VIDEO_SUFFIXES = (".mp4", ".mkv", ".mov", ".avi", ".webm", ".m4v")


class Gallery:
    def __init__(self, runs: Sequence[StoredRun]) -> None:
        self.sources: list[str] = []  # data: addresses
        self.details: list[str] = []  # the same part of each, if they all have one size
        self._numbers: dict[Path | None, int] = {}
        copies: dict[bytes, list[Path]] = {}
        for run in runs:
            receivers = run.result["receivers"].values()
            paths = [(each.get("picture") or {}).get("file") for each in receivers]
            for file in map(run.file, [(run.result.get("media") or {}).get("original"), *paths]):
                if file and (digest := _digest(file)):
                    copies.setdefault(digest, []).append(file)
        shown = []
        for files in copies.values():
            if source := _embedded(files[0], _BUDGET // len(copies)):
                self._numbers.update(dict.fromkeys(files, len(self.sources)))
                self.sources.append(source)
                shown.append(files[0])
        if len(shown) > 1:
            self.details = _details(shown)

    def number(self, run: StoredRun, path: object) -> int | None:
        return self._numbers.get(run.file(path))


def video_address(run: StoredRun, path: object) -> str | None:
    file = run.file(path)
    if file is None or file.suffix.lower() not in _VIDEO_SUFFIXES:
        return None
    return "./" + quote(bytes(file.relative_to(run.root)))


def _digest(file: Path) -> bytes | None:
    try:
        return sha256(file.read_bytes()).digest() if file.stat().st_size < _LARGEST_FILE else None
    except OSError:
        return None


def _details(files: Sequence[Path]) -> list[str]:
    """The first is the original. Two are open at a time, as each may be large."""
    from PIL import Image

    from .details import telling_region

    def opened(file: Path) -> Image.Image:
        with warnings.catch_warnings(action="ignore"), Image.open(file) as image:
            return image.convert("RGB")

    try:
        original, found = opened(files[0]), []
        region = telling_region(original, map(opened, files[1:]))
        for file in files:
            opened(file).crop(region).save(
                detail := io.BytesIO(), "JPEG", quality=98, subsampling=0
            )
            found.append(f"data:image/jpeg;base64,{b64encode(detail.getvalue()).decode()}")
    except (OSError, ValueError):  # their sizes differ
        return []
    return found


def _embedded(file: Path, budget: int) -> str | None:
    from PIL import Image  # most runs have no pictures

    try:
        with (
            warnings.catch_warnings(action="ignore"),
            Image.open(file, formats=("JPEG", "PNG")) as image,
        ):
            content, kind = file.read_bytes(), str(image.format).lower()
            if len(content) <= budget and max(image.size) <= 2 * _LONGEST_SIDE:
                image.load()
            else:
                # A JPEG of this quality takes under half a byte a pixel.
                side = max(_LEAST_SIDE, min(_LONGEST_SIDE, math.isqrt(2 * budget)))
                image.thumbnail((side, side))
                smaller = io.BytesIO()
                image.convert("RGB").save(smaller, "JPEG", quality=88)
                content, kind = smaller.getvalue(), "jpeg"
    except (OSError, ValueError, SyntaxError, Image.DecompressionBombError):
        return None
    return f"data:image/{kind};base64,{b64encode(content).decode()}"
