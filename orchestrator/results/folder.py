"""The folder that a run writes: result.json, and received/NAME/layer-N.bin."""

import json
import shutil
import tempfile
from collections import Counter
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any
from urllib.parse import quote
from zlib import crc32

from ..errors import InputError
from ..schemes.table import SCHEMES

RESULT = "result.json"
REPORT = "report.html"
ORIGINAL = "original.jpg"
RECEIVED = "received"
_OURS = (RESULT, RECEIVED, REPORT, ORIGINAL)
_LONGEST_NAME = 120  # bytes


def claim(folder: Path, overwrite: bool, inputs: Iterable[Path]) -> None:
    """Make the folder ready. Only what an earlier run wrote is ever removed, and only if asked."""
    try:
        if folder.exists() and not folder.is_dir():
            raise InputError(f"--out {folder}: it is a file, and the result needs a folder")
        places = (folder, *(folder / scheme for scheme in SCHEMES))
        earlier = [place / name for place in places for name in _OURS if (place / name).exists()]
        if earlier and not overwrite:
            raise InputError(
                f"--out {folder}: {earlier[0].relative_to(folder)} is already there; "
                "choose another folder or add --overwrite"
            )
        for file in inputs:
            if any(file.resolve().is_relative_to(path.resolve()) for path in earlier):
                raise InputError(f"--out {folder}: overwriting it would delete the input {file}")
        for path in earlier:
            if path.is_dir() and not path.is_symlink():
                shutil.rmtree(path)
            else:
                path.unlink()
        for place in {path.parent for path in earlier} - {folder}:
            with suppress(OSError):  # it holds something of the user's
                place.rmdir()
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"--out {folder}: {error.strerror}") from None


@contextmanager
def receiving(folder: Path) -> Iterator[None]:
    try:
        (folder / RECEIVED).mkdir(parents=True)  # fails if another run has just claimed it
    except OSError as error:
        raise InputError(f"--out {folder}: {RECEIVED}: {error.strerror}") from None
    try:
        yield
    except KeyboardInterrupt:
        # Half-written layers would look like a result, and would block the next try.
        shutil.rmtree(folder / RECEIVED, ignore_errors=True)
        raise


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
        folder = "".join(c if c.isalnum() or c in " -_.,+=@()" else quote(c, "") for c in name)
        folder = "%2E" + folder[1:] if folder.startswith(".") else folder
        if len(folder.encode()) > _LONGEST_NAME or folder.casefold() in taken:
            start = folder.encode()[:_LONGEST_NAME].decode(errors="ignore")
            folder = f"{start}%-{crc32(name.encode()):08x}"
        taken.add(folder.casefold())
        folders[name] = f"{RECEIVED}/{folder}"
    return folders


def layer_files(folder: Path, layers: int) -> tuple[Path, ...]:
    return tuple(folder / f"layer-{number + 1}.bin" for number in range(layers))


def write_json(file: Path, value: Any) -> None:
    """Write the file whole, or not at all."""
    unfinished = file.with_name(file.name + ".part")
    try:
        unfinished.write_text(json.dumps(value, indent=2, ensure_ascii=False) + "\n", "utf-8")
        unfinished.replace(file)
    finally:
        unfinished.unlink(missing_ok=True)
