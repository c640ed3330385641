from dataclasses import replace

import pytest

from layercast.orchestrator import plan
from layercast.topologies import Conditions, Constraints, Event, TopologyError, export, load
from layercast.topologies.exporting import dropped
from layercast.topologies.model.phases import describe_event, phases
from support.networks import planned, sketch

NETWORK = """layers = 2
source = "s"
receivers = ["r"]
links = [
  { from = "s", to = "a", burst = 2 }, { from = "a", to = "r" }, { from = "a", to = "b" },
  { from = "s", to = "r" }, { from = "s", to = "r" },
]
"""
LINK = 'from = "s", to = "a"'


def with_events(*events):
    """The first is on line 9. Each is a time, an action and its other keys."""
    parts = (event.split(" ", 2) for event in events)
    rows = "".join(f'{{ at = "{at}", action = "{what}", {rest} }},\n' for at, what, rest in parts)
    return f"{NETWORK}events = [\n{rows}]\n"


def test_events_are_sorted_by_time_and_then_as_written(load_text):
    text = with_events(
        "2s fail link = 5",
        '2s restore from = "s", to = "r", link = 5',
        f'500ms change {LINK}, loss = "5%"',
    )
    assert load_text("toml", text).events == (
        Event(0.5, "change", link=0, loss=0.05),
        Event(2, "fail", link=4),
        Event(2, "restore", link=4),
    )


@pytest.mark.parametrize(
    ("events", "reason"),
    [
        ([f"0s fail {LINK}"], "above zero"),
        ([f"2 fail {LINK}"], "needs a unit"),
        ([f"1s fial {LINK}"], 'did you mean "fail"'),
        ([f"1s restore {LINK}"], "is up at that time"),
        ([f"1s fail {LINK}", f"2s fail {LINK}"], "already failed"),
        ([f"1s change {LINK}"], "needs a capacity or a loss"),
        ([f"1s change {LINK}, capacity = -1"], "whole number from 0"),
        ([f'1s change {LINK}, loss = "90%"'], "bursts of 2"),
        ([f'1s change {LINK}, jitter = "1s"'], 'unknown key "jitter"; the keys are at'),
        ([f"1s fail {LINK}, capacity = 2"], 'goes with "change"'),
        (['1s fail from = "s", to = "r"'], "add one of link = 4, link = 5"),
        (['1s fail from = "s", to = "r", link = 1'], "has other ends"),
        (["1s fail link = 6"], "from 1 to 5"),
        (['1s fail from = "a", to = "s"'], "the other way"),
        (['1s fail from = "s", to = "aa"'], 'did you mean "a"'),
        (['1s fail node = "a"'], 'takes "from" and "to"'),
        (['1s kill node = "x"'], "is not a node"),
        (['1s kill node = "s"'], "is the source"),
        (['1s leave node = "r"', '2s kill node = "r"'], "only a relay"),
        (['1s join node = "b"', '2s kill node = "b"'], "only a relay"),
        (['1s kill node = "a"', '2s join node = "a"'], "has been killed"),
        (['1s kill node = "a"', f"2s fail {LINK}"], "has been killed"),
        (['1s join node = "b"', '2s join node = "b"'], "already a receiver"),
        (['1s leave node = "b"'], "not a receiver"),
    ],
)
def test_a_senseless_event_is_refused_at_its_line(refusal_of, events, reason):
    refusal = refusal_of("toml", with_events(*events))
    assert refusal.startswith(f":{8 + len(events)}: event {len(events)}: ")
    assert reason in refusal


@pytest.mark.parametrize(
    ("entry", "reason"),
    [
        ("x = { decode = false }", "is not a node"),
        ("a = { max_layers = 1 }", "is for receivers"),
        ('s = { delay_budget = "1s" }', "is the source"),
        ("r = { decode = false }", "is for relays"),
        ('a = { decode = "no" }', "true or false"),
        ("r = { max_layers = 0 }", "at least 1"),
        ("r = { delay_budget = 20 }", "needs a unit"),
        ("r = { max_layer = 1 }", 'did you mean "max_layers"'),
        ("r = 1", "expected a table"),
    ],
)
def test_a_senseless_constraint_is_refused_at_its_line(refusal_of, entry, reason):
    refusal = refusal_of("toml", f"{NETWORK}[constraints]\n{entry}")
    assert refusal.startswith(":9: constraints")
    assert reason in refusal


