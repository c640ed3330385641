"""Step 2, interpret: what another tool's graph means, as a draft.

A `Graph` has ids and free attributes, the same for every format. `names.py` makes a name of each
node's label or id, `meanings.py` says what each attribute of the edges means, `link_values.py`
makes a capacity and conditions of them, and `geography.py` finds positions. Directions, and any
roles that the graph states, are read here.
The options that apply to our own format too come last, on the draft.
"""

import json
from collections import Counter
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from typing import Any

from ...errors import Place, TopologyError, quote, some
from ...formats.draft import Draft
from ...formats.graph import Edge, Graph
from ...model.layers import parse_units
from ...model.links import Link, link_label
from ...model.rates import parse_rates
from ...units import QuantityError
from ..parsing import ReadOptions
from .geography import read_positions, with_delay_from_distance
from .link_values import LinkValues
from .names import name_nodes


def interpret(parsed: Graph | Draft, options: ReadOptions) -> Draft:
    if isinstance(parsed, Graph):
        draft = _draft(parsed, options)
    elif options.get("unit") is not None or options.get("columns"):
        raise TopologyError("--unit and --column are for other formats: TOML gives capacities")
    else:
        draft = parsed
    if (directed := options.get("directed")) is not None:
        draft = replace(draft, two_way=() if directed else range(len(draft.links)))
    if (duplex := options.get("duplex")) is not None:
        draft = replace(draft, duplex=duplex)
    if (units := options.get("layer_units")) is not None:
        draft = replace(draft, layer_units=parse_units(units, "--layer-units"))
    if (rates := options.get("layer_rates")) is not None:
        draft = replace(draft, layer_rates=parse_rates(rates, "--layer-rates"))
        draft = draft if units else replace(draft, layer_units=None)
    if draft.layer_rates and draft.layer_units:
        raise TopologyError("layer rates choose their own units, so leave the layer units out")
    if options.get("delay_from_distance"):
        draft = with_delay_from_distance(draft)
    return draft


def _draft(graph: Graph, options: ReadOptions) -> Draft:
    identities, renamed = name_nodes(graph.nodes)
    names = {node: name for name, (_, node) in identities.items()}
    values = LinkValues(
        graph,
        options.get("unit"),
        options.get("columns", ()),
        options.get("delay_from_distance", False),
        has_layer_rates=bool(options.get("layer_rates") or graph.attributes.get("layer_rates")),
    )
    for edge in graph.edges:
        for end in (edge.tail, edge.head):
            if end not in names:
                reason = f"a link ends at {quote(end)}, which is no node's id"
                raise TopologyError(reason, line=edge.line)
    edges = [edge for edge in graph.edges if edge.tail != edge.head]
    links, lengths = [], {}
    for index, edge in enumerate(edges):
        tail, head = names[edge.tail], names[edge.head]
        try:
            capacity, conditions, length = values.read(edge)
        except QuantityError as error:
            label = link_label(index, tail, head)
            raise TopologyError(f"{label}: {error}", line=edge.line) from None
        links.append(Link(tail, head, capacity, conditions))
        if length is not None:
            lengths[index] = length

    changes = []
    if loops := len(graph.edges) - len(edges):
        changes.append(f"dropped {loops:,} self-loop{'s' * (loops > 1)}")
    if renamed:
        changes.append(f"renamed, for a repeated or unusable label: {some(renamed, 4)}")
    notes = [*graph.notes, *(["; ".join(changes)] if changes else []), *values.notes()]
    directed = graph.directed
    if directed is None and options.get("directed") is None:
        directed = _guess_direction(edges, notes)
    lines = [edge.line for edge in edges]

    def line_of(place: Place) -> int | None:
        return lines[int(place[1])] if place[0] == "links" and len(place) > 1 else None

    positions, geographic = read_positions(graph)
    return Draft(
        links=tuple(links),
        nodes=tuple(identities),
        name=graph.name,
        two_way={
            index
            for index, edge in enumerate(edges)
            if not (directed if edge.directed is None else edge.directed)
        },
        may_have_cycles=True,
        identities=identities,
        positions={names[node]: position for node, position in positions.items()},
        geographic=geographic,
        lengths=lengths,
        line_of=line_of,
        **_stated_roles(graph, names, notes),
        notes=tuple(notes),
    )


def _guess_direction(edges: list[Edge], notes: list[str]) -> bool:
    if all(edge.directed is not None for edge in edges):
        return True
    arcs = Counter((edge.tail, edge.head) for edge in edges)
    if all(arcs[head, tail] == count for (tail, head), count in arcs.items()):
        notes.append("each link is listed both ways, so each is read as one-way; see --undirected")
        return True
    notes.append("the file gives no direction, so links are read as two-way; see --directed")
    return False


def _stated_roles(graph: Graph, names: Mapping[str, str], notes: list[str]) -> dict[str, Any]:
    """The layers, source and receivers among the graph's own attributes."""
    roles: dict[str, Any] = {}
    layers, source, receivers = map(graph.attributes.get, ("layers", "source", "receivers"))
    if layers is not None:
        if (text := str(layers).strip()).isdecimal() and len(text) < 10:
            roles["layers"] = int(text)
        else:
            notes.append(f"ignored the graph's layers, {quote(text)}, which is not a count")
    if (units := graph.attributes.get("layer_units")) is not None:
        roles["layer_units"] = parse_units(units, "the graph's layer_units")
    if (rates := graph.attributes.get("layer_rates")) is not None:
        roles["layer_rates"] = parse_rates(rates, "the graph's layer_rates")
    # Other tools have a duplex attribute too, with values such as "full".
    roles["duplex"] = str(graph.attributes.get("duplex")).lower() == "true"
    if source is not None:
        name = names.get(str(source), str(source))
        # Alone, it often says where the data came from.
        if receivers is not None or name in names.values():
            roles["source"] = name
    if receivers is not None and hasattr(receivers, "tolist"):  # a numpy array
        receivers = receivers.tolist()
    if isinstance(receivers, str):
        text, receivers = receivers, [part.strip() for part in receivers.split(",")]
        if text in names:
            receivers = [text]
        elif text.lstrip().startswith("["):
            with suppress(ValueError, RecursionError):
                receivers = json.loads(text)
    if isinstance(receivers, list | tuple | set | frozenset):
        listed = [names.get(str(each), str(each)) for each in receivers]
        roles["receivers"] = tuple(
            listed if isinstance(receivers, list | tuple) else sorted(listed)
        )
    elif receivers is not None:
        raise TopologyError("the graph's receivers must be a list of nodes")
    return roles
