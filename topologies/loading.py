"""From a path, a name or a networkx graph to a checked Topology."""

import os
import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeAlias, Unpack

from .catalogue import examples, file_named, networks
from .completion import complete
from .errors import TopologyError, quote, suggestion
from .formats import SUFFIXES, format_of
from .formats.draft import Draft
from .formats.graph import Graph
from .formats.node_link import from_networkx
from .formats.text import read_text
from .importing.convert import to_draft
from .importing.geography import with_delay_from_distance
from .importing.options import ReadOptions
from .model.topology import Topology

if TYPE_CHECKING:
    import networkx

Loadable: TypeAlias = "str | os.PathLike[str] | networkx.Graph[Any]"


def load(
    path_or_name: Loadable,
    *,
    source: str | None = None,
    receivers: Sequence[str] | int | None = None,
    layers: int | None = None,
    **options: Unpack[ReadOptions],
) -> Topology:
    """Read a file, a named network or a networkx graph. Raises TopologyError if it cannot be used.

    `source`, `receivers` and `layers` replace what the file says. With a number for `receivers`,
    that many are chosen. What neither gives is chosen too, and the result's `notes` say how.
    `options` are those of the commands, such as unit="1Gbit".
    """
    draft = read(path_or_name, options)
    return finish(path_or_name, draft, source, receivers, layers, None)


def load_with_default(given: Loadable, default_layers: int | None) -> Topology:
    """Like `load`, with a number of layers for a file that gives none."""
    return finish(given, read(given, {}), None, None, None, default_layers)


def read(given: Loadable, options: ReadOptions) -> Draft:
    """The first half of `load`: what the file says, even if that is no network to run."""
    for key in options.keys() - ReadOptions.__optional_keys__:
        raise TypeError(f"unexpected keyword argument {key!r}")
    if isinstance(given, str) and not given:
        raise TopologyError(f"no topology was named; the examples are {', '.join(examples())}")
    with _blaming(given):
        found: Draft | Graph
        if isinstance(given, str | os.PathLike):
            path, is_named = _find(os.fspath(given))
            reader = format_of(path, None if is_named else options.get("format")).read
            found = reader(read_text(path, None if is_named else options.get("encoding")))
            name = path.stem
        # Whoever holds a networkx graph has imported networkx.
        elif "networkx" in sys.modules and isinstance(given, sys.modules["networkx"].Graph):
            found, name = from_networkx(given), str(given.name or "network")
        else:
            raise TypeError(f"expected a path, a name or a networkx graph, not {type(given)}")
        if isinstance(found, Graph):
            found = to_draft(found, options)
        elif options.get("unit") is not None or options.get("columns"):
            raise TopologyError("--unit and --column are for other formats: TOML gives capacities")
        if (directed := options.get("directed")) is not None:
            found = replace(found, two_way=() if directed else range(len(found.links)))
        if options.get("delay_from_distance"):
            found = with_delay_from_distance(found)
        return replace(found, name=name)


def finish(
    given: Loadable,
    draft: Draft,
    source: str | None,
    receivers: Sequence[str] | int | None,
    layers: int | None,
    default_layers: int | None,
) -> Topology:
    """The second half of `load`."""
    replaced = {"source": source, "receivers": receivers, "layers": layers}
    with _blaming(given):
        try:
            return complete(draft, source, receivers, layers, default_layers)
        except TopologyError as error:
            # A fault in one of the caller's values is on no line of the file.
            if error.place and replaced.get(str(error.place[0])) is None:
                error.line = draft.line_of(error.place)
            raise


@contextmanager
def _blaming(given: Loadable) -> Iterator[None]:
    try:
        yield
    except TopologyError as error:
        name = os.fspath(given) if isinstance(given, str | os.PathLike) else "the graph"
        where = name if error.line is None else f"{name}:{error.line}"
        raise TopologyError(f"{where}: {error}", error.place, line=error.line) from None


def _find(given: str) -> tuple[Path, bool]:
    """The file, and whether it is one of the catalogue's."""
    path = Path(given)
    try:
        is_directory, exists = path.is_dir(), path.exists()
    except OSError as error:
        raise TopologyError(f"cannot be read: {error.strerror}") from None
    if exists and not is_directory:
        return path, False
    # A folder does not hide an example: `--out butterfly` makes one of that name.
    if named := file_named(given):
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
