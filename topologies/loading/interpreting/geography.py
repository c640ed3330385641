"""Where nodes are, and the delay that their distance implies."""

from collections.abc import Mapping
from dataclasses import replace
from math import asin, cos, radians, sin, sqrt
from typing import Any

from ...errors import TopologyError
from ...formats.draft import Draft
from ...formats.graph import Attributes, Graph
from ...model.nodes import Position, is_on_earth, is_position
from ...units import plain_number

_EARTH_RADIUS = 6371.0  # kilometres
_FIBRE_SPEED = 200_000.0  # kilometres a second: two thirds of that of light in a vacuum
_DEGREES = (("longitude", "latitude"), ("lon", "lat"), ("lng", "lat"), ("long", "lat"))


def read_positions(graph: Graph) -> tuple[dict[str, Position], bool]:
    """The positions that there are, by id, and whether they are longitudes and latitudes."""
    positions = {
        node: position for node, each in graph.nodes.items() if (position := _degrees(each))
    }
    if positions:
        return positions, all(map(is_on_earth, positions.values()))
    positions = {node: position for node, each in graph.nodes.items() if (position := _plane(each))}
    if not all(map(is_on_earth, positions.values())):
        return positions, False
    # topohub calls both kinds `pos`. Its link lengths show which kind they are.
    agree = [
        abs(_kilometres(positions[edge.tail], positions[edge.head]) - length) < 0.05 * length + 2
        for edge in graph.edges[:100]
        if isinstance(length := plain_number(edge.attributes.get("dist")), float)
        if edge.tail in positions and edge.head in positions
    ]
    return positions, 2 * sum(agree) > len(agree)


def _degrees(attributes: Attributes) -> Position | None:
    pairs = ((attributes[x], attributes.get(y)) for x, y in _DEGREES if x in attributes)
    return _pair(next(pairs, None))


def _plane(attributes: Attributes) -> Position | None:
    if (pos := attributes.get("pos")) is not None:
        return _pair(pos.strip("()[]! ").split(",") if isinstance(pos, str) else pos)
    drawing = attributes.get("graphics")
    holder: Mapping[str, object] = drawing if isinstance(drawing, dict) else attributes
    return _pair((holder["x"], holder.get("y"))) if "x" in holder else None


def _pair(value: Any) -> Position | None:
    try:
        x, y = (float(str(each).replace(",", ".")) for each in value[:2])
    except (TypeError, ValueError, LookupError):
        return None
    return (x, y) if is_position((x, y)) else None


def _kilometres(one: Position, other: Position) -> float:
    (x1, y1), (x2, y2) = map(radians, one), map(radians, other)
    haversine = sin((y2 - y1) / 2) ** 2 + cos(y1) * cos(y2) * sin((x2 - x1) / 2) ** 2
    return 2 * _EARTH_RADIUS * asin(min(1.0, sqrt(haversine)))


def with_delay_from_distance(draft: Draft) -> Draft:
    """Each link that has no delay gets that of fibre of its length, or along the great circle."""
    links = list(draft.links)
    positions = draft.positions if draft.geographic else {}
    unknown = 0
    for index, link in enumerate(links):
        if link.conditions.delay is not None:
            continue
        length = draft.lengths.get(index)
        if length is None and link.tail in positions and link.head in positions:
            length = _kilometres(positions[link.tail], positions[link.head])
        if length is None:
            unknown += 1
        else:
            delay = round(length / _FIBRE_SPEED, 6)
            links[index] = replace(link, conditions=replace(link.conditions, delay=delay))
    if links and unknown == len(links):
        raise TopologyError(
            "--delay-from-distance: no link has a length, or ends with a longitude and latitude; "
            "a column of lengths needs --column distance:km"
        )
    notes = [f"links of unknown length, left with no delay: {unknown:,}"] if unknown else []
    return replace(draft, links=tuple(links), notes=(*draft.notes, *notes))
