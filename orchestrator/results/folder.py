"""The folder that a run writes: result.json, its tables, and received/NAME/layer-N.bin."""

import json
import secrets
import shutil
import sys
import tempfile
from collections import Counter
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any
from urllib.parse import quote
from zlib import crc32

from ..errors import InputError

FORMAT_VERSION = 1
RESULT = "result.json"
REPORT = "report.html"
RECEIVERS, LINKS, TIMELINE = TABLES = ("receivers.csv", "links.csv", "timeline.csv")
QUALITY = ("quality.svg", "quality.pdf")
# Their first columns, by which they are told from a user's own tables. So these can never change.
TABLE_OPENING = ("name", "scheme", "seed", "ok", "clock", "slowdown", "trusted")
ORIGINAL = "original.jpg"
BASE_VIDEO = "base.mp4"
RECEIVED = "received"
UNFINISHED = ".layercast-unfinished.json"  # lists a command's files until its result does
_LONGEST_NAME = 120  # bytes
_LAYER_ENDINGS = ("", ".partial", ".unverified")
_SHOWN = {"image": ("image.jpg",), "video": ("video.mp4", "still.jpg", BASE_VIDEO)}


@contextmanager
def scratch_folder() -> Iterator[Path]:
    with tempfile.TemporaryDirectory(prefix="layercast-") as folder:
        yield Path(folder)


def check_space(needs: Iterable[tuple[Path, int]]) -> None:
    by_disk: Counter[int] = Counter()
    for folder, size in needs:
        existing = next(path for path in (folder, *folder.parents) if path.exists())
        disk = existing.stat().st_dev
        by_disk[disk] += size
        if by_disk[disk] > (free := shutil.disk_usage(existing).free):
            raise InputError(
                f"not enough disk space: the run writes {by_disk[disk]:,} bytes, and the disk of "
                f"{existing} has {free:,} free; send less, or use another with --out or TMPDIR"
            )


def receiver_folders(receivers: Iterable[str]) -> dict[str, str]:
    """A folder name for each receiver that is safe, and distinct even where case is ignored."""
    folders: dict[str, str] = {}
    taken: set[str] = set()
    for name in receivers:
        folder = "".join(c if _is_plain(c) else quote(c, "") for c in name)
        folder = "%2E" + folder[1:] if folder.startswith(".") else folder
        if len(folder.encode()) > _LONGEST_NAME or folder.casefold() in taken:
            start = folder.encode()[:_LONGEST_NAME].decode(errors="ignore")
            folder = f"{start}%-{crc32(name.encode()):08x}"
        taken.add(folder.casefold())
        folders[name] = f"{RECEIVED}/{folder}"
    return folders


def _is_plain(character: str) -> bool:
    """Safe in a file name, and one that this locale can spell."""
    is_spelled = bool(character.encode(sys.getfilesystemencoding(), "ignore"))
    return is_spelled and (character.isalnum() or character in " -_.,+=@()")


def layer_files(folder: Path, layers: int) -> tuple[Path, ...]:
    return tuple(folder / f"layer-{number + 1}.bin" for number in range(layers))


def emulation_files(receivers: Iterable[str], layers: int, media_kind: str | None) -> list[str]:
    """Every name that a run may write before its result. One that is missing here is unguarded."""
    own = [file.name + end for file in layer_files(Path(), layers) for end in _LAYER_ENDINGS]
    own += _SHOWN[media_kind] if media_kind else ()
    names = [f"{folder}/{name}" for folder in receiver_folders(receivers).values() for name in own]
    return [ORIGINAL, *names] if media_kind else names


def write_json(file: Path, value: Any) -> None:
    write_whole(file, (json.dumps(value, indent=2, ensure_ascii=False) + "\n").encode())


def write_whole(file: Path, content: bytes) -> None:
    """Write the file whole, or not at all. A link of that name is replaced, and not followed."""
    # A fixed name could be one of the user's.
    unfinished = file.with_name(f"{file.name}.{secrets.token_hex(8)}.part")
    try:
        with unfinished.open("xb") as stream:
            stream.write(content)
        unfinished.replace(file)
    finally:
        unfinished.unlink(missing_ok=True)
