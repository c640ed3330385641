import json
import subprocess
import sys
from itertools import pairwise

import networkx
import pytest

from layercast.topologies import Conditions, Link, Topology, TopologyError, export, load

NAMES = ["../x", "=1+1", 'say "a", b', "end\\", "\\N\\n", " <é&> ", "node", "7"]
AWKWARD = Topology(
    layers=2,
    source=NAMES[0],
    receivers=NAMES[1:],
    links=[
        Link(tail, head, number + 1, Conditions(0.015, 2.5, 0.002, rate=1e7, queue=9))
        for number, (tail, head) in enumerate(pairwise(NAMES))
    ]
    + [Link("../x", "7", 0)],
    nodes=[*NAMES, "alone"],
    positions={"../x": (1.5, -2.0)},
)


def layercast(*arguments):
    code = "from layercast.orchestrator.cli import main; main()"
    command = [sys.executable, "-c", code, *map(str, arguments)]
    return subprocess.run(command, capture_output=True, text=True, check=True).stdout


@pytest.mark.parametrize("suffix", ["toml", "graphml", "dot"])
def test_an_export_loads_as_the_same_network_in_the_same_place(tmp_path, suffix):
    for topology in (AWKWARD, load("topozoo/Abilene", delay_from_distance=True)):
        export(topology, tmp_path / f"net.{suffix}", overwrite=True)
        back = load(tmp_path / f"net.{suffix}")
        assert back == topology
        assert (back.positions, back.geographic) == (topology.positions, topology.geographic)


def test_networkx_reads_our_graphml():
    graph = networkx.parse_graphml(export(AWKWARD, format="graphml"))
    assert (list(graph), graph.size("capacity")) == (list(AWKWARD.nodes), 28)


def test_an_export_never_overwrites_unasked(tmp_path):
    (tmp_path / "net.dot").write_text("mine")
    with pytest.raises(TopologyError, match="already there"):
        export(AWKWARD, tmp_path / "net.dot")
    assert (tmp_path / "net.dot").read_text() == "mine"


def test_the_commands_list_export_and_inspect(tmp_path):
    assert json.loads(layercast("list", "polska", "--json")) == {"networks": ["sndlib/polska"]}
    (tmp_path / "net").write_text("a b\nb a\nb b")
    read = json.loads(layercast("inspect", tmp_path / "net", "--format", "csv", "--json"))
    assert (read["nodes"], read["links"]) == (2, 2)
    text = layercast("export", tmp_path / "net", "--input-format", "csv", "--format", "dot")
    assert '"a" -> "b"' in text
