"""Frames at 25 a second with a deadline of 300 ms. A layer is about 2.4 Mbit/s."""

from dataclasses import replace

import pytest

from layercast.topologies import Event, load
from support.memory import MemoryNetwork
from support.networks import impaired, sketch

FRAMES = 200


def shares(topology, **options):
    """For each receiver, the share of frames that have each layer."""
    network = MemoryNetwork(
        topology, FRAMES, deadline=0.3, symbols=11, symbol_size=1024, **options
    ).run()
    assert network.now < network.config.delivery.end + 1
    return {
        name: [
            len(network.stores[name].written.get(n, ())) / FRAMES for n in range(topology.layers)
        ]
        for name in topology.receivers
    }


@pytest.mark.parametrize("scheme", ["min-cut", "steiner", "intra-layer", "optimal"])
def test_with_room_to_spare_every_frame_has_all_its_layers(scheme):
    topology = impaired(sketch(2, "r", "s-a s-b a-r b-r"), loss="5%", delay="5ms", rate="5Mbit")
    assert shares(topology, scheme=scheme) == {"r": [1, 1]}


@pytest.mark.parametrize("conditions", [{"rate": "1.7Mbit"}, {"rate": "2.8Mbit", "loss": "35%"}])
def test_with_too_little_room_refinements_go_before_the_base_layer(conditions):
    base, second = shares(impaired(load("butterfly"), **conditions))["r1"]
    assert base > 0.7 and second < 0.1


def test_with_too_little_room_for_the_base_layer_some_frames_still_arrive_whole():
    (share,) = shares(sketch(1, "r", "s-r", rate="1.2Mbit"))["r"]
    assert 0.3 < share < 0.6


def test_the_base_layer_survives_a_failure_that_is_not_yet_noticed():
    topology = replace(sketch(2, "r", "s-a s-b a-r b-r"), events=[Event(2.0, "kill", node="a")])
    base, second = shares(topology)["r"]
    assert base == 1 and 0.15 < second < 0.2
