import pytest

from layercast.topologies import Conditions
from layercast.topologies.model.conditions import parse_conditions
from layercast.topologies.units import QuantityError


def test_conditions_tell_zero_from_not_given():
    written = {"loss": 0, "delay": None, "burst": "2.5", "queue": "10"}
    assert parse_conditions(written) == Conditions(loss=0.0, burst=2.5, queue=10)


def test_the_shortest_feasible_burst_is_accepted():
    assert parse_conditions({"loss": "80%", "burst": 4}).burst == 4


@pytest.mark.parametrize(
    ("written", "key"),
    [
        ({"delay": 5}, "delay"),
        ({"burst": 0.5}, "burst"),
        ({"loss": "81%", "burst": 4}, "burst"),
        ({"queue": 0}, "queue"),
        ({"queue": 1.5}, "queue"),
        ({"queue": "4MB"}, "queue"),
        ({"los": "1%"}, "los"),
    ],
)
def test_a_bad_condition_is_refused_with_its_key(written, key):
    with pytest.raises(QuantityError, match=f"^{key}: ") as caught:
        parse_conditions(written)
    assert caught.value.key == key
