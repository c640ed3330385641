"""Draws the README's figure from a real run. Needs scikit-image, for the photograph.

Usage: .venv/bin/python scripts/front_figure.py docs/figures/three-layers.jpg
"""

import sys
from pathlib import Path
from tempfile import TemporaryDirectory

from matplotlib.figure import Figure
from PIL import Image
from skimage import data

from layercast.orchestrator import run
from layercast.orchestrator.reports.details import telling_region

WIDTH, HEIGHT = 300, 200  # of each picture; all places are in these units
PLACES = {
    "s": (470, 385),
    "a": (230, 320),
    "b": (560, 320),
    "c": (860, 335),
    "mixer": (740, 280),
}
COLOURS = ("#0072b2", "#d55e00", "#00795a")  # by a link's height


def draw(result, original, folder, file):
    figure = Figure(figsize=(9.4, 4.45), dpi=130)
    axes = figure.add_axes((0, 0, 1, 1))
    left = {name: 5 + place * (WIDTH + 15) for place, name in enumerate(result.receivers)}
    pictures = {n: Image.open(folder / each.picture.file) for n, each in result.receivers.items()}
    detail = telling_region(original, pictures.values())
    for name, each in result.receivers.items():
        x, picture = left[name], pictures[name]
        axes.imshow(picture, extent=(x, x + WIDTH, 0, HEIGHT))
        inset = (x + WIDTH - 150, x + WIDTH, 0, 100)
        axes.imshow(picture.crop(detail), extent=inset, interpolation="nearest")
        axes.plot([inset[0], inset[0], inset[1]], [0, 100, 100], color="white")
        layers = f"{each.layers} layer{'s' * (each.layers > 1)}"
        caption = f"{name}: {layers}, PSNR {each.picture.psnr_db:.1f} dB"
        axes.text(x + WIDTH / 2, -18, caption, ha="center", va="center", size=12)
    for name, place in PLACES.items():
        box = {"boxstyle": "round,pad=0.4", "facecolor": "white", "edgecolor": "#444"}
        label = "source" if name == result.source else name
        axes.text(*place, label, ha="center", va="center", size=11, bbox=box, zorder=5)
    for link in result.links:
        start, height = PLACES[link.tail], link.carries[0].last
        middle = left.get(link.head, 0) + WIDTH / 2
        end = PLACES.get(link.head, (middle + (start[0] - middle) / 5, HEIGHT))
        shrink = 0 if link.head in left else 22 if link.head == "mixer" else 12
        style = {"color": COLOURS[height - 1], "linewidth": 0.8 * height + 0.3, "shrinkB": shrink}
        axes.annotate("", end, start, arrowprops={"arrowstyle": "-|>", **style})
    for height, colour in enumerate(COLOURS, 1):
        label = "layer 1" if height == 1 else f"a mix of layers 1 to {height}"
        axes.plot([], [], color=colour, linewidth=0.8 * height + 0.3, label=label)
    axes.legend(loc="upper left", frameon=False)
    axes.set(xlim=(0, 940), ylim=(-35, 410))
    axes.axis("off")
    figure.savefig(file, pil_kwargs={"quality": 88, "subsampling": 0})


if __name__ == "__main__":
    with TemporaryDirectory() as scratch:
        photo, out = Path(scratch, "chelsea.png"), Path(scratch, "result")
        Image.fromarray(data.chelsea()).save(photo)
        result = run("three-layers", image=photo, loss="5%", out=out)
        if not result.ok:
            sys.exit("\n".join(result.failures))
        draw(result, Image.open(photo), out, sys.argv[1])
