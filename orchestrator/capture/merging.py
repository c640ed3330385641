"""Joins the nodes' records into one pcap file, in order of time."""

import heapq
import shutil
import struct
from collections.abc import Iterable, Iterator
from pathlib import Path

from ..errors import InputError

_DISSECTOR = Path(__file__).with_name("layercast.lua")
_OTHER_SUFFIXES = (".json", ".html", ".jpg", ".mp4", ".bin", ".lua")
_RAW_IP = 101
_FILE_HEADER = struct.pack("<IHHiIII", 0xA1B2C3D4, 2, 4, 0, 0, 65535, _RAW_IP)
_RECORD = struct.Struct("<III4x")


def check_target(file: Path, overwrite: bool, out: Path | None) -> None:
    if file.is_dir() or (file.exists() and not overwrite):
        raise InputError(f"--pcap {file}: it is already there; choose another or add --overwrite")
    if file.suffix.lower() in _OTHER_SUFFIXES:
        raise InputError(f"--pcap {file}: that may be the name of another output; end it in .pcap")
    if not file.parent.is_dir() and file.parent.resolve() != (out and out.resolve()):
        raise InputError(f"--pcap {file}: there is no folder {file.parent}")


def merge(parts: Iterable[Path], file: Path) -> int:
    """Return the number of datagrams."""
    count = 0
    with file.open("wb") as stream:
        stream.write(_FILE_HEADER)
        for _, record in heapq.merge(
            *map(_records, filter(Path.exists, parts)), key=lambda r: r[0]
        ):
            stream.write(record)
            count += 1
    if not (beside := file.with_name(_DISSECTOR.name)).exists():
        shutil.copyfile(_DISSECTOR, beside)
    return count


def _records(part: Path) -> Iterator[tuple[tuple[int, int], bytes]]:
    """Opens the file for each read, as there may be more nodes than file descriptors."""
    offset = 0
    while True:
        with part.open("rb") as stream:
            stream.seek(offset)
            block = stream.read(1 << 17)
        at = 0
        while at + _RECORD.size <= len(block):
            seconds, microseconds, length = _RECORD.unpack_from(block, at)
            if (end := at + _RECORD.size + length) > len(block):
                break
            yield (seconds, microseconds), block[at:end]
            at = end
        if not at:
            return
        offset += at
