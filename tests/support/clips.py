"""Photographs and clips for tests."""

from importlib.resources import files

import av
from PIL import Image


def photograph(name):
    """The path of one that scikit-image ships."""
    return files("skimage") / "data" / name


def write_clip(file, size=(160, 90), frames=25, rate=25):
    """A slow pan across a photograph."""
    scene = Image.open(photograph("coffee.png")).resize((2 * size[0], 2 * size[1]))
    with av.open(str(file), "w") as container:
        stream = container.add_stream("mpeg4", rate, options={"qmax": "2"})
        stream.codec_context.width, stream.codec_context.height = size
        for number in range(frames):
            left, top = size[0] * number // frames, size[1] // 2
            frame = av.VideoFrame.from_image(scene.crop((left, top, left + size[0], top + size[1])))
            container.mux(stream.encode(frame))
        container.mux(stream.encode())
    return file
