"""From a path or an example's name to a checked Topology."""

import os
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from .choose import choose_receivers
from .errors import TopologyError, quote, suggestion
from .formats import READERS
from .formats.draft import Draft
from .formats.text import read_text
from .model import Topology

_EXAMPLES = Path(__file__).with_name("examples")


def examples() -> tuple[str, ...]:
    """The names of the networks that come with Layercast."""
    return tuple(sorted(path.stem for path in _EXAMPLES.glob("*.toml")))


def load(
    path_or_name: str | os.PathLike[str],
    *,
    source: str | None = None,
    receivers: Sequence[str] | int | None = None,
    layers: int | None = None,
) -> Topology:
    """Read a topology file or a named example. Raises TopologyError if it cannot be used.

    `source`, `receivers` and `layers` replace what the file says. With a number for `receivers`,
    that many are chosen, and the result's `notes` say which.
    """
    given = os.fspath(path_or_name)
    if not given:
        raise TopologyError(f"no topology was named; the examples are {', '.join(examples())}")
    replaced = {"source": source, "receivers": receivers, "layers": layers}
    draft = None
    try:
        path = _find(given)
        draft = _read(path)
        return _complete(draft, path.stem, source, receivers, layers)
    except TopologyError as error:
        line = error.line
        # A fault in one of the caller's values is on no line of the file.
        if draft and error.place and replaced.get(str(error.place[0])) is None:
            line = draft.line_of(error.place)
        where = given if line is None else f"{given}:{line}"
        raise TopologyError(f"{where}: {error}", error.place, line=line) from None


def _find(given: str) -> Path:
    path = Path(given)
    try:
        is_directory, exists = path.is_dir(), path.exists()
    except OSError as error:
        raise TopologyError(f"cannot be read: {error.strerror}") from None
    if exists and not is_directory:
        return path
    # A folder does not hide an example: `--out butterfly` makes one of that name.
    name = given.removesuffix(".toml")
    if name in examples():
        return _EXAMPLES / f"{name}.toml"
    if is_directory:
        raise TopologyError("is a directory, not a topology file")
    try:
        near = [str(each) for each in path.parent.iterdir() if each.suffix.lower() in READERS]
    except (OSError, ValueError):
        near = []
    if path.name != given:
        advice = suggestion(path.name, (Path(each).name for each in near))
        raise TopologyError(f"no such file{advice}")
    advice = suggestion(given, [*near, *examples()])
    raise TopologyError(
        f"no such file or example{advice or '; the examples are ' + ', '.join(examples())}"
    )


def _read(path: Path) -> Draft:
    # A pipe such as /dev/stdin has no suffix to go by.
    reader = READERS.get(path.suffix.lower() or ".toml")
    if reader is None:
        raise TopologyError(
            f"unknown format {quote(path.suffix)}; a topology file ends in {', '.join(READERS)}"
        )
    return reader(read_text(path))


def _complete(
    draft: Draft,
    name: str,
    source: str | None,
    receivers: Sequence[str] | int | None,
    layers: int | None,
) -> Topology:
    layers = draft.layers if layers is None else layers
    source = draft.source if source is None else source
    receivers = draft.receivers if receivers is None else receivers
    if layers is None:
        raise _missing("layers", "2", "--layers")
    if source is None:
        raise _missing("source", '"s"', "--source")
    if receivers is None:
        raise _missing("receivers", '["r1", "r2"]', "--receiver NAME or --receivers COUNT")

    def with_receivers(names: Sequence[str]) -> Topology:
        return Topology(
            layers=layers,
            source=source,
            receivers=names,
            links=draft.links,
            nodes=draft.nodes,
            name=name,
        )

    notes = list(draft.notes)
    if isinstance(receivers, int):
        # Any child of the source stands in, so that the network is checked before the choice.
        children = [link.head for link in draft.links if link.tail == source and link.capacity]
        try:
            network = with_receivers(children[:1])
        except TopologyError as error:
            if error.place == ("receivers",):
                raise TopologyError(
                    f"the source {quote(source)} reaches no other node", ("source",)
                ) from None
            raise
        receivers = choose_receivers(network, receivers)
        notes.append(f"chose the receivers, for a spread of min-cuts: {_some(receivers)}")
    topology = with_receivers(receivers)
    reached = topology.reachable()
    # Allowed, but it is also what a misspelt name in a link looks like.
    if cut_off := [node for node in topology.nodes if node not in reached]:
        notes.append(f"not reached from the source, so carrying nothing: {_some(cut_off)}")
    return replace(topology, notes=tuple(notes)) if notes else topology


def _missing(key: str, example: str, option: str) -> TopologyError:
    return TopologyError(f'no "{key}"; add {key} = {example} above the links, or give {option}')


def _some(names: Sequence[str]) -> str:
    more = f" and {len(names) - 12:,} more" if len(names) > 12 else ""
    return ", ".join(names[:12]) + more
