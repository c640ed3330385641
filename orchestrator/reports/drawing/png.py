"""Shapes as PNG or PDF, drawn by matplotlib with one unit to a point."""

import io
import math
import warnings
from collections.abc import Iterable, Iterator
from typing import Any, Literal

from matplotlib import patches, style, text
from matplotlib.artist import Artist
from matplotlib.figure import Figure
from matplotlib.path import Path

from .shapes import PAPER, Box, Drawing, Group, Line, Polygon, Shape, Text

_SHARPNESS = 2  # pixels to a unit, where the two limits below allow it
_MOST_PIXELS, _LONGEST_SIDE = 40e6, 30_000
_ALIGN: dict[str, Literal["left", "center", "right"]] = {
    "start": "left",
    "middle": "center",
    "end": "right",
}


def by_matplotlib(drawing: Drawing, kind: str) -> bytes:
    width, height = drawing.size
    scale = min(
        _SHARPNESS, math.sqrt(_MOST_PIXELS / (width * height)), _LONGEST_SIDE / max(width, height)
    )
    file = io.BytesIO()
    with style.context(["default", {"pdf.fonttype": 42}]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        figure = Figure(figsize=(width / 72, height / 72), dpi=72 * scale, facecolor=PAPER)
        axes = figure.add_axes((0, 0, 1, 1), xlim=(0, width), ylim=(height, 0))
        axes.set_axis_off()
        for order, artist in enumerate(_artists(drawing.shapes)):
            artist.set_zorder(order)
            axes.add_artist(artist)
        figure.savefig(file, format=kind, metadata={"CreationDate": None} if kind == "pdf" else {})
    return file.getvalue()


def _artists(shapes: Iterable[Shape]) -> Iterator[Artist]:
    for shape in shapes:
        match shape:
            case Group():
                yield from _artists(shape.shapes)
            case Line():
                onward = Path.CURVE4 if shape.curved else Path.LINETO
                path = Path(shape.points, [Path.MOVETO] + [onward] * (len(shape.points) - 1))
                yield patches.PathPatch(path, fill=False, edgecolor=shape.colour, **_pen(shape))
            case Polygon():
                yield patches.Polygon(shape.points, facecolor=shape.fill, linewidth=0)
            case Box(centre=(x, y), size=(width, height)):
                yield patches.FancyBboxPatch(
                    (x - width / 2, y - height / 2),
                    width,
                    height,
                    f"round,pad=0,rounding_size={shape.radius}",
                    facecolor=shape.fill,
                    edgecolor=shape.outline,
                    **_pen(shape),
                )
            case Text():
                yield text.Text(
                    shape.at[0],
                    shape.baseline,
                    shape.text,
                    color=shape.colour,
                    fontsize=shape.size * 0.9,  # its font is wider than the SVG's
                    fontweight="bold" if shape.bold else "normal",
                    horizontalalignment=_ALIGN[shape.anchor],
                    parse_math=False,
                )


def _pen(shape: Line | Box) -> dict[str, Any]:
    dashes = tuple(length / shape.width for length in shape.dashes)
    return {"linewidth": shape.width, "linestyle": (0, dashes) if dashes else "solid"}
