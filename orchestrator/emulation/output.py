"""The folder that a run writes: result.json, and received/NAME/layer-N.bin."""

import json
import shutil
from collections.abc import Iterable
from pathlib import Path
from typing import Any
from urllib.parse import quote
from zlib import crc32

from ..errors import InputError

RESULT = "result.json"
RECEIVED = "received"
_LONGEST_NAME = 120  # bytes


def claim(folder: Path, overwrite: bool, inputs: Iterable[Path]) -> None:
    """Make the folder ready. Only what an earlier run wrote is ever removed, and only if asked."""
    try:
        earlier = [path for name in (RESULT, RECEIVED) if (path := folder / name).exists()]
        if earlier and not overwrite:
            raise InputError(
                f"--out {folder}: {earlier[0].name} is already there; "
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
        (folder / RECEIVED).mkdir(parents=True)  # fails if another run has just claimed it
    except OSError as error:
        raise InputError(f"--out {folder}: {error.strerror}") from None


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
