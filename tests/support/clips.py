"""Photographs and clips for tests."""

import struct
from fractions import Fraction
from importlib.resources import files
from pathlib import Path

import av
from PIL import Image

INPUTS = Path(__file__).parents[1] / "data" / "inputs"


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


def marked(size):
    """Black, with a white quarter at the top left."""
    picture = Image.new("RGB", size)
    picture.paste("white", (0, 0, size[0] // 2, size[1] // 2))
    return picture


def write_marked(file, times=(0, 100, 200), *, codec="mpeg4", size=(64, 32), rate=10, **settings):
    """A `marked` frame at each of the times, in milliseconds. `settings` are the encoder's."""
    with av.open(str(file), "w") as container:
        stream = container.add_stream(codec, rate)
        stream.codec_context.width, stream.codec_context.height = size
        for name, value in settings.items():
            setattr(stream.codec_context, name, value)
        for time in times:
            frame = av.VideoFrame.from_image(marked(size))
            frame.time_base = 1 / Fraction(rate)
            frame.pts = round(time / frame.time_base / 1000)
            container.mux(stream.encode(frame))
        container.mux(stream.encode())
    return file


def set_display_matrix(mp4, a, b, c, d):
    data = bytearray(mp4.read_bytes())
    matrix = (round(each * 2**16) for each in (a, b, 0, c, d))
    struct.pack_into(">5i", data, data.rindex(b"tkhd") + 44, *matrix)
    mp4.write_bytes(data)
    return mp4
