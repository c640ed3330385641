import json
import re
import shlex
from pathlib import Path

import pytest

from layercast.topologies import Conditions, TopologyError, load
from layercast.topologies.formats.graph import Edge, Graph
from layercast.topologies.loading.interpreting import interpret

INPUTS = Path(__file__).parents[3] / "data" / "inputs"


def read(*links, **options):
    """A chain of links with these attributes, as a reader would pass them on."""
    edges = [Edge(str(n), str(n + 1), each) for n, each in enumerate(links)]
    graph = Graph(directed=True, edges=edges)
    graph.add_implied_nodes()
    return interpret(graph, options)


def values(network):
    return [(link.capacity, link.conditions.delay, link.conditions.loss) for link in network.links]


def naming(network, key):
    return [note for note in network.notes if f'"{key}"' in note]


@pytest.mark.parametrize(
    ("file", "expected"),
    [
        ("igraph.gml", [(2, 0.005, 0.01), (3, 0.007, 0.02)]),
        ("shadow-packetloss.graphml", [(1, None, 0.05), (1, None, 0.02)]),
        ("near-names.csv", [(2, 0.005, None), (3, 0.007, None)]),
        ("unit-spellings.csv", [(1, 0.0005, 0.01), (1, 0.0007, 0.02)]),
        ("fullwidth-brackets.csv", [(1, None, 0.01), (1, None, 0.02)]),
        ("nested-properties.json", [(2, 0.005, None), (3, 0.007, None)]),
        ("packet-loss.csv", [(1, None, None), (1, None, None)]),
    ],
)
def test_other_tools_values_are_read(file, expected):
    assert values(load(INPUTS / file, source="a", receivers=["c"])) == expected


def test_megabytes_in_a_files_header_are_bytes():
    links = load(INPUTS / "megabytes.csv", unit="10Mbit").links
    assert [link.capacity for link in links] == [80, 40]


@pytest.mark.parametrize(
    ("file", "key"), [("packet-loss.csv", "packet loss"), ("near-names.csv", "loss_rate")]
)
def test_a_bare_loss_is_noted_with_both_readings(file, key):
    (note,) = naming(load(INPUTS / file), key)
    assert "loss:%" in note
    assert "loss:fraction" in note


@pytest.mark.parametrize(
    ("key", "expected"),
    [
        *(
            (key, {"delay": 0.002})
            for key in ("delayMs", "DELAY-MS", "Latency [msec]", "delay in ms")
        ),
        *((key, {"delay": 2}) for key in ("delay_s", "Link Delay (seconds)", "delay(s)")),
        *(
            (key, {"loss": 0.02})
            for key in ("% loss", "Packet Loss (%)", "loss_pct", "loss rate %")
        ),
        ("jitter_\N{MICRO SIGN}s", {"jitter": 2e-6}),
        ("Rate (kB/s)", {"rate": 16000}),
        ("max_queue_size", {"queue": 2}),
    ],
)
def test_names_match_however_they_are_written(key, expected):
    assert read({key: 2}).links[0].conditions == Conditions(**expected)


@pytest.mark.parametrize(
    ("unit", "capacity", "is_noted"),
    [
        ("MB/s", 80, False),
        ("MBps", 80, False),
        ("MiB/s", 83, False),
        ("Mb/s", 10, False),
        ("Mbps", 10, False),
        ("mbit", 10, False),
        ("mbps", 10, True),
        ("MBPS", 10, True),
    ],
)
def test_a_unit_in_a_name_is_read_as_in_a_value(unit, capacity, is_noted):
    draft = read({f"bandwidth ({unit})": 100}, unit="10Mbit")
    assert (draft.links[0].capacity, bool(draft.notes)) == (capacity, is_noted)


@pytest.mark.parametrize(
    "key",
    [
        *("colour", "rtt_ms", "delays", "delay_min", "delay2ms", "delay (km)", "capacity (%)"),
        *("PacketLoss", "packet-loss", "loss", "bandwidth", "bw (Gbit)", "dist", "weight", "4"),
    ],
)
def test_what_is_not_used_is_named_in_one_note(key):
    draft = read({key: 0.5}, {key: 1})
    assert values(draft) == [(1, None, None)] * 2
    assert len([note for note in draft.notes if key in note]) == 1


def test_a_likely_name_never_causes_a_refusal():
    draft = read({"cap": 2, "link_delay": "1ms"}, {"cap": "round", "delay": "2ms"})
    assert values(draft) == [(1, None, None), (1, 0.002, None)]
    assert len(naming(draft, "cap")) == len(naming(draft, "link_delay")) == 1


def test_two_names_for_one_thing_must_agree_or_one_is_noted():
    assert not read({"delay_ms": 5, "latency_us": 5000}).notes
    with pytest.raises(TopologyError, match="--column latency_us=ignore"):
        read({"delay_ms": 5, "latency_us": 6000})
    for loser, link in (
        ("Delay", {"Delay": "1ms", "delay": "2ms"}),
        ("data.delay", {"data": {"delay": "1ms"}, "delay": "2ms"}),
    ):
        draft = read(link)
        assert (values(draft), len(naming(draft, loser))) == ([(1, 0.002, None)], 1)


def test_nested_values_are_used_or_named():
    link = {"data": {"source": "0", "RTT": 4, "properties": {"capacity": 3}}, "style": {"a": 1}}
    assert read(link).notes[-1] == 'ignored on links: "data.RTT", "style"'
    assert values(read(link, columns=["rtt=delay:ms"])) == [(3, 0.004, None)]


@pytest.mark.parametrize("key", ["packet loss", "loss ($)", "`loss`", "loss;", "loss'", "loss\x1b"])
def test_advice_can_be_pasted_into_a_shell(key):
    (note,) = read({key: 0.5}).notes
    _, percent, _, _, fraction = shlex.split(note.partition("as in ")[2])
    assert shlex.quote(percent) in note
    assert values(read({key: 0.5}, columns=[percent])) == [(1, None, 0.005)]
    assert values(read({key: 0.5}, columns=[fraction])) == [(1, None, 0.5)]


def test_the_advised_unit_keeps_the_speeds_apart():
    links = {"bw": "10Mbit"}, {"bw": "30Mbit"}
    unit = re.search(r"--unit (\S+)", read(*links).notes[0])[1]
    assert [link.capacity for link in read(*links, unit=unit).links] == [1, 3]


def test_node_names_that_differ_by_case_or_a_mark_are_noted(load_text):
    def notes(*names):
        links = [{"source": "s", "target": name} for name in names]
        topology = load_text("json", json.dumps({"links": links}))
        return [note for note in topology.notes if "separate nodes" in note]

    for pair in (("Paris", "paris"), ("R1", "R1;"), ("New York", "New_York"), ("Köln", "Koln")):
        (note,) = notes(*pair)
        assert '"{}" / "{}"'.format(*pair) in note
    assert not notes("10.1.11", "10.11.1", "1", "-1", "r1-1", "r11", "か", "が", "?", "!")
