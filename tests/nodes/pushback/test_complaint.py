"""What the complaint stage wins, and what it must never lose."""

from dataclasses import replace

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from layercast.nodes.pushback.complaint.rules import MOST_WAVES
from layercast.orchestrator import plan
from layercast.topologies import Constraints
from layercast.topologies.generate import random_topology
from support.memory import MemoryNetwork
from support.networks import CASES, impaired, of_case, planned, sketch, topologies

# Pushback holds a to two layers for the sake of b, though c can decode two without it.
HELD_BACK = sketch(3, "c r", "s-a s-b a-b s-c b-c a-r b-r c-r")
IMPROVABLE = [c for c in CASES if c["optimal_total"] > sum(c["min-cut"]["layers"].values())]
generated = st.builds(
    random_topology, st.integers(10, 25), st.integers(1, 9), st.integers(2, 6), st.integers(0, 9999)
)


def assert_nobody_loses(topology, **options):
    before = planned(plan(topology, scheme="min-cut", **options))
    result = plan(topology, scheme="complaint", **options)
    assert all(layers >= before[name] for name, layers in planned(result).items())
    return result


def test_a_complaint_raises_one_path_and_leaves_the_other_links_alone():
    assert planned(plan(HELD_BACK)) == {"c": 2, "r": 2}
    result = plan(HELD_BACK, scheme="complaint")
    assert planned(result) == {"c": 2, "r": 3}
    assert sorted(link.carries[0].last for link in result.links if link.head == "r") == [2, 2, 3]


def test_a_gain_that_would_cost_another_receiver_a_layer_is_undone():
    topology = sketch(2, "a b r", "s-a s-b a-r b-r")
    result = plan(topology, scheme="complaint")
    assert planned(result) == {"a": 1, "b": 1, "r": 1}
    assert result.links == plan(topology).links


def test_most_of_the_gap_to_the_optimum_is_closed():
    won = gap = 0
    for case in CASES:
        before = sum(case["min-cut"]["layers"].values())
        won += sum(planned(assert_nobody_loses(of_case(case))).values()) - before
        gap += case["optimal_total"] - before
    assert 0.9 * gap <= won <= gap


@settings(max_examples=80, derandomize=True, deadline=None)
@given(topologies(most_nodes=14) | generated, st.sampled_from(["infinite", 8]))
def test_no_receiver_is_ever_worse_off_than_under_pushback(topology, field):
    assert_nobody_loses(topology, field=field)


def test_the_plan_depends_on_neither_the_seed_nor_the_schedule():
    for case in IMPROVABLE[:12]:
        first = plan(of_case(case), scheme="complaint")
        second = plan(of_case(case), scheme="complaint", seed=77, schedule="flooding")
        assert (first.links, first.receivers) == (second.links, second.receivers)
        assert first.requests == case["min-cut"]["requests"]


def test_satisfied_receivers_cost_one_wave_which_is_counted_apart_from_pushback():
    topology = sketch(1, "r", "s-a a-r s-idle")
    before, result = plan(topology), plan(topology, scheme="complaint")
    assert (result.complaint_messages, result.complaint_rounds) == (4, 4)
    assert (result.messages, result.rounds) == (before.messages + 4, before.rounds + 4)
    assert before.complaint_messages is None


def test_a_large_network_stops_at_the_limit_on_waves():
    topology = random_topology(250, 90, 3, 1)
    result = assert_nobody_loses(topology)
    assert result.complaint_messages <= 2 * (MOST_WAVES + 1) * len(topology.links)


def test_a_receiver_that_has_all_it_wants_does_not_complain():
    topology = replace(HELD_BACK, constraints={"r": Constraints(max_layers=2)})
    result = plan(topology, scheme="complaint")
    assert planned(result) == {"c": 2, "r": 2}
    assert result.complaint_messages == 2 * len(topology.links)


@settings(max_examples=40, derandomize=True, deadline=None)
@given(generated, st.sampled_from([1, 2]))
def test_a_relay_that_may_not_decode_is_never_a_secondary_source(topology, step):
    relays = sorted(set(topology.nodes) - {topology.source, *topology.receivers})[::step]
    topology = replace(topology, constraints=dict.fromkeys(relays, Constraints(decode=False)))
    assert not set(assert_nobody_loses(topology).secondary_sources) & set(relays)


@pytest.mark.parametrize("number", range(6))
def test_nodes_deliver_the_plan_in_spite_of_loss(number):
    topology = of_case(IMPROVABLE[number])
    lossy = impaired(topology, loss="10%", delay="2ms", jitter="1ms")
    schedule = "flooding" if number % 2 else "sequential"
    network = MemoryNetwork(lossy, generations=2, scheme="complaint", schedule=schedule).run()
    assert network.layers == planned(plan(topology, scheme="complaint"))
