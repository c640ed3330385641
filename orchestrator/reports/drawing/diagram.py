"""The network as shapes. Outline, weight and text carry every meaning, so colour is optional."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace

from ....topologies import Topology
from ....topologies.model.links import turned
from .layout.geometry import NAME_SIZE, Layout, Occupied, along, node_label, node_size
from .layout.layered import layered
from .layout.mapped import has_map, mapped
from .network import Edge, Network, Node
from .shapes import (
    BLUE,
    FAINT,
    INK,
    MUTED,
    PAPER,
    WARNING,
    Box,
    Drawing,
    Group,
    Line,
    Point,
    Polygon,
    Shape,
    Text,
    text_width,
)

_LABEL_PLACES = (0.5, 0.4, 0.6, 0.3, 0.7, 0.22, 0.78, 0.14, 0.86)
_LANE = 6.5  # from the middle of a link that is used both ways
_IDLE_DASHES = (3, 3)
_LOW = (0x43, 0x8A, 0xC4)
_HIGH = (0x0B, 0x2F, 0x5B)
_KEY = (
    "cut: min-cut.  q: request.  Tag on a receiver: its layers (/possible).",
    "On a link: the layers that it mixes; heavier is higher.",
)


def lay_out(topology: Topology) -> Layout:
    """Each arc gets a route. The two directions of a duplex link share one, reversed."""
    if not topology.duplex:
        return mapped(topology) if has_map(topology) else layered(topology)
    place = {node: number for number, node in enumerate(topology.order())}
    outwards = [k if place[k.tail] < place[k.head] else turned(k) for k in topology.links]
    layout = lay_out(
        replace(topology, links=tuple(outwards), duplex=False, events=(), constraints={})
    )
    pairs = zip(layout.routes, outwards, topology.links, strict=True)
    routes = [route if drawn is link else route[::-1] for route, drawn, link in pairs]
    return replace(layout, routes=[*routes, *(routes[n][::-1] for n in sorted(topology.two_way))])


def _drawn(network: Network, layout: Layout) -> Iterator[tuple[Edge, Sequence[Point], float, bool]]:
    """Yield each edge to draw, its route, its offset from that, and whether it has an arrowhead.

    A duplex link is drawn once for each direction that is used, or else as one plain line.
    """
    topology, pairs = network.topology, list(zip(network.edges, layout.routes, strict=True))
    two_way = sorted(topology.two_way) if topology.duplex else ()
    backs = dict(zip(two_way, pairs[len(topology.links) :], strict=True))
    for number, pair in enumerate(pairs[: len(topology.links)]):
        used = [each for each in (pair, backs.get(number)) if each and each[0].carries]
        offset = _LANE if len(used) > 1 else 0
        for edge, route in used or [pair]:
            yield edge, route, offset, bool(used) or number not in backs


def _aside(route: Sequence[Point], distance: float) -> Sequence[Point]:
    """Each point moves across the route's direction there, so that the ends stay at their boxes."""
    moved = []
    for place, (x, y) in enumerate(route):
        (x0, y0), (x1, y1) = route[max(0, place - 1)], route[min(len(route) - 1, place + 1)]
        scale = distance / (math.hypot(x1 - x0, y1 - y0) or 1)
        moved.append((x - (y1 - y0) * scale, y + (x1 - x0) * scale))
    return moved if distance else route


def draw_network(network: Network, layout: Layout) -> Drawing:
    numbers = {name: number for number, name in enumerate(network.nodes)}
    taken = Occupied()
    for name, centre in layout.centres.items():
        taken.add(centre, node_size(name))
    for route in layout.routes:
        taken.add(route[-1], (12, 14))
    lines, labels = [], []
    for edge, middle, lane, points in sorted(_drawn(network, layout), key=lambda e: e[0].height):
        route = _aside(middle, lane)
        data = {"tail": numbers[edge.tail], "head": numbers[edge.head]}
        hint = f"{edge.tail} {'→' if points else '↔'} {edge.head}: "
        hint += f"capacity {edge.capacity}" if edge.rate is None else edge.speed or "no limit"
        hint += f", layers {edge.label or 'none'}"
        idle = [Line(route, FAINT, 0.9, _IDLE_DASHES, True)]
        arrow = _arrow(route, edge.height, network.topology.layers) if points else idle
        lines.append(Group(arrow, "link used" if edge.carries else "link idle", data, hint))
        if edge.carries or (edge.is_bare and (edge.label or edge.speed)):
            beside = _aside(middle, 1.5 * lane)  # clear of the other direction's label
            labels.append(Group(_label(edge, beside, taken), "label", data, hint))
    # Receivers come last, so that nothing covers their tags.
    nodes = [
        Group(_node(node, layout.centres[name]), "node", {"node": numbers[name]}, _hint(node))
        for name, node in sorted(network.nodes.items(), key=lambda n: n[1].layers is not None)
    ]
    description = f"The network: {len(nodes):,} nodes and {len(lines):,} links"
    return Drawing(layout.size, [*lines, *labels, *nodes], description)


def _hint(node: Node) -> str:
    facts = {"min-cut": node.min_cut, "request": node.request, "layers": node.layers}
    parts = [node.role, *(f"{key} {value}" for key, value in facts.items() if value is not None)]
    if node.decodes:
        parts.append("decodes and re-encodes")
    return f"{node.name}: {', '.join(parts)}"


