from dataclasses import replace
from random import Random

import networkx
import pytest
from hypothesis import given
from hypothesis import strategies as st

from layercast.topologies import Link, TopologyError, load
from layercast.topologies.cuts import FlowNetwork, min_cuts
from layercast.topologies.generate import random_topology


def networkx_flow(arcs, source, sink):
    graph = networkx.DiGraph()
    graph.add_nodes_from([source, sink])
    for tail, head, capacity in arcs:
        parallel = graph.get_edge_data(tail, head, {"capacity": 0})["capacity"]
        graph.add_edge(tail, head, capacity=parallel + capacity)
    return networkx.maximum_flow_value(graph, source, sink)


@given(st.lists(st.tuples(st.integers(0, 5), st.integers(0, 5), st.integers(0, 9)), max_size=40))
def test_repeated_flows_on_any_directed_graph_equal_those_of_networkx(arcs):
    network = FlowNetwork(arcs)
    for source, sink in [(0, 1), (2, 1), (1, 0), (0, 1)]:
        assert network.max_flow(source, sink) == networkx_flow(arcs, source, sink)


def test_flow_on_the_shortest_path_is_turned_back_when_it_blocks_two_others():
    arcs = ["sa", "ab", "bt", "ac", "cd", "dt", "se", "ef", "fb"]
    assert FlowNetwork((tail, head, 1) for tail, head in arcs).max_flow("s", "t") == 2


@pytest.mark.parametrize("seed", range(12))
def test_min_cuts_equal_those_of_networkx_with_parallel_dead_and_wide_links(seed):
    random = Random(seed)
    plain = random_topology(20, 1, 4, seed)
    links = [replace(link, capacity=random.choice([0, 1, 1, 2, 10**6])) for link in plain.links]
    links += [*random.sample(links, 5), Link("s", "n1"), Link("island", "n9", 3)]
    topology = replace(plain, links=links, nodes=(), receivers=["n1"])
    arcs = [(link.tail, link.head, link.capacity) for link in links]
    expected = {node: networkx_flow(arcs, "s", node) for node in topology.nodes[1:]}
    assert min_cuts(topology) == expected
    assert min_cuts(topology, limit=3) == {node: min(cut, 3) for node, cut in expected.items()}


def test_only_the_nodes_asked_for_are_measured():
    assert min_cuts(load("butterfly"), ["r1", "d"]) == {"r1": 2, "d": 1}


@pytest.mark.parametrize("node", ["s", "nowhere"])
def test_the_source_and_unknown_nodes_have_no_min_cut(node):
    with pytest.raises(TopologyError, match="has no min-cut"):
        min_cuts(load("butterfly"), [node])
