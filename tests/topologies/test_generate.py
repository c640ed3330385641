from collections import Counter

import pytest

from layercast.topologies import TopologyError
from layercast.topologies.generate import random_topology


@pytest.mark.parametrize("seed", [1, "trial 7"])
def test_the_seed_fixes_the_network(seed):
    assert random_topology(25, 9, 3, seed) == random_topology(25, 9, 3, seed)
    assert random_topology(25, 9, 3, seed) != random_topology(25, 9, 3, -1)


def test_the_links_do_not_depend_on_the_number_of_receivers():
    assert random_topology(25, 1, 3, 5).links == random_topology(25, 24, 3, 5).links


def test_each_node_has_one_to_l_distinct_earlier_parents_uniformly():
    topology = random_topology(3001, 5, 3, seed=1)
    position = {node: index for index, node in enumerate(topology.nodes)}
    assert topology.nodes[:3] == ("s", "n1", "n2")
    assert len(set(topology.links)) == len(topology.links)
    assert all(position[link.tail] < position[link.head] for link in topology.links)
    parents = Counter(Counter(link.head for link in topology.links).values())
    assert parents == pytest.approx({1: 1000, 2: 1000, 3: 1000}, rel=0.1)


@pytest.mark.parametrize("sizes", [(1, 1, 2), (5, 5, 2), (5, 0, 2), (5, 1, 0), (10**9, 1, 2)])
def test_impossible_sizes_are_refused(sizes):
    with pytest.raises(TopologyError, match="must be"):
        random_topology(*sizes, seed=1)
