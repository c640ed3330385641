"""Finds the part of a picture in which the receivers' copies differ most, to show it enlarged."""

from collections.abc import Iterable

import numpy as np
from PIL import Image, ImageChops

_PARTS_ACROSS = 8  # so that on the page a detail is about eight times as large
_SMALLEST = 24  # pixels across

Region = tuple[int, int, int, int]


def telling_region(original: Image.Image, copies: Iterable[Image.Image]) -> Region:
    width = min(original.width, max(_SMALLEST, original.width // _PARTS_ACROSS))
    height = min(original.height, max(1, 2 * width // 3))
    # Each cell of this grid is half a detail across, and holds the mean error there.
    grid = max(1, 2 * original.width // width), max(1, 2 * original.height // height)
    errors = np.zeros(grid[::-1])
    for copy in copies:
        if copy.size != original.size:
            raise ValueError("the pictures differ in size")
        difference = ImageChops.difference(original, copy).convert("F")
        errors = np.maximum(errors, np.asarray(difference.resize(grid, Image.Resampling.BOX)))
    row, column = divmod(int(errors.argmax()), grid[0])
    left = round((column + 0.5) * original.width / grid[0] - width / 2)
    top = round((row + 0.5) * original.height / grid[1] - height / 2)
    left, top = (
        max(0, min(left, original.width - width)),
        max(0, min(top, original.height - height)),
    )
    return left, top, left + width, top + height
