from dataclasses import replace

import networkx as nx
import pytest
from hypothesis import given
from hypothesis import strategies as st

from layercast.topologies import Event, TopologyError, export, load
from layercast.topologies.model.in_units import in_units
from layercast.topologies.model.rates import parse_rates, units_for, whole_rate
from support.networks import sketch


@pytest.mark.parametrize(
    ("rates", "units"),
    [("200kbit,400kbit,600kbit", (2, 4, 6)), ("500kbit,1.5Mbit,4Mbit", (1, 3, 8))],
)
def test_units_keep_the_layers_ratio(rates, units):
    assert units_for(parse_rates(rates)) == units


@given(st.lists(st.floats(8e3, 1e9), min_size=1, max_size=16))
def test_any_rates_get_units_that_a_packet_has_room_for(rates):
    units = units_for(rates)
    assert len(units) == len(rates) and min(units) >= 1 and sum(units) <= 16


@pytest.mark.parametrize(
    ("rates", "complaint"),
    [
        ("1Mbit,0", "must be from 8kbit"),
        ("0Mbit,1Mbit", "must be from 8kbit"),
        ("1Mbit,", "must be from 8kbit"),
        ("1Mbit,-2Mbit", "is negative"),
        ([1e6, float("nan")], "must be from 8kbit"),
        ("1,2", "unit"),
        ([], "a rate for each"),
        (7, "a rate for each"),
        ("1Mbit", "number of layers is 2"),
    ],
)
def test_bad_rates_are_refused(rates, complaint):
    with pytest.raises(TopologyError, match=complaint):
        load("butterfly", layer_rates=rates)


def test_rates_do_not_go_with_units():
    with pytest.raises(TopologyError, match="choose their own units"):
        load("butterfly", layer_rates="1Mbit,1Mbit", layer_units="1,2")


@pytest.mark.parametrize("suffix", ["toml", "graphml", "dot"])
def test_rates_survive_export(suffix, tmp_path):
    network = replace(sketch(2, "r", "s-r*2", rate="3Mbit"), layer_rates=["500kbit", 1.5e6])
    file = tmp_path / f"rated.{suffix}"
    file.write_text(export(network, format=suffix))
    assert load(file) == network


def test_the_speeds_in_another_tools_file_become_rates():
    graph = nx.DiGraph([("s", "r", {"bandwidth": "4Mbit"})])
    (link,) = load(graph, source="s", receivers=["r"], layer_rates="1Mbit,2Mbit").links
    assert whole_rate(link) == 4e6


def test_in_units_a_link_keeps_its_whole_rate_through_every_change():
    events = [Event(1, "change", link=0, rate=0.25e6), Event(2, "change", link=0, capacity=4)]
    network = replace(sketch(2, "r", "s-r*2", rate="1Mbit"), layer_rates=[1e6, 1e6], events=events)
    planned = in_units(network)
    versions = [(k.capacity, k.conditions.rate) for k in planned.links]
    versions += [(event.capacity, event.rate) for event in planned.events]
    assert planned.layer_units == (8, 8)
    assert [units for units, _ in versions] == [12, 3, 6]
    assert [units * rate for units, rate in versions] == pytest.approx([2e6, 0.5e6, 1e6])
