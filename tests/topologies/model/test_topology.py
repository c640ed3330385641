import pickle
from itertools import pairwise

import pytest

from layercast.topologies import Conditions, Link, Topology, TopologyError
from layercast.topologies.generate import random_topology
from layercast.topologies.model.links import MAX_CAPACITY, reachable
from layercast.topologies.model.nodes import MAX_NODES

PATH = [Link("s", "a"), Link("a", "r")]


def network(**changes):
    return Topology(**{"layers": 2, "source": "s", "receivers": ["r"], "links": PATH} | changes)


def plus(*link):
    return {"links": [*PATH, Link(*link)]}


def chain(count):
    names = ["s", *map(str, range(count - 2)), "r"]
    return [Link(tail, head) for tail, head in pairwise(names)]


def test_nodes_are_the_source_and_then_in_order_of_appearance():
    assert network(links=PATH[::-1]).nodes == ("s", "a", "r")
    assert network(links=[Link("x", "r"), *PATH]).nodes == ("s", "x", "r", "a")


def test_a_topology_built_from_lists_is_a_hashable_picklable_value():
    assert {network()} == {network(links=tuple(PATH), receivers=("r",), name="other")}
    assert pickle.loads(pickle.dumps(network())) == network()


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        (plus("r", "s"), "link 3 (r -> s): closes the cycle s -> a -> r -> s"),
        ({"links": [Link("a", "s"), *PATH]}, "link 2 (s -> a): closes the cycle a -> s -> a"),
        (plus("a", "a"), "link 3 (a -> a): a node cannot have a link to itself"),
        (plus("a", "b", -1), "capacity must be a whole number from 0 to 1,000,000, not -1"),
        (plus("a", "b", MAX_CAPACITY + 1), "capacity must be"),
        (plus("a", "b", True), "capacity must be"),
        (plus("a", " "), "link 3: a node's name is empty"),
        (plus("a\x1b", "b"), r'"a\x1b" holds a character that cannot be printed'),
        (plus("a", "b" * 201), "longer than 200"),
        (plus("a", "b", 1, Conditions(loss=1.5)), "loss: must be from 0% to 100%"),
        (plus("a", "b", 1, Conditions(delay=float("nan"))), "delay: must be finite"),
        (plus("a", "b", 1, Conditions(rate=0)), "rate: must be above zero"),
        (plus("a", "b", 1, Conditions(loss=0.6, burst=1)), "at most 50%"),
        ({"source": "S"}, 'source "S" is not a node; did you mean "s"?'),
        ({"receivers": ["rr"]}, 'receiver "rr" is not a node; did you mean "r"?'),
        ({"receivers": ["r", "r"]}, "listed twice"),
        ({"receivers": ["s"]}, "is the source"),
        ({"receivers": []}, "no receivers"),
        ({"receivers": "r"}, "must be a list"),
        ({"links": [Link("s", "r", 0)]}, 'receiver "r" cannot be reached'),
        ({"links": []}, "no links"),
        ({"nodes": ["s", "a"]}, 'link 2 (a -> r): "r" is not in the list of nodes'),
        ({"nodes": ["s", "a", "r", "a"]}, 'node "a" is listed twice'),
        ({"layers": 0}, "from 1 to 16"),
        ({"layers": 17}, "from 1 to 16"),
    ],
)
def test_an_unusable_network_is_refused_with_the_cause(changes, message):
    with pytest.raises(TopologyError) as caught:
        network(**changes)
    assert message in str(caught.value)


def test_nodes_that_the_source_cannot_reach_are_allowed():
    topology = network(links=[*PATH, Link("x", "s"), Link("a", "y", 0)])
    assert reachable(topology.source, topology.links) == {"s", "a", "r"}


def test_a_chain_as_long_as_the_node_limit_is_accepted_and_a_longer_one_is_not():
    assert len(network(links=chain(MAX_NODES)).order()) == MAX_NODES
    with pytest.raises(TopologyError, match="the limit is 100,000"):
        network(links=chain(MAX_NODES + 1))


def test_a_long_cycle_is_named_briefly():
    with pytest.raises(TopologyError, match=r"s -> 0 .* \.\.\. .* r -> s") as caught:
        network(links=[*chain(5000), Link("r", "s")])
    assert len(str(caught.value)) < 200


def test_the_order_puts_parents_before_children():
    links = random_topology(40, 1, 4, seed=1).links[::-1]
    order = network(links=links, receivers=["n1"]).order()
    assert len(order) == 40
    assert all(order.index(link.tail) < order.index(link.head) for link in links)


def test_conditions_for_all_links_replace_only_their_own_keys_and_say_so():
    own = Link("s", "r", 2, Conditions(loss=0.1, delay=0.005))
    topology = network(links=[own, *PATH]).with_conditions(Conditions(loss=0.0, queue=4))
    assert topology.links[0] == Link("s", "r", 2, Conditions(loss=0.0, delay=0.005, queue=4))
    assert topology.links[1].conditions == Conditions(loss=0.0, queue=4)
    assert topology.notes == ("the loss given for all links replaces 1 link's own loss",)


def test_conditions_for_all_links_must_suit_each_links_own():
    topology = network(links=[Link("s", "r", 1, Conditions(burst=1))])
    with pytest.raises(TopologyError, match=r"link 1 \(s -> r\): burst"):
        topology.with_conditions(Conditions(loss=0.9))


def test_the_networkx_graph_keeps_parallel_links():
    graph = network(**plus("a", "r", 3, Conditions(loss=0.5))).to_networkx()
    assert list(graph["a"]["r"].values()) == [{"capacity": 1}, {"capacity": 3, "loss": 0.5}]


@pytest.mark.parametrize(
    ("changes", "reason"),
    [
        ({"positions": {"s": (float("nan"), 0)}}, "must be two numbers"),
        ({"positions": {"s": (1, 2, 3)}}, "must be two numbers"),
        ({"positions": {"s": "12"}}, "must be two numbers"),
        ({"positions": {"s": (52.4, 104.9)}, "geographic": True}, "longitude, latitude"),
        (plus("s", "r", 1, {"loss": 0.1}), "must be Conditions"),
    ],
)
def test_a_network_that_could_not_be_stored_and_read_back_is_refused(changes, reason):
    with pytest.raises(TopologyError, match=reason):
        network(**changes)
