"""Which file a name means: the user's own, one of our examples, or one of topohub's networks."""

import re
from fnmatch import fnmatchcase
from importlib.util import find_spec
from pathlib import Path

from ..errors import TopologyError, quote, suggestion
from ..formats import SUFFIXES

_EXAMPLES = Path(__file__).parent.with_name("examples")


def examples() -> tuple[str, ...]:
    """The names of the networks that come with Layercast."""
    return tuple(sorted(path.stem for path in _EXAMPLES.glob("*.toml")))


def networks(pattern: str = "") -> tuple[str, ...]:
    """The names that `load` knows. A pattern is part of a name, or a whole one with * and ?."""
    pattern = pattern.casefold() if re.search(r"[*?\[]", pattern) else f"*{pattern.casefold()}*"
    names = (*examples(), *_topohub())
    return tuple(name for name in names if fnmatchcase(name.casefold(), pattern))


def find_file(given: str) -> tuple[Path, bool]:
    """The file, and whether it is one of the catalogue's."""
    path = Path(given)
    try:
        is_directory, exists = path.is_dir(), path.exists()
    except OSError as error:
        raise TopologyError(f"cannot be read: {error.strerror}") from None
    if exists and not is_directory:
        return path, False
    # A folder does not hide an example: `--out butterfly` makes one of that name.
    if named := _file_named(given):
        return named, True
    if is_directory:
        raise TopologyError("is a directory, not a topology file")
    try:
        near = [each.name for each in path.parent.iterdir() if each.suffix.lower() in SUFFIXES]
    except (OSError, ValueError):
        near = []
    names = networks()
    namesakes = [name for name in names if name.casefold().endswith(f"/{path.name.casefold()}")]
    offer = f"; did you mean {' or '.join(map(quote, namesakes[:3]))}?" if namesakes else ""
    listing = "`layercast list` gives every name"
    if path.name == given:
        advice = offer or suggestion(given, [*near, *examples()]) or suggestion(given, names)
        advice = advice or f"; the examples are {', '.join(examples())}, and {listing}"
        raise TopologyError(f"no such file or example{advice}")
    if advice := suggestion(path.name, near):
        raise TopologyError(f"no such file{advice}")
    if path.suffix.lower() in SUFFIXES or path.is_absolute():
        raise TopologyError("no such file")
    advice = suggestion(given, namesakes or names) or offer or f"; {listing}"
    raise TopologyError(f"no such file or network{advice}")


def _file_named(name: str) -> Path | None:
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
