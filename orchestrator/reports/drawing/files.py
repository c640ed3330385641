"""Drawings of a plan, as files."""

from collections.abc import Iterable, Sequence
from pathlib import Path

from ....topologies import Topology
from ...errors import InputError
from ...planning.plan import Plan
from ...results.claim import check_not_input
from .diagram import draw_key, draw_network, lay_out
from .network import network_of
from .shapes import MUTED, Drawing, Shape, Text, shortened
from .svg import to_svg

MOST_NODES, MOST_LINKS = 2_000, 10_000
_NARROWEST, _HEADING = 520, 44


def check_drawable(
    topology: Topology, file: Path, overwrite: bool, inputs: Iterable[Path] = ()
) -> None:
    if file.suffix.lower() not in (".svg", ".png"):
        raise InputError(f"--draw {file}: the name must end in .svg or .png")
    if file.is_dir():
        raise InputError(f"--draw {file}: that is a folder")
    check_not_input("--draw", file, inputs)
    if file.exists() and not overwrite:
        raise _already_there(file)
    if len(topology.nodes) > MOST_NODES or len(topology.links) > MOST_LINKS:
        raise InputError(f"--draw: the limit is {MOST_NODES:,} nodes and {MOST_LINKS:,} links")


def rendered(drawing: Drawing, name: str) -> bytes:
    """A drawing as the content of a file of this name: SVG, PNG or PDF."""
    if (kind := name.rpartition(".")[2].lower()) == "svg":
        return to_svg(drawing).encode(errors="replace")
    from .png import by_matplotlib  # which is slow to load

    return by_matplotlib(drawing, kind)


def save_drawing(topology: Topology, plans: Sequence[Plan], file: Path, overwrite: bool) -> None:
    content = rendered(_side_by_side(topology, plans), file.name)
    try:
        with file.open("wb" if overwrite else "xb") as stream:
            stream.write(content)
    except FileExistsError:
        raise _already_there(file) from None
    except OSError as error:
        raise InputError(f"--draw {file}: {error.strerror}") from None


def _side_by_side(topology: Topology, plans: Sequence[Plan]) -> Drawing:
    layout = lay_out(topology)
    width, height = max(layout.size[0], _NARROWEST), layout.size[1] + _HEADING
    shapes: list[Shape] = []
    for column, plan in enumerate(plans):
        left = column * width
        moved = layout.moved(left + (width - layout.size[0]) / 2, _HEADING)
        title = f"{shortened(plan.name, 36)}, {plan.scheme}"
        score = f"Happy nodes {plan.happy_percent:.1f}%, rate achieved {plan.rate_percent:.1f}%"
        shapes.append(Text((left + 16, 20), title, 16, bold=True, anchor="start"))
        shapes.append(Text((left + 16, 39), score, 12, MUTED, anchor="start"))
        shapes += draw_network(network_of(topology, plan.to_json()), moved).shapes
    key = draw_key(topology.layers, width * len(plans), height)
    return Drawing(key.size, [*shapes, *key.shapes], f"The plan for {topology.name}")


def _already_there(file: Path) -> InputError:
    return InputError(f"--draw {file}: it is already there; choose another file or add --overwrite")
