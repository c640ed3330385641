import subprocess
import sys

import networkx
import pytest

from layercast.topologies import Conditions, TopologyError, load, networks
from layercast.topologies.cuts import min_cuts
from layercast.topologies.loading import build

UNTIDY = """graph [
  Source "a survey"
  node [ id 1 label "A" Longitude 0 Latitude 0 ]
  node [ id 2 label "A" Longitude 9 Latitude 0 ]
  node [ id 3 ] node [ id 4 label "1" ] node [ id 5 label "far" ]
  edge [ source 1 target 2 LinkSpeedRaw 2500000000.0 ]
  edge [ source 2 target 3 bandwidth "10 Mbit" packet_loss 0.01 ]
  edge [ source 3 target 1 latency 5 ]
  edge [ source 3 target 4 ]
  edge [ source 4 target 4 ]
]"""


def noted(topology, text):
    return any(text in note for note in topology.notes)


def test_what_was_dropped_or_renamed_is_said_in_one_line(load_text):
    topology = load_text("gml", UNTIDY)
    assert topology.nodes == ("A#1", "A#2", "3", "1", "far")
    assert topology.notes[0].startswith("dropped 1 self-loop; renamed")
    assert "far" not in (topology.source, *topology.receivers)


def test_a_node_is_named_by_label_or_id_unless_that_is_ambiguous(load_text, refusal_of):
    topology = load_text("gml", UNTIDY, source="2", receivers=["1#4", "A#1"])
    assert (topology.source, topology.receivers) == ("A#2", ("1", "A#1"))
    assert "any of A#1, A#2" in refusal_of("gml", UNTIDY, source="A")
    assert "any of A#1, 1#4" in refusal_of("gml", UNTIDY, receivers=["1"])
    assert "cannot be reached" in refusal_of("gml", UNTIDY, source="3", receivers=["far"])
    assert "is not a node" in refusal_of("gml", UNTIDY, receivers=["x"])


def test_speeds_become_capacities_only_with_a_unit(load_text, refusal_of):
    assert {link.capacity for link in load_text("gml", UNTIDY).links} == {1}
    topology = load_text("gml", UNTIDY, unit="1Gbit")
    assert [link.capacity for link in topology.links] == [2, 1, 1, 1]
    assert noted(topology, "slower than --unit")
    assert ":6: link 1" in refusal_of("gml", UNTIDY, unit="1bit")
    assert "no link has a speed" in refusal_of("txt", "a b", unit="1Gbit")


def test_a_number_with_no_unit_is_ignored_until_it_is_given_one(load_text):
    topology = load_text("gml", UNTIDY)
    assert [link.conditions for link in topology.links[1:3]] == [Conditions(0.01), Conditions()]
    assert noted(topology, "--column latency=delay:ms")
    assert load_text("gml", UNTIDY, columns=["latency=delay:ms"]).links[2].conditions.delay == 0.005


def test_a_third_column_means_only_what_the_caller_says(load_text, refusal_of):
    assert noted(load_text("txt", "a b 7"), "ignored column 3")
    assert load_text("txt", "a b 7", columns=["capacity"]).links[0].capacity == 7
    (link,) = load_text("txt", "a b 7 0,5", columns=["delay:ms", "loss:%"]).links
    assert link.conditions == Conditions(loss=0.005, delay=0.007)
    assert 'did you mean "capacity"' in refusal_of("txt", "a b 7", columns=["capcity"])
    assert "needs a unit" in refusal_of("txt", "a b 7", columns=["delay"])


def test_delay_comes_from_length_or_coordinates_on_request(load_text, refusal_of):
    topology = load_text("gml", UNTIDY, delay_from_distance=True)
    assert topology.links[0].conditions.delay == pytest.approx(0.005, rel=0.01)
    (link,) = load_text("txt", "a b 400", columns=["distance:km"], delay_from_distance=True).links
    assert link.conditions.delay == 0.002
    assert "no link has a length" in refusal_of("txt", "a b", delay_from_distance=True)


def test_only_two_way_or_cyclic_networks_are_oriented(load_text):
    acyclic = load_text("dot", "digraph { b -> c; b -> d; a -> b }")
    assert (acyclic.source, acyclic.min_cuts_before_orientation) == ("a", None)
    cyclic = load_text("dot", "digraph { a -> b -> c -> a }", source="b", receivers=["a"])
    assert [(link.tail, link.head) for link in cyclic.links] == [("b", "c"), ("c", "a")]
    text = 'undirected = true\nlinks = [{ from = "r", to = "s" }, { from = "s", to = "r" }]'
    own = load_text("toml", text, source="s")
    assert min_cuts(own) == own.min_cuts_before_orientation == {"r": 2}


def test_a_default_number_of_layers_yields_to_the_files():
    assert build("butterfly", default_layers=5).layers == 2
    assert build("sndlib/polska", default_layers=5).layers == 5


def test_any_networkx_graph_loads():
    grid = load(networkx.grid_2d_graph(3, 3), source="(0, 0)", receivers=["(2, 2)"])
    assert min_cuts(grid, grid.receivers) == {"(2, 2)": 2}
    lossy = load("butterfly").with_conditions(Conditions(loss=0.01, delay=0.005, rate=1e6))
    back = load(lossy.to_networkx())
    assert (set(back.links), back.receivers) == (set(lossy.links), lossy.receivers)


def test_topohubs_networks_load_by_name_with_their_positions():
    assert networks("sndlib/nobel-?u") == ("sndlib/nobel-eu",)
    abilene = load("topozoo/abilene")
    assert (len(abilene.nodes), len(abilene.links), abilene.geographic) == (11, 14, True)
    assert not load("gabriel/25/0").geographic


@pytest.mark.parametrize("name", ["topozoo/Abilen", "Abilene", "zoo/Abilene"])
def test_a_misspelt_network_is_suggested(name):
    with pytest.raises(TopologyError, match=r"did you mean .*topozoo/Abilene"):
        load(name)


def test_reading_and_orienting_import_no_heavy_library():
    code = (
        "import sys; from layercast.topologies import load; load('topozoo/Abilene'); "
        "assert not {'networkx', 'numpy'} & set(sys.modules)"
    )
    subprocess.run([sys.executable, "-c", code], check=True)
