from pathlib import Path

import networkx
import numpy as np
import pytest

from layercast.topologies import (
    Conditions,
    Constraints,
    Event,
    Link,
    Topology,
    TopologyError,
    export,
    load,
)
from layercast.topologies.generate import random_topology
from layercast.topologies.units import QuantityError, parse_duration, parse_size


def network(whole=int, real=float, **changes):
    conditions = Conditions(loss=real(0.01), delay=real(0.005), rate=whole(9600), queue=whole(9))
    keys = {
        "layers": whole(2),
        "links": [Link("s", "r", whole(2), conditions)],
        "constraints": {"r": Constraints(max_layers=whole(1), delay_budget=real(0.02))},
        "events": [Event(real(0.1), "change", whole(0), capacity=whole(1), loss=real(0.3))],
        "positions": {"s": (real(0.1), whole(2))},
    }
    return Topology(source="s", receivers=["r"], **keys | changes)


@pytest.mark.parametrize(("whole", "real"), [(np.int64, np.float64), (np.uint16, np.float32)])
def test_numpys_numbers_are_stored_as_pythons(whole, real, tmp_path):
    topology = network(whole, real)
    assert repr((topology, topology.positions)) == repr((network(), network().positions))
    export(topology, tmp_path / "net.toml")
    assert load(tmp_path / "net.toml") == network()


def test_numpys_numbers_are_taken_as_arguments():
    two = np.int32(2)
    chosen = load("three-layers", receivers=two, layers=two)
    assert repr(chosen) == repr(load("three-layers", receivers=2, layers=2))
    assert random_topology(np.int64(9), two, two, two) == random_topology(9, 2, 2, 2)
    assert parse_size(np.int64(1000)) == parse_size(np.float32(1000)) == 1000


def test_a_networkx_graph_may_hold_numpys_numbers():
    graph = networkx.DiGraph(layers=np.int64(2), source=np.int64(0), receivers=np.array([1]))
    graph.add_node(0, label=np.int64(7), pos=np.array([1.5, 2]))
    graph.add_edge(0, 1, capacity=np.int64(2), delay_ms=np.float32(0.1))
    topology = load(graph)
    assert topology.links == (Link("7", "1", 2, Conditions(delay=0.0001)),)
    assert (topology.layers, topology.receivers, topology.positions) == (2, ("1",), {"7": (1.5, 2)})


@pytest.mark.parametrize("value", [True, np.True_, np.timedelta64(1, "ns")])
@pytest.mark.parametrize(
    "make",
    [
        lambda value: network(layers=value),
        lambda value: network(links=[Link("s", "r", value)]),
        lambda value: network().with_conditions(Conditions(delay=value)),
        lambda value: network(events=[Event(value, "fail", 0)]),
        lambda value: network(constraints={"r": Constraints(max_layers=value)}),
        lambda value: load("butterfly", layers=value),
        lambda value: random_topology(5, value, 2, 1),
    ],
)
def test_what_only_resembles_a_number_is_refused(make, value):
    with pytest.raises(TopologyError, match="number"):
        make(value)


def test_a_late_event_is_refused_with_the_limit():
    with pytest.raises(TopologyError, match=r"toml:5: event 1: at: .* limit is 1000000000s"):
        load(Path(__file__).parents[2] / "data" / "inputs" / "late-event.toml")
    with pytest.raises(TopologyError, match="limit is 1000000000s"):
        network(events=[Event(10**400, "fail", 0)])
    assert network(events=[Event(parse_duration("1e9s"), "fail", 0)]).events[0].at == 1e9


@pytest.mark.parametrize(
    ("key", "value", "limit"),
    [("rate", 1e-300, "0.001bit"), ("rate", 10**400, "1.8e"), ("queue", 2**64, "below 2")],
    ids=["slow", "fast", "queue"],
)
def test_a_condition_that_would_overflow_is_refused_with_the_limit(key, value, limit):
    with pytest.raises(TopologyError, match=limit):
        network().with_conditions(Conditions(**{key: value}))


@pytest.mark.parametrize(("parse", "text"), [(parse_duration, "1e300h"), (parse_size, "1e999GB")])
def test_a_quantity_that_would_overflow_is_refused_with_the_limit(parse, text):
    with pytest.raises(QuantityError, match="the limit is 10"):
        parse(text)