def draw_key(layers: int, width: float, top: float = 0) -> Drawing:
    entries: list[tuple[str, str]] = [
        ("source", "source"),
        ("relay", "relay"),
        ("receiver", "receiver"),
        ("short", "below its min-cut"),
        ("decodes", "decodes and re-encodes"),
        ("low", "base layer"),
        *([("high", f"up to layer {layers}")] if layers > 1 else []),
        ("idle", "unused"),
    ]
    shapes: list[Shape] = []
    x, y = 16.0, top + 14
    for kind, words in entries:
        needed = 54 + text_width(words, 11)
        if x + needed > width:
            x, y = 16, y + 24
        if (height := {"idle": 0, "low": 1, "high": layers}.get(kind)) is not None:
            shapes += _arrow([(x + 10 * n, y) for n in range(4)], height, layers)
        else:
            shapes += _box(kind, kind == "decodes", (x + 15, y), (28, 15))
        shapes.append(Text((x + 39, y), words, 12, MUTED, anchor="start"))
        x += needed
    lines = ("  ".join(_KEY),) if width > 780 else _KEY
    for words in lines:
        y += 21
        shapes.append(Text((16, y), words, 12, MUTED, anchor="start"))
    return Drawing((width, y + 14), shapes, "Key to the drawing")


def _node(node: Node, centre: Point) -> list[Shape]:
    (x, y), size, name = centre, node_size(node.name), node_label(node.name)
    shapes = _box("short" if node.is_short else node.role, node.decodes, centre, size)
    colour = PAPER if node.role == "source" else INK
    shapes.append(Group([Text((x, y - 7), name, NAME_SIZE, colour, bold=True)], "name"))
    fact = "source" if node.min_cut is None else f"cut {node.min_cut}"
    if node.request is None:
        shapes.append(Group([Text((x, y + 8), fact, 10.5, colour)], "fact"))
    else:
        fitted = min(10.5, 56 / len(fact))
        request = Text((x + 9, y + 8), f"q {node.request}", 10.5, BLUE, True, "start")
        shapes.append(Group([Text((x + 3, y + 8), fact, fitted, colour, anchor="end")], "fact"))
        shapes.append(Group([request], "fact request"))
    if node.layers is not None:
        words = f"{node.layers}/{node.possible}" if node.is_short else str(node.layers)
        width = max(17, text_width(words, 10.5) + 4)
        at = (x + size[0] / 2 - 3, y - size[1] / 2 - 3)
        tag = Box(at, (width, 17), WARNING if node.is_short else BLUE, PAPER, radius=8.5)
        shapes.append(Group([tag, Text(at, words, 11, PAPER, bold=True)], "gets"))
    return shapes


def _box(kind: str, decodes: bool, centre: Point, size: Point) -> list[Shape]:
    radius = size[1] / 3.2
    box = {
        "source": Box(centre, size, INK, INK, radius=2),
        "receiver": Box(centre, size, "#d9e9f8", BLUE, 2.4, radius),
        "short": Box(centre, size, "#ffe6d2", WARNING, 2.4, radius, (5, 2.5)),
    }.get(kind, Box(centre, size, PAPER, "#7d8995", radius=2))
    ring = Box(centre, (size[0] + 7, size[1] + 7), "none", INK, 1.2, box.radius + 3)
    return [ring, box] if decodes else [box]


def _arrow(route: Sequence[Point], height: int, layers: int) -> list[Shape]:
    share = (height - 1) / (layers - 1) if layers > 1 else 0.5
    blend = (round(low + (high - low) * share) for low, high in zip(_LOW, _HIGH, strict=True))
    colour, width = ("#" + bytes(blend).hex(), 1.6 + 1.8 * share) if height else (FAINT, 0.9)
    (x0, y0), (x, y) = route[-2:]
    run = math.hypot(x - x0, y - y0) or 1
    dx, dy, length, wing = (x - x0) / run, (y - y0) / run, 6 + 1.3 * width, 2.2 + 0.8 * width
    bx, by = x - dx * length, y - dy * length
    shaft = [*route[:-1], (bx + dx, by + dy)]
    head = [(x, y), (bx - dy * wing, by + dx * wing), (bx + dy * wing, by - dx * wing)]
    return [Line(shaft, colour, width, () if height else _IDLE_DASHES, True), Polygon(head, colour)]


def _label(edge: Edge, route: Sequence[Point], taken: Occupied) -> list[Shape]:
    lines = list(filter(None, [edge.label, (edge.speed or "").replace(" Mbit/s", "M")]))
    size = (max(text_width(line, 10) for line in lines) + 6, 2 + 12 * len(lines))
    places = (along(route, share) for share in _LABEL_PLACES)
    at = min(places, key=lambda place: len(taken.overlapping(place, size)))
    taken.add(at, size)
    x, top = at[0], at[1] - 6 * (len(lines) - 1)
    texts = [Text((x, top + 12 * row), line, 9 if row else 10.5) for row, line in enumerate(lines)]
    return [Box(at, size, PAPER, FAINT, 0.7, 4), *texts]
