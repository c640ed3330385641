"""The finished work of a sweep, as lines of JSON that are only ever appended.

The first line holds the format's version and the settings. A line counts once it has its newline,
so one that was torn by a crash is dropped, and its work is done again.
"""

import json
import re
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any, TypeVar

from ..errors import InputError
from ..results.claim import lock

VERSION = 1
_ADVICE = "choose another --out, or add --overwrite to start afresh"
_OPENING = re.compile(rb'\{"format_version": ?\d+, ?"settings": ?\{"command": ?"(sweep|paper)"')

_CONTENTS = {  # settings that are too long to quote
    "scheme_texts": "the scheme",
    "input_contents": "the file",
    "network_contents": "the network",
}

Key = TypeVar("Key")
Answer = TypeVar("Answer")
Reader = Callable[[Mapping[str, Any]], tuple[Key, Answer]]  # raises ValueError for a damaged line


def is_checkpoint(path: Path) -> bool:
    """Whether a study began this file. A crash may have cut its first line short, or left none."""
    if path.is_symlink() or not path.is_file():
        return False
    with path.open("rb") as stream:
        opening = stream.read(100)
    ours = f'{{"format_version":{VERSION},"settings":{{"command":"'.encode()
    return ours.startswith(opening) or bool(_OPENING.match(opening))


class Checkpoint:
    """Holds the file's lock from its creation until `close`."""

    def __init__(self, path: Path) -> None:
        self._path = path
        self._file = path.open("a+b", buffering=0)
        try:
            lock(self._file.fileno(), path.parent)
        except InputError:
            self.close()
            raise

    def read(self, settings: Mapping[str, Any], reader: Reader[Key, Answer]) -> dict[Key, Answer]:
        """What is finished."""
        self._file.seek(0)
        *lines, _ = self._file.readall().split(b"\n")
        finished: dict[Key, Answer] = {}
        for number, line in enumerate(lines, 1):
            try:
                record = json.loads(line)
                if number == 1:
                    self._check_header(record, settings)
                else:
                    finished.update([reader(record)])
            except InputError:
                raise
            except (ValueError, KeyError, TypeError, AttributeError):
                raise InputError(f"{self._path}:{number}: damaged line; {_ADVICE}") from None
        return finished

    def resume(self) -> None:
        self._file.seek(0)
        self._file.truncate(self._file.readall().rfind(b"\n") + 1)

    def restart(self, settings: Mapping[str, Any]) -> None:
        self._file.truncate(0)
        self.add({"format_version": VERSION, "settings": settings})

    def close(self) -> None:
        self._file.close()

    def add(self, record: Mapping[str, Any]) -> None:
        line = json.dumps(record, separators=(",", ":")).encode() + b"\n"
        try:
            while line:
                line = line[self._file.write(line) :]
        except OSError as error:
            raise OSError(error.errno, error.strerror, str(self._path)) from None

    def _check_header(self, header: Mapping[str, Any], settings: Mapping[str, Any]) -> None:
        if (version := header["format_version"]) != VERSION:
            raise InputError(
                f"{self._path} has format version {version}, and this Layercast reads version "
                f"{VERSION}; {_ADVICE}"
            )
        theirs = header["settings"]
        given = json.loads(json.dumps(settings))
        for key in given | theirs:
            ours = given.get(key)
            if key in _CONTENTS and ours and theirs.get(key):
                for name in (name for name in ours if theirs[key].get(name) != ours[name]):
                    also = " or a trace that it names" * (key == "network_contents")
                    raise InputError(
                        f"{_CONTENTS[key]} {name} has changed since {self._path} was begun; "
                        f"restore it{also} to resume, {_ADVICE}"
                    )
            if theirs.get(key) != ours:
                raise InputError(
                    f"{self._path} was begun with {key} {json.dumps(theirs.get(key))}, not "
                    f"{json.dumps(ours)}; repeat its settings to resume, {_ADVICE}"
                )