@pytest.mark.parametrize(
    "event", [Event(1, "fail", link=7), Event(1, "fail"), Event("1s", "kill"), "fail"]
)
def test_a_constructed_event_is_checked_too(event):
    with pytest.raises(TopologyError, match="event 1"):
        replace(sketch(1, "r", "s-r"), events=[event])


def test_events_and_constraints_survive_export_and_copies(load_text):
    text = with_events(
        "1s fail link = 5", '2s join node = "b"', f'3s change {LINK}, capacity = 0, loss = "1%"'
    )
    topology = load_text(
        "toml",
        f'{text}[constraints]\nb = {{ max_layers = 1, delay_budget = "20ms" }}\na.decode = false',
    )
    assert topology.constraints == {"b": Constraints(1, True, 0.02), "a": Constraints(decode=False)}
    assert len({topology, load_text("toml", export(topology))}) == 1
    for copy in (replace(topology, layers=3), topology.with_conditions(Conditions(delay=0.1))):
        assert (copy.events, copy.constraints) == (topology.events, topology.constraints)
    assert not dropped(topology, "net.toml")
    assert "events and constraints" in dropped(topology, "net.dot")[0]


@pytest.mark.parametrize("ends", ['from = "s", to = "r"', 'from = "r", to = "s"'])
def test_an_event_follows_its_link_through_orientation(load_text, ends):
    topology = load_text(
        "toml",
        'undirected = true\nsource = "s"\nreceivers = ["r"]\nlinks = [{ from = "r", to = "s" }]\n'
        f'events = [{{ at = "1s", action = "fail", {ends} }}]',
    )
    assert describe_event(topology.events[0], topology) == "link s -> r fails"


def test_other_receivers_leave_out_what_no_longer_applies(load_text):
    text = with_events('1s join node = "b"', '2s leave node = "r"', '3s leave node = "b"')
    topology = load_text("toml", f"{text}[constraints]\nr.max_layers = 1", receivers=["b"])
    assert (topology.events, topology.constraints) == ((Event(3, "leave", node="b"),), {})
    assert "event 1 (b joins), event 2 (r leaves), the constraints of r" in topology.notes[-1]


def test_a_relay_that_is_killed_is_never_a_receiver(load_text, refusal_of):
    text = with_events('1s kill node = "a"')
    assert set(load_text("toml", text, receivers=2).receivers) == {"r", "b"}
    assert "only a relay can be killed" in refusal_of("toml", text, receivers=["a"])


def test_phases_give_the_network_for_each_fresh_plan(load_text):
    text = with_events(
        '1s join node = "b"',
        f"2s fail {LINK}",
        f"2s change {LINK}, capacity = 2",
        f"3s restore {LINK}",
        '4s kill node = "a"',
        '5s leave node = "r"',
    )
    topology = load_text("toml", f"{text}[constraints]\nb.max_layers = 1")
    start, joined, failed, restored, killed, left = phases(topology)
    assert (start.at, start.topology) == (0, replace(topology, events=(), constraints={}))
    assert joined.topology.constraints == topology.constraints
    assert (failed.links[0].capacity, failed.links[0].conditions) == (2, Conditions(loss=1.0))
    assert (failed.receivers, failed.topology.receivers) == (("r", "b"), ("r",))
    assert restored.topology.links[0] == replace(topology.links[0], capacity=2)
    assert killed.killed == {"a"}
    assert [link.capacity for link in killed.topology.links] == [0, 0, 0, 1, 1]
    assert (left.receivers, left.topology) == (("b",), None)


def test_the_examples_give_the_layers_that_their_comments_claim():
    layers = [list(planned(plan(phase.topology)).values()) for phase in phases(load("changing"))]
    assert layers == [[3, 2], [1, 2], [3, 2], [3, 1], [3, 1, 1], [2, 1, 1]]
    constrained = load("constrained")
    assert planned(plan(constrained)) == {"phone": 1, "tv": 1, "radio": 1, "game": 1}
    assert planned(plan(replace(constrained, constraints={}))) == {
        "phone": 3,
        "tv": 3,
        "radio": 1,
        "game": 2,
    }
