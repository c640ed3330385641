"""The networks that load by name: our examples and the topohub package's."""

import re
from fnmatch import fnmatchcase
from importlib.util import find_spec
from pathlib import Path

_EXAMPLES = Path(__file__).with_name("examples")


def examples() -> tuple[str, ...]:
    """The names of the networks that come with Layercast."""
    return tuple(sorted(path.stem for path in _EXAMPLES.glob("*.toml")))


def networks(pattern: str = "") -> tuple[str, ...]:
    """The names that `load` knows. A pattern is part of a name, or a whole one with * and ?."""
    pattern = pattern.casefold() if re.search(r"[*?\[]", pattern) else f"*{pattern.casefold()}*"
    names = (*examples(), *_topohub())
    return tuple(name for name in names if fnmatchcase(name.casefold(), pattern))


def file_named(name: str) -> Path | None:
    if (example := name.removesuffix(".toml")) in examples():
        return _EXAMPLES / f"{example}.toml"
    wanted = name.casefold()
    return next((path for key, path in _topohub().items() if key.casefold() == wanted), None)


def _topohub() -> dict[str, Path]:
    # The package has no function that lists its networks, so its data folder is read.
    spec = find_spec("topohub")
    if spec is None or spec.origin is None:
        return {}
    root = Path(spec.origin).with_name("data")
    files = {path.relative_to(root).as_posix()[:-5]: path for path in root.rglob("*.json")}
    return {name: files[name] for name in sorted(files, key=_natural)}


def _natural(name: str) -> str:
    return re.sub(r"\d+", lambda digits: digits[0].zfill(12), name.casefold())
