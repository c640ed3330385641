"""Small files for the ones that the docs expect a reader to have."""

import re
from random import Random

import networkx as nx
import numpy as np
from PIL import Image

from support.clips import write_clip

# It has the nodes and links that the docs' constraints and events name.
NETWORK_FOR_FRAGMENTS = """
layers = 2
source = "s"
receivers = ["phone", "c"]
links = [
  { from = "s", to = "a" },
  { from = "s", to = "relay" },
  { from = "a", to = "c" },
  { from = "relay", to = "c" },
  { from = "relay", to = "phone" },
]
"""


def _picture(file):
    pixels = np.random.default_rng(1).integers(0, 256, (24, 32, 3), np.uint8)
    Image.fromarray(pixels).resize((256, 192)).save(file)


def _layer(file):
    file.write_bytes(Random(file.name).randbytes(50_000))


def _backbone(file):
    graph = nx.cycle_graph(["DE", "FR", "PT", "UK", "SE", "FI"])
    nx.set_edge_attributes(graph, 2e10, "LinkSpeedRaw")
    nx.write_gml(graph, file)


_MAKERS = {
    "photo.jpg": _picture,
    "clip.mp4": write_clip,
    "base.bin": _layer,
    "better.bin": _layer,
    "best.bin": _layer,
    "Geant2012.gml": _backbone,
    "links.txt": lambda file: file.write_text("a b 5\nb c 2\na c 9\n"),
    "my-network.toml": lambda file: file.write_text(NETWORK_FOR_FRAGMENTS),
}


def provide(example, folder):
    """Make the files that an example names, unless the page has made them."""
    for name in _MAKERS.keys() & re.findall(r"[\w.-]+", example):
        if not (folder / name).exists():
            _MAKERS[name](folder / name)
