"""With one symbol a generation, unlucky coefficients are common enough to count on."""

import pytest

from layercast.nodes.transport.flow import Flow
from layercast.nodes.transport.receiver import Receiver
from layercast.nodes.transport.sender import Sender
from layercast.topologies import load
from support.memory import MemoryNetwork
from support.networks import impaired


def test_a_deficit_that_the_parents_cannot_meet_travels_upstream():
    network = MemoryNetwork(load("butterfly"), generations=1500, symbols=1).run()
    assert network.layers == {"r1": 2, "r2": 2}
    # The source's links can only be short of two layers' rank because of a node further down.
    from_source = [link for link in network.links if link.tail == "s"]
    assert sum(link.innovative_packets for link in from_source) > 2 * 1500


def test_repair_never_lifts_a_receiver_above_its_plan():
    network = MemoryNetwork(load("random-25"), generations=300, symbols=1).run()
    assert network.planned["n23"] < network.plan.receivers["n23"].min_cut
    for name, planned in network.planned.items():
        assert set(network.stores[name].written) == set(range(planned))


@pytest.mark.parametrize("scheme", ["min-cut", "steiner"])
@pytest.mark.parametrize("start", [2**32 - 21, 3 * 2**32 - 100])
def test_a_link_goes_on_when_its_sequence_numbers_wrap_round(scheme, start, monkeypatch):
    def carried():
        topology = impaired(load("butterfly"), loss="10%", delay="1ms", duplicate="5%")
        network = MemoryNetwork(topology, 40, scheme=scheme, seed=2).run(limit=1)
        assert network.layers == network.planned
        return sum(link.repair_packets for link in network.links)

    class LateSender(Sender):
        def __init__(self, *arguments):
            super().__init__(*arguments)
            self.sequence = self._acknowledged = start

    class LateReceiver(Receiver):
        def __init__(self, *arguments):
            super().__init__(*arguments)
            self._arrivals.seen = start
            receivers.append(self)

    usual, receivers = carried(), []
    monkeypatch.setattr(Flow, "sender_type", LateSender)
    monkeypatch.setattr(Flow, "receiver_type", LateReceiver)
    assert carried() == pytest.approx(usual, rel=0.25)
    assert receivers and all(each._arrivals.seen > start + 100 for each in receivers)
