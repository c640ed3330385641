"""The complaint stage as a conversation: any timing, and messages that make no sense."""

from collections import defaultdict, deque
from random import Random

import msgpack
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from layercast.nodes.config import PushbackConfig
from layercast.nodes.layering import Layering
from layercast.nodes.pushback.complaint.messages import MOST_COST, Offer
from layercast.nodes.pushback.epoch import negotiator_for
from layercast.nodes.pushback.negotiator import Position
from layercast.nodes.pushback.rules import Code
from layercast.nodes.pushback.subspace import INFINITE, Subspace
from layercast.nodes.wire import Rejected
from layercast.orchestrator.schemes.problem import Problem
from layercast.orchestrator.schemes.pushback import position_of, pushback_config, solve
from support.networks import CASES, of_case, topologies

TERMS = PushbackConfig(
    layering=Layering.equal(2), criterion="min-cut", schedule="sequential", seed=1, complains=True
)
UP, DOWN = 0, 1
COSTS = (0, 0, 0)
REPORT = ("report", 1, 0, COSTS, 0, 0, 0, 0)
OFFER = ("offer", "undo-end", False, 1, ((1, 0),), COSTS)


def converse_in_any_order(problem, random):
    config = pushback_config(problem, "min-cut", complains=True)
    nodes = {n: negotiator_for(config, position_of(problem, n)) for n in problem.topology.nodes}
    queues, agreements = defaultdict(deque), {}

    def collect(name):
        for number, message in nodes[name].outbox:
            link = problem.links[number]
            listener = link.head if name == link.tail else link.tail
            queues[listener, number].append(msgpack.packb(message))
        nodes[name].outbox.clear()
        if agreement := nodes[name].agreement:
            assert agreements.setdefault(name, agreement) is agreement

    for name in nodes:
        collect(name)
    while queues:
        name, number = key = random.choice(list(queues))
        nodes[name].hear(number, msgpack.unpackb(queues[key].popleft(), use_list=False))
        if not queues[key]:
            del queues[key]
        collect(name)
    return agreements


@settings(max_examples=80, derandomize=True, deadline=None)
@given(
    topologies(most_nodes=12) | st.sampled_from(CASES).map(of_case),
    st.sampled_from(["sequential", "flooding"]),
    st.integers(),
)
def test_every_node_ends_at_the_plan_whatever_the_timing(topology, schedule, seed):
    solution = solve(Problem(topology), "min-cut", complains=True)
    agreements = converse_in_any_order(Problem(topology, schedule=schedule), Random(seed))
    assert set(agreements) == set(topology.nodes)
    assert {name: agreements[name].deliver for name in topology.receivers} == solution.layers
    sent = {n: code for each in agreements.values() for n, code in each.outgoing.items()}
    assert sent == {n: code for each in agreements.values() for n, code in each.incoming.items()}
    heights = {n: code.height for n, code in sent.items() if code.vectors}
    assert heights == {n: carried.last for n, (carried,) in solution.carried.items()}


def test_an_isolated_node_agrees_at_once():
    position = Position(is_source=False, wanted=2, min_cut=0, parents=(), children={})
    assert negotiator_for(TERMS, position).agreement.deliver == 0


@pytest.mark.parametrize("capacity", range(1, 17))
def test_an_offer_at_sixteen_layers_fits_a_datagram(capacity):
    vectors = Subspace.everything(INFINITE, Layering.equal(16)).draw(16, capacity, Random(1))
    offer = Offer("keep-end", True, Code(16, vectors), (MOST_COST,) * 17)
    assert len(msgpack.packb(offer.message())) <= 1100


def relay_after_pushback():
    position = Position(is_source=False, wanted=0, min_cut=1, parents=(UP,), children={DOWN: 1})
    relay = negotiator_for(TERMS, position)
    relay.hear(DOWN, ("request", 1, True))
    relay.hear(UP, ("code", 1, ((1, 0),), True))
    return relay


def spoilt(message):
    yield from ((), message[:-1], (*message, 0))
    for index in range(len(message)):
        for value in (None, -1, 2**40, 0.5, "x", {}, (None,), (0, 0, -1)):
            yield (*message[:index], value, *message[index + 1 :])


def assert_refused(node, link, message):
    with pytest.raises(Rejected, match="malformed"):
        node.hear(link, message)


def test_malformed_messages_are_refused_and_change_nothing():
    relay = relay_after_pushback()
    for message in (*spoilt(REPORT), ("report", 1, 2, *REPORT[3:])):
        assert_refused(relay, DOWN, message)
    relay.hear(DOWN, REPORT)
    for message in spoilt(OFFER):
        assert_refused(relay, UP, message)
    relay.hear(UP, OFFER)
    assert relay.agreement.outgoing == {DOWN: Code(1, ((1, 0),))}


def test_messages_out_of_turn_or_from_the_wrong_side_are_refused():
    relay = relay_after_pushback()
    for link, message in ((UP, OFFER), (UP, REPORT), (7, REPORT), (DOWN, ("request", 1, True))):
        assert_refused(relay, link, message)
    relay.hear(DOWN, REPORT)
    for link, message in ((DOWN, REPORT), (DOWN, OFFER), (7, OFFER)):
        assert_refused(relay, link, message)
    relay.hear(UP, OFFER)
    assert_refused(relay, UP, OFFER)
    assert_refused(relay, DOWN, REPORT)
