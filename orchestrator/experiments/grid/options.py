"""The options that a sweep can set or vary, read from the tables of `run` and of `load`."""

import os
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any, NamedTuple

from ....topologies.loading import ReadOptions
from ...errors import InputError, check_choice
from ...settings import RunOptions
from ..ranges import MAX_VALUES, numbers

Options = Mapping[str, Any]
Vary = Mapping[str, Any] | Iterable[str] | str

# The keywords whose flags have other names.
KEYWORDS = {"layer": "layer_files", "column": "columns", "input_format": "format"}
OF_THE_NETWORK = {"source": "str", "receiver": "Sequence[str]"} | {
    key: str(hint) for key, hint in ReadOptions.__annotations__.items()
}
_OF_THE_SWEEP = {"nodes": "int", "receivers": "int", "layers": "int", "scheme": "str"}
_NOT_FOR_A_SWEEP = {
    "pcap": "a sweep captures no packets; use `layercast run` with a seed from runs.csv",
    **dict.fromkeys(("stream", "sink", "stream_wait"), "live input cannot be sent more than once"),
    "out": "a sweep has one folder, which --out names",
    "cluster": "a sweep has one cluster, which --cluster names",
}
_TYPES = (
    {key: str(hint) for key, hint in RunOptions.__annotations__.items()}
    | OF_THE_NETWORK
    | _OF_THE_SWEEP
)
_TRUTHS = {"true": True, "yes": True, "false": False, "no": False}


class InputFile(NamedTuple):
    path: str  # absolute, as a worker has another working folder
    sha256: str


def flag(key: str) -> str:
    name = next((name for name, keyword in KEYWORDS.items() if keyword == key), key)
    return "--" + name.replace("_", "-")


def fixed(given: Options) -> dict[str, Any]:
    """Those that are set, as JSON values."""
    for key in given:
        if key in _NOT_FOR_A_SWEEP:
            raise InputError(f"{flag(key)}: {_NOT_FOR_A_SWEEP[key]}")
        if key not in _TYPES or key in {*_OF_THE_SWEEP, "field", "schedule"}:
            raise TypeError(f"unexpected keyword argument {key!r}")
    return {key: _plain(value) for key, value in given.items() if value is not None}


def varied(vary: Vary) -> dict[str, tuple[Any, ...]]:
    """From {"loss": ["0%", "5%"]}, {"loss": "0%,5%"} or "loss=0%,5%"."""
    found: dict[str, tuple[Any, ...]] = {}
    for name, given in vary.items() if isinstance(vary, Mapping) else _pairs(vary):
        key = str(name).strip().lstrip("-").replace("-", "_")
        key = KEYWORDS.get(key, key)
        if key in _NOT_FOR_A_SWEEP:
            raise InputError(f"--vary {name}: {_NOT_FOR_A_SWEEP[key]}")
        if key not in _TYPES:
            known = [flag(each)[2:] for each in _TYPES if each not in _NOT_FOR_A_SWEEP]
            check_choice("--vary", str(name), known)
        if key in found:
            raise InputError(f"--vary {name} is given twice; list its values once, as in A,B,C")
        is_several = isinstance(given, Iterable) and not isinstance(given, str)
        items = given.split(",") if isinstance(given, str) else given if is_several else [given]
        values: list[Any] = []
        for value in (value for item in items for value in _values(key, item)):
            values += [value] * (value not in values)
            if len(values) > MAX_VALUES:
                raise InputError(f"--vary {name}: more than {MAX_VALUES:,} values")
        if not values:
            raise InputError(f"--vary {name} needs at least one value")
        found[key] = tuple(values)
    return found


def shown(value: object) -> object:
    """A value as it is written after --vary."""
    return "+".join(map(str, value)) if isinstance(value, tuple) else value


def with_files(options: Options, known: dict[str, InputFile]) -> tuple[Options, list[InputFile]]:
    """The same options with absolute paths, and those files. `known` spares reading one twice."""
    found, files = dict(options), []
    for key, value in options.items():
        if "PathLike" in _TYPES[key] and value is not None:
            names = value if isinstance(value, tuple) else (value,)
            for name in set(names) - known.keys():
                try:
                    known[name] = InputFile(str(Path(name).absolute()), digest(Path(name)))
                except OSError as error:
                    raise InputError(f"{flag(key)} {name}: {error.strerror}") from None
            files += [known[name] for name in names]
            paths = tuple(known[name].path for name in names)
            found[key] = paths if isinstance(value, tuple) else paths[0]
    return found, files


def digest(file: Path) -> str:
    from hashlib import file_digest  # loads OpenSSL, which most commands do not need

    if file.exists() and not file.is_file():
        raise OSError(0, "it is not a plain file, which each run could read again")
    with file.open("rb") as stream:
        return file_digest(stream, "sha256").hexdigest()


def _pairs(words: Iterable[str] | str) -> Iterator[tuple[str, str]]:
    for word in [words] if isinstance(words, str) else words:
        name, sign, values = str(word).partition("=")
        if not sign:
            raise InputError(f"--vary takes OPTION=A,B,C, such as loss=0%,5%, not {word!r}")
        yield name, values


def _values(key: str, item: object) -> Iterable[Any]:
    """Text becomes what the option's type asks for."""
    if not isinstance(item, str):
        return [_plain(item)]
    word, hint, option = item.strip(), _TYPES[key], f"--vary {flag(key)[2:]}"
    if not word:
        raise InputError(f"{option}: a value is empty")
    if "Sequence" in hint:
        return [tuple(word.split("+"))]
    if "str" in hint or "Literal" in hint:
        return [word]
    if "bool" in hint:
        check_choice(option, word.lower(), _TRUTHS)
        return [_TRUTHS[word.lower()]]
    if "float" in hint:
        try:
            return [float(word)]
        except ValueError:
            raise InputError(f"{option}: {word!r} is not a number") from None
    return numbers(option, word, 0, 10**18) if "int" in hint else [word]


def _plain(value: Any) -> Any:
    if isinstance(value, list | tuple):
        return tuple(map(_plain, value))
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    return value.item() if hasattr(value, "item") else value  # one of numpy's numbers
