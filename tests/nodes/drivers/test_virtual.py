from dataclasses import replace

import pytest

from layercast.topologies import Event, load
from support.memory import MemoryNetwork
from support.networks import impaired

SHORTER_DELAY = [Event(0.3, "change", link=0, delay=0.001)]


@pytest.mark.parametrize(
    ("conditions", "events"),
    [({}, []), ({"jitter": "8ms"}, []), ({}, SHORTER_DELAY), ({}, [Event(0.3, "kill", node="c")])],
)
def test_running_ahead_changes_no_result(conditions, events):
    lossy = impaired(load("butterfly"), rate="1Mbit", delay="10ms", loss="5%", **conditions)
    network = replace(lossy, events=events)
    ahead, in_order = (MemoryNetwork(network, 25, duration=1.5) for _ in range(2))
    in_order.tap = lambda *_: True  # with a tap, nobody runs ahead
    assert ahead.run().links == in_order.run().links
    assert ahead.now == in_order.now
    for name, report in ahead.reports.items():
        assert report.epochs == in_order.reports[name].epochs
