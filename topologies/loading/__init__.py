"""From a path, a name or a networkx graph to a checked Topology, in the five steps of `build`.

    parse          the file's syntax                  -> a Graph, or from our own format a Draft
    interpret      what its attributes mean           -> a Draft
    choose roles   the source and the receivers       -> Roles
    orient         a direction for each two-way link  -> an Orientation
    check          the model's rules                  -> a Topology

Each step is a module, which imports no later one. None changes what it is given, and whatever one
chooses or leaves out, it says in a note. A step raises TopologyError with a line or a place; the
file's name, and the line of a place, are added here.
"""

import os
from collections.abc import Hashable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from typing import Any, Unpack

from ..advice import warn_of
from ..errors import TopologyError
from ..formats.draft import Draft
from ..model.topology import Topology
from .checking import NO_TWO_WAY, ORIENTED, check
from .interpreting import interpret
from .link_traces import with_traces_read
from .orienting import orient
from .parsing import Loadable, ReadOptions, parse
from .roles import choose_roles

__all__ = [
    "Loadable",
    "ReadOptions",
    "build",
    "is_doubtful",
    "load",
    "read",
    "reshaped",
    "with_warnings",
]


def load(
    path_or_name: Loadable,
    *,
    source: Hashable | None = None,
    receivers: Sequence[Hashable] | int | None = None,
    layers: int | None = None,
    **options: Unpack[ReadOptions],
) -> Topology:
    """Read a file, a named network or a networkx graph. Raises TopologyError if it cannot be used.

    `source`, `receivers` and `layers` replace what the file says. With a number for `receivers`,
    that many are chosen. What neither gives is chosen too, and the result's `notes` say how.
    `options` are those of the commands, such as unit="1Gbit". What is ignored or guessed also
    raises a LayercastWarning.
    """
    return with_warnings(build(path_or_name, source, receivers, layers, options=options))


def with_warnings(topology: Topology) -> Topology:
    warn_of(note for note in topology.notes if is_doubtful(note))
    return topology


def is_doubtful(note: str) -> bool:
    """Say whether a note tells of something that was ignored or guessed, and not only done."""
    if ", at a mean of " in note:  # how a log of rates was read
        return "Pensieve" in note  # whose units are only a guess
    return not note.startswith(ORIENTED) or "leaving out" in note


def build(
    given: "Loadable | Draft",
    source: Any = None,
    receivers: Any = None,
    layers: int | None = None,
    default_layers: int | None = None,
    options: ReadOptions | None = None,
) -> Topology:
    """`load`, which also takes a draft, and a number of layers for a file that gives none."""
    options = options or {}
    with _naming_the_file(given):
        parsed = parse(given, options)
        draft = interpret(parsed, options)
        with _finding_the_line(
            draft,
            source=source,
            receivers=receivers,
            layers=layers,
            layer_units=options.get("layer_units"),
            layer_rates=options.get("layer_rates"),
        ):
            if draft.folder is not None:
                draft = replace(draft, links=with_traces_read(draft.links, draft.folder))
            roles = choose_roles(draft, source, receivers, layers, default_layers)
            orientation = orient(draft, roles)
            return check(draft, roles, orientation)


def read(given: Loadable, options: ReadOptions) -> Draft:
    """What the file says, even if that is no network to run. `build` can go on from it."""
    with _naming_the_file(given):
        return replace(interpret(parse(given, options), options), origin=_origin(given))


def reshaped(
    topology: Topology,
    options: ReadOptions,
    source: Any = None,
    receivers: Any = None,
    layers: int | None = None,
) -> Topology:
    """A loaded network with other roles, directions, layer units or layer rates."""
    draft = Draft(
        links=topology.links,
        nodes=topology.nodes,
        name=topology.name,
        layers=topology.layers,
        layer_units=None if topology.layer_rates else topology.layer_units,
        layer_rates=topology.layer_rates,
        duplex=topology.duplex,
        source=topology.source,
        receivers=topology.receivers,
        constraints=topology.constraints,
        events=topology.events,
        two_way=topology.two_way,
        may_have_cycles=True,
        positions=topology.positions,
        geographic=topology.geographic,
        identities={name: ("", node) for node, name in topology.names_by_id.items()},
        notes=tuple(_lasting(topology.notes)),
    )
    changed = interpret(draft, options)
    if changed == draft and source is None and receivers is None and layers is None:
        return topology
    return build(changed, source, receivers, layers)


def _lasting(notes: Sequence[str]) -> Iterator[str]:
    """Those that stay true when a network is reshaped."""
    for note in notes:
        if note.startswith(f"{ORIENTED}, leaving out"):
            yield "loading left out one-way links that run backwards; duplex=True there keeps them"
        elif not note.startswith((ORIENTED, NO_TWO_WAY)):
            yield note


def _origin(given: "Loadable | Draft") -> str:
    if isinstance(given, Draft):
        return given.origin
    return os.fspath(given) if isinstance(given, str | os.PathLike) else "the graph"


@contextmanager
def _naming_the_file(given: "Loadable | Draft") -> Iterator[None]:
    try:
        yield
    except TopologyError as error:
        if not (origin := _origin(given)):
            raise
        where = origin if error.line is None else f"{origin}:{error.line}"
        raise TopologyError(f"{where}: {error}", error.place, line=error.line) from None


@contextmanager
def _finding_the_line(draft: Draft, **replaced: object) -> Iterator[None]:
    try:
        yield
    except TopologyError as error:
        # A fault in one of the caller's values is on no line of the file.
        if error.place and replaced.get(str(error.place[0])) is None:
            error.line = draft.line_of(error.place)
        raise
