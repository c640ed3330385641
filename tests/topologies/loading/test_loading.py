import subprocess
import sys
from pathlib import Path

import pytest

from layercast.topologies import TopologyError, examples, load
from layercast.topologies.cuts import min_cuts
from layercast.topologies.generate import random_topology

LINKS = 'links = [{ from = "s", to = "a" }, { from = "a", to = "r" }]'


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def refusal(name, **options):
    with pytest.raises(TopologyError) as caught:
        load(name, **options)
    return str(caught.value)


def test_the_examples_have_the_min_cuts_that_their_comments_claim():
    networks = [load(name) for name in examples()]
    assert {each.name: sorted(min_cuts(each, each.receivers).values()) for each in networks} == {
        "butterfly": [2, 2],
        "changing": [2, 3],
        "combination": [2] * 6,
        "constrained": [1, 2, 3, 3],
        "min-cut-wins": [1, 2],
        "random-25": [1, 1, 1, 2, 2, 2, 3, 3, 3],
        "relay-decodes": [1, 2, 3],
        "three-layers": [1, 2, 3],
        "viewers": [1, 1, 2],
    }


def test_the_random_example_is_what_the_generator_gives():
    assert load("random-25") == random_topology(25, 9, 3, seed=38)


def test_a_file_wins_over_an_example_but_a_folder_does_not():
    Path("butterfly").write_text(f'layers = 1\nsource = "s"\nreceivers = ["r"]\n{LINKS}')
    Path("three-layers").mkdir()
    assert load("butterfly").receivers == ("r",)
    assert load("three-layers").layers == 3


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("buterfly", 'buterfly: no such file or example; did you mean "butterfly"?'),
        ("zzz", "the examples are butterfly, "),
        ("nets/mien.toml", 'nets/mien.toml: no such file; did you mean "mine.toml"?'),
        ("nets", "nets: is a directory"),
        ("nets/photo.png", 'unknown format ".png"'),
        ("x" * 5000, "xxx: "),
        ("a\0b", "no such file"),
        ("", "no topology was named"),
    ],
    ids=lambda text: ascii(text[:20]),
)
def test_a_path_that_holds_no_topology_is_explained(name, message):
    Path("nets").mkdir()
    Path("nets/mine.toml").touch()
    Path("nets/photo.png").touch()
    assert message in refusal(name)


def test_the_callers_values_replace_the_files():
    topology = load("butterfly", source="a", receivers=["d"], layers=4)
    assert (topology.source, topology.receivers, topology.layers) == ("a", ("d",), 4)
    assert topology.notes == ("not reached from the source, so carrying nothing: s, b",)


def test_the_caller_can_supply_what_the_file_leaves_out():
    Path("net.toml").write_text(LINKS)
    chosen = load("net.toml")
    assert (chosen.source, chosen.receivers, chosen.layers) == ("s", ("r",), 1)
    assert len(chosen.notes) == 3
    assert load("net.toml", layers=1, source="s", receivers=1).receivers == ("r",)


def test_a_fault_in_the_callers_value_is_blamed_on_no_line():
    assert refusal("butterfly", receivers=["x"]) == 'butterfly: receiver "x" is not a node'


def test_counted_receivers_have_a_spread_of_min_cuts_and_are_noted():
    topology = load("random-25", receivers=3)
    assert sorted(min_cuts(topology, topology.receivers, limit=3).values()) == [1, 2, 3]
    assert ", ".join(topology.receivers) in topology.notes[0]
    assert len(load("random-25", receivers=24).receivers) == 24


def test_an_impossible_count_of_receivers_is_refused():
    assert "from 1 to 6" in refusal("butterfly", receivers=7)
    assert "from 1 to 6" in refusal("butterfly", receivers=0)
    assert "reaches no other node" in refusal("butterfly", source="r1", receivers=1)
    assert "is not a node" in refusal("butterfly", source="x", receivers=1)


def test_loading_imports_neither_networkx_nor_numpy():
    code = (
        "import sys; from layercast.topologies import load; load('butterfly', receivers=2); "
        "assert not {'networkx', 'numpy'} & set(sys.modules)"
    )
    subprocess.run([sys.executable, "-c", code], check=True)
