"""Small files for the ones that a test's command names."""

import re
from random import Random

import numpy as np
from PIL import Image

from support.clips import write_clip


def _picture(file):
    pixels = np.random.default_rng(1).integers(0, 256, (24, 32, 3), np.uint8)
    Image.fromarray(pixels).resize((256, 192)).save(file)


def _layer(file):
    file.write_bytes(Random(file.name).randbytes(50_000))


_MAKERS = {
    "photo.jpg": _picture,
    "clip.mp4": write_clip,
    "base.bin": _layer,
    "better.bin": _layer,
}


def provide(example, folder):
    """Make the files that an example names, unless they are there."""
    for name in _MAKERS.keys() & re.findall(r"[\w.-]+", example):
        if not (folder / name).exists():
            _MAKERS[name](folder / name)
