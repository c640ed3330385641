import io
from itertools import pairwise

import numpy as np
import pytest
from PIL import Image, ImageOps
from skimage.metrics import peak_signal_noise_ratio

from layercast.orchestrator import InputError, run
from layercast.orchestrator.payloads import progressive
from layercast.orchestrator.payloads.picture import Picture
from support.clips import photograph


def views(file, count):
    layers = Picture(file).layers([1] * count)
    assert len({len(layer) for layer in layers}) == 1
    return [progressive.decompress(progressive.join(layers[: n + 1])) for n in range(count)]


@pytest.mark.parametrize("name", ["astronaut.png", "camera.png", "chelsea.png", "rocket.jpg"])
@pytest.mark.parametrize("count", [2, 3, 5, 8])
def test_each_layer_raises_psnr_and_the_base_layer_covers_the_picture(name, count):
    original, pictures = Image.open(photograph(name)), views(photograph(name), count)
    qualities = [progressive.psnr(original, picture) for picture in pictures]
    assert all(worse < better for worse, better in pairwise(qualities))
    bottom = (0, original.height - 32, original.width, original.height)
    assert progressive.psnr(original.crop(bottom), pictures[0].crop(bottom)) > 18


def test_a_stream_cut_at_any_byte_after_its_first_scan_opens():
    jpeg = progressive.compress(Image.open(photograph("chelsea.png")).resize((40, 30)), 90)
    for cut in range(progressive.first_scan_end(jpeg), len(jpeg) + 1):
        assert progressive.decompress(progressive.join([jpeg[:cut]])).size == (40, 30)


@pytest.mark.parametrize(
    ("mode", "format", "colour", "expected"),
    [
        ("1", "PNG", 1, 255),
        ("L", "PNG", 70, 70),
        ("I;16", "PNG", 32768, 128),
        ("I", "PPM", 32768, 128),
        ("F", "TIFF", 0.25, 255),
        ("LA", "PNG", (0, 0), 255),
        ("P", "GIF", (200, 0, 0), (200, 0, 0)),
        ("RGBA", "PNG", (0, 0, 255, 128), (127, 127, 255)),
        ("CMYK", "JPEG", (255, 0, 0, 0), (0, 255, 255)),
    ],
)
def test_every_kind_of_picture_keeps_its_colour(tmp_path, mode, format, colour, expected):
    Image.new(mode, (33, 17), colour).save(tmp_path / "in", format)
    assert views(tmp_path / "in", 3)[-1].getpixel((32, 16)) == pytest.approx(expected, abs=4)


def test_exif_rotation_is_applied(tmp_path):
    picture, exif = Image.new("L", (64, 32)), Image.Exif()
    picture.paste(255, (0, 0, 32, 32))
    exif[0x0112] = 6  # shown turned clockwise, so the left half is on top
    picture.save(tmp_path / "in.jpg", exif=exif)
    shown = views(tmp_path / "in.jpg", 2)[0]
    assert shown.size == (32, 64) and shown.getpixel((5, 5)) > 240 > 15 > shown.getpixel((5, 60))


def test_noise_and_single_pixels_are_pictures_too(tmp_path):
    noise = np.random.default_rng(1).integers(0, 2, (400, 400, 3), np.uint8) * 255
    for picture in (Image.fromarray(noise), Image.new("RGB", (1, 1))):
        picture.save(tmp_path / "in.png")
        assert views(tmp_path / "in.png", 16)[0].size == picture.size


def test_each_receiver_gets_a_picture_of_only_its_own_bytes(tmp_path):
    result = run("three-layers", image=photograph("chelsea.png"), out=tmp_path)
    original = np.asarray(Image.open(photograph("chelsea.png")))
    for name, receiver in result.receivers.items():
        folder = tmp_path / "received" / name
        jpeg = (folder / "image.jpg").read_bytes()
        assert b"".join(map(type(folder).read_bytes, sorted(folder.glob("*.bin")))).startswith(
            jpeg[:-6]
        )
        measured = peak_signal_noise_ratio(original, np.asarray(Image.open(io.BytesIO(jpeg))))
        assert receiver.picture.psnr_db == pytest.approx(measured)
    assert len({receiver.picture.psnr_db for receiver in result.receivers.values()}) == 3


def test_files_that_are_not_pictures_are_refused(tmp_path):
    (tmp_path / "text.png").write_text("not a picture")
    (tmp_path / "cut.png").write_bytes(photograph("chelsea.png").read_bytes()[:9000])
    for name, words in (("text.png", "not a picture"), ("cut.png", "truncated"), ("x", "No such")):
        with pytest.raises(InputError, match=f"--image .*{name}: .*{words}"):
            run("butterfly", image=tmp_path / name)
    with pytest.raises(InputError, match="--size and --image each choose"):
        run("butterfly", image=tmp_path / "x", size=1)


def test_a_cut_leaves_no_damaged_block():
    original = Image.open(photograph("chelsea.png")).convert("L").resize((160, 104))
    jpeg = progressive.compress(original, 90)

    def block_errors(cut):
        picture = progressive.decompress(progressive.join([jpeg[:cut]]))
        error = (np.asarray(picture, float) - np.asarray(original)) ** 2
        return np.sqrt(error.reshape(13, 8, 20, 8).mean(axis=(1, 3)))

    coarsest = block_errors(progressive.first_scan_end(jpeg))
    # Past the first scans, in which the decoder smooths some blocks for better or worse.
    for cut in range(len(jpeg) * 3 // 5, len(jpeg), 37):
        assert (block_errors(cut) < coarsest + 4).all()


@pytest.mark.parametrize("orientation", range(10))
@pytest.mark.parametrize(("format", "kind"), [("PNG", "u1"), ("TIFF", "u1"), ("TIFF", "u2")])
def test_every_orientation_is_set_upright(tmp_path, format, kind, orientation):
    levels = np.zeros((16, 32), kind)
    levels[:8, :16] = 255
    upright = Image.fromarray(levels.astype("u1"))
    upright.getexif()[0x0112] = orientation
    Image.fromarray(levels).save(tmp_path / "in", format, exif=upright.getexif())
    expected = np.asarray(ImageOps.exif_transpose(upright), float)
    assert np.asarray(views(tmp_path / "in", 1)[0]) == pytest.approx(expected, abs=4)


@pytest.mark.parametrize(
    ("exif", "size"),
    [
        (b"not tags".hex(), (32, 16)),
        (b"II*\0".hex(), (32, 16)),
        # Orientation 6, and a resolution that is text.
        (
            "49492a0008000000 0200 120103000100000006000000 1a0102000200000078000000 00000000",
            (16, 32),
        ),
    ],
)
@pytest.mark.parametrize("format", ["PNG", "JPEG", "WEBP"])
def test_damaged_tags_stop_nothing(tmp_path, format, exif, size):
    Image.new("RGB", (32, 16)).save(tmp_path / "in", format, exif=b"Exif\0\0" + bytes.fromhex(exif))
    assert views(tmp_path / "in", 1)[0].size == size
