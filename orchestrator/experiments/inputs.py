"""The files that a sweep's options name. Each worker checks that it has the same ones."""

from collections.abc import Mapping
from functools import lru_cache
from pathlib import Path
from socket import gethostname
from typing import Any, NamedTuple

from ..errors import InputError
from ..options.declared import OPTIONS


class InputFile(NamedTuple):
    path: str  # absolute, as a worker has another working folder
    sha256: str


class UnreachableInput(InputError):
    """No fault of a run, so it stops the sweep and is not recorded."""


def with_files(
    options: Mapping[str, Any], known: dict[str, InputFile]
) -> tuple[dict[str, Any], list[InputFile]]:
    """The same options with absolute paths, and those files. `known` spares reading one twice."""
    found, files = dict(options), []
    for key, value in options.items():
        if key not in OPTIONS or value is None or not OPTIONS[key].kind.is_file(value):
            continue
        names = value if isinstance(value, tuple) else (value,)
        for name in set(names) - known.keys():
            try:
                known[name] = InputFile(str(Path(name).absolute()), _digest(Path(name)))
            except OSError as error:
                raise InputError(f"{OPTIONS[key].flag} {name}: {error.strerror}") from None
        files += [known[name] for name in names]
        paths = tuple(known[name].path for name in names)
        found[key] = paths if isinstance(value, tuple) else paths[0]
    return found, files


def check_unchanged(file: InputFile) -> None:
    try:
        status = Path(file.path).stat()
        if _digest_of_version(file.path, status.st_size, status.st_mtime_ns) == file.sha256:
            return
        cause = "it is not the file that the sweep began with"
    except OSError as error:
        cause = str(error.strerror)
    raise UnreachableInput(
        f"{file.path} on {gethostname()}: {cause}; every worker needs the same file at that path"
    )


@lru_cache(256)
def _digest_of_version(path: str, size: int, changed_at: int) -> str:
    return _digest(Path(path))


def _digest(file: Path) -> str:
    from hashlib import file_digest  # loads OpenSSL, which most commands do not need

    is_pipe_or_port = str(file) == "-" or str(file).startswith(("udp:", "rtp:", "pipe:"))
    if (file.exists() or is_pipe_or_port) and not file.is_file():
        raise OSError(0, "it is not a plain file, and a sweep must read it more than once")
    with file.open("rb") as stream:
        return file_digest(stream, "sha256").hexdigest()
