import numpy as np
import pytest
from PIL import Image

from layercast.orchestrator.payloads import progressive
from layercast.orchestrator.payloads.picture import Picture
from support.clips import INPUTS

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")

RAMP = np.tile(np.linspace(0, 1, 64), (16, 1))


def sent(file):
    picture = Picture(file)
    jpeg = progressive.join(picture.layers([1]))
    return np.asarray(progressive.decompress(jpeg), float), picture.notes[0]


def saved(tmp_path, levels, **options):
    Image.fromarray(levels).save(tmp_path / "in.tif", **options)
    return tmp_path / "in.tif"


@pytest.mark.parametrize("name", ["float-infinity.tif", "float-nodata.tif", "twelve-bit.tif"])
def test_a_measured_gradient_stays_a_gradient(name):
    levels, stored = sent(INPUTS / name)[0], np.asarray(Image.open(INPUTS / name))
    is_data = abs(stored) < 1e30
    assert np.corrcoef(levels[is_data], stored[is_data])[0, 1] > 0.99
    assert np.ptp(levels[is_data]) > 240


@pytest.mark.parametrize(
    ("kind", "low", "high", "strays"),
    [
        ("u2", 0, 1023, []),
        ("u2", 0, 4095, [65535]),
        ("u2", 0, 16383, []),
        ("u2", 7000, 7400, [0]),
        ("i4", -400, 8000, [-32768]),
        ("i4", 0, 1000, [-(2**31), 2**31 - 1]),
        ("f4", 290, 291, [np.nan]),
        ("f4", -5, -1, [np.inf, -np.inf, np.nan]),
        ("f4", 0, 4000, [-9999]),
        ("f4", 0, 1e-9, [-3.4e38, 9.97e36, -9999]),
        ("f4", -3e38, 3e38, []),
    ],
)
def test_the_measured_values_alone_set_the_scale(tmp_path, kind, low, high, strays):
    levels = (low + RAMP * (high - low)).astype(kind)
    levels[0, : len(strays)] = strays
    shown, note = sent(saved(tmp_path, levels))
    assert shown[8:] == pytest.approx(255 * RAMP[8:], abs=3)
    assert note.endswith(f"scale: {len(strays)}" if strays else "white")


def test_a_declared_no_data_value_is_black(tmp_path):
    levels = RAMP.astype("f4")
    levels[:8] = 1.1
    shown = sent(saved(tmp_path, levels, tiffinfo={42113: "1.1"}))[0]
    assert shown[:8].max() < 3 and shown[8:] == pytest.approx(255 * RAMP[8:], abs=3)


def test_a_true_sixteen_bit_picture_keeps_its_tones(tmp_path):
    levels = (20_000 + RAMP * 30_000).astype("u2")
    assert sent(saved(tmp_path, levels))[0] == pytest.approx(levels / 257, abs=3)


@pytest.mark.parametrize("value", [np.nan, -np.inf, 0, -1])
def test_a_picture_with_nothing_to_scale_is_black(tmp_path, value):
    assert sent(saved(tmp_path, np.full((8, 8), value, "f4")))[0].max() == 0


def test_white_may_be_zero(tmp_path):
    shown = sent(saved(tmp_path, (RAMP * 4095).astype("u2"), tiffinfo={262: 0}))[0]
    assert shown == pytest.approx(255 - 255 * RAMP, abs=3)
