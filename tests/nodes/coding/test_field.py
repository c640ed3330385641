import galois
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from layercast.nodes.coding.coefficients import NumpyCoefficients, coefficients_for
from layercast.nodes.coding.field import Field
from layercast.nodes.coding.layout import polynomial


@pytest.mark.parametrize("bits", range(1, 17))
def test_field_is_the_one_galois_defines(bits: int) -> None:
    reference = galois.GF(2**bits, compile="python-calculate")
    field = Field(bits, polynomial(bits))
    assert field.polynomial == int(reference.irreducible_poly)
    for a, b in np.random.default_rng(bits).integers(1, 2**bits, (20, 2)).tolist():
        assert field.multiply(a, b) == int(reference(a) * reference(b))
        assert field.multiply(a, field.inverse(a)) == 1
        assert field.multiply(a, 0) == field.multiply(0, 0) == 0


def test_polynomial_need_not_be_primitive() -> None:
    assert Field(8, 0x11B).multiply(0x53, 0xCA) == 1


@pytest.mark.parametrize(("bits", "modulus"), [(8, 0x101), (8, 0x13), (4, 0x15), (0, 1), (17, 3)])
def test_what_is_no_field_is_refused(bits: int, modulus: int) -> None:
    with pytest.raises(ValueError, match=r"irreducible|1 to 16 bits"):
        Field(bits, modulus)


def test_zero_has_no_inverse() -> None:
    with pytest.raises(ZeroDivisionError):
        Field(8, 0x11D).inverse(0)


@pytest.mark.parametrize("bits", [1, 5, 8, 10])
def test_coefficients_cover_the_field_evenly(bits: int) -> None:
    field = Field(bits, polynomial(bits))
    stream = coefficients_for(field.bits, [1])
    drawn = b"".join(stream.draw(count) for count in [3, 0, 300_000, *[999] * 200])
    counts = np.bincount(np.frombuffer(drawn, f"<u{field.lane}"))
    assert len(counts) == 2**bits
    assert counts.sum() == 499_803
    assert np.all(abs(counts - counts.mean()) < 5 * counts.mean() ** 0.5)


def test_seed_fixes_the_coefficients() -> None:
    field = Field(8, 0x11D)
    first, again, other = (coefficients_for(field.bits, [1, node]).draw(64) for node in (1, 1, 2))
    assert first == again != other


@settings(derandomize=True, deadline=None, max_examples=100)
@given(
    bits=st.sampled_from([1, 4, 8, 11, 16]),
    seed=st.lists(st.integers(0, 2**128), min_size=1, max_size=6),
    avoids_zero=st.booleans(),
    counts=st.lists(st.integers(0, 40) | st.integers(20_000, 70_000), max_size=8),
)
def test_the_extension_draws_what_numpy_draws(bits, seed, avoids_zero, counts) -> None:
    field = Field(bits, polynomial(bits))
    ours, twin = (kind(bits, seed, avoids_zero) for kind in (coefficients_for, NumpyCoefficients))
    for count in counts:
        assert (drawn := ours.draw(count)) == twin.draw(count)
        assert not avoids_zero or np.frombuffer(drawn, f"<u{field.lane}").all()
