import contextlib

import pytest
from hypothesis import given
from hypothesis import strategies as st

from layercast.topologies.units import (
    QuantityError,
    format_duration,
    format_fraction,
    format_rate,
    parse_duration,
    parse_fraction,
    parse_rate,
    parse_size,
)

SPELLINGS = {
    parse_fraction: {"0.5%": 0.005, "0.01 %": 0.0001, "100%": 1, "0": 0, 0.0: 0},
    parse_duration: {"5ms": 0.005, "5 msec": 0.005, "20\xb5s": 2e-5, "2 Seconds": 2, 0: 0},
    parse_rate: {
        "100 Mbit": 1e8,
        "100mbit": 1e8,
        "1Gbps": 1e9,
        "10 Mb/s": 1e7,
        "1 gigabit": 1e9,
        "1Kibit": 1024,
        "2MB/s": 16e6,
        "2MBps": 16e6,
        "9600 bit/s": 9600,
    },
    parse_size: {"4MB": 4_000_000, "4mb": 4_000_000, "4MiB": 4 << 20, "1.5 kB": 1500, 17: 17, 0: 0},
}


@pytest.mark.parametrize(
    ("parse", "text", "value"),
    [(parse, *case) for parse, cases in SPELLINGS.items() for case in cases.items()],
)
def test_usual_spellings_are_read_exactly(parse, text, value):
    assert parse(text) == value


@pytest.mark.parametrize(
    ("parse", "value", "message"),
    [
        (parse_fraction, 1, '"1%" or "100%"'),
        (parse_fraction, 0.05, '"0.05%" or "5%"'),
        (parse_fraction, "101%", "more than 100%"),
        (parse_fraction, "0,5%", "comma"),
        (parse_duration, 5, '"5ms" or "5s"'),
        (parse_duration, "5m", 'unknown unit "m"'),
        (parse_duration, "1e999s", "too large"),
        (parse_rate, "100", '"100Mbit" or "100bit"'),
        (parse_rate, "10mbps", '"10Mbit" or "10MB/s"'),
        (parse_rate, "10MBPS", "bits or bytes"),
        (parse_rate, "10MB", "bits or bytes"),
        (parse_rate, "0Mbit", "above zero"),
        (parse_size, "4M", '"4MB" or "4MiB"'),
        (parse_size, "4Mbit", "unknown unit"),
        (parse_size, 1.5, "whole number of bytes"),
    ],
)
def test_a_doubtful_quantity_is_refused_with_what_to_write(parse, value, message):
    with pytest.raises(QuantityError) as caught:
        parse(value)
    assert message in str(caught.value)


@pytest.mark.parametrize("parse", SPELLINGS)
@pytest.mark.parametrize("value", [float("nan"), float("inf"), -1, "-1ms", "", True, False])
def test_what_is_no_quantity_is_refused(parse, value):
    with pytest.raises(QuantityError):
        parse(value)


@given(st.sampled_from(list(SPELLINGS)), st.text("0123456789.e-+ %kMibBps/t", max_size=9))
def test_any_text_is_read_or_refused(parse, text):
    with contextlib.suppress(QuantityError):
        assert parse(text) >= 0


@given(st.floats(0, 1), st.floats(0, 3600), st.floats(1e-3, 1e15))
def test_formatted_quantities_read_back_exactly(fraction, seconds, rate):
    assert parse_fraction(format_fraction(fraction)) == fraction
    assert parse_duration(format_duration(seconds)) == seconds
    assert parse_rate(format_rate(rate)) == rate


def test_quantities_are_formatted_as_people_write_them():
    assert format_fraction(0.07) == "7%"
    assert format_duration(0.005) == "5ms"
    assert format_rate(1.5e9) == "1.5Gbit"
