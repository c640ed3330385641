"""With one symbol a generation, unlucky coefficients are common enough to count on."""

from layercast.topologies import load
from support.memory import MemoryNetwork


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
