"""Layercast as a notebook's user meets it."""

import subprocess
import sys
from pathlib import Path

import nbclient
import nbformat
import networkx as nx
import pytest

import layercast

EXAMPLE = Path(__file__).parents[1] / "docs/examples/quality.ipynb"
SMALL = {"size": "10kB", "clock": "virtual"}


def test_the_package_offers_every_name_but_loads_nothing_until_one_is_used():
    assert all(getattr(layercast, name).__name__ == name for name in layercast.__all__)
    assert layercast.__version__[0].isdigit()
    code = "import sys, layercast; print([m for m in sys.modules if m.startswith('layercast.')])"
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "[]\n"


def test_a_graph_runs_with_its_own_nodes_as_roles_and_as_keys():
    result = layercast.run(nx.karate_club_graph(), source=0, receivers=[33, 5], **SMALL)
    assert result.ok and result.receivers[33] is result.receivers["33"]
    assert list(result.to_frame()["receiver"]) == ["33", "5"]


def test_what_is_ignored_warns_at_the_callers_line_and_names_no_flag():
    graph = nx.DiGraph([("s", "r", {"loss": 0.05})])
    with pytest.warns(layercast.LayercastWarning, match="loss") as caught:
        layercast.run(graph, source="s", receivers=["r"], layers=1, **SMALL)
    assert all(each.filename == __file__ and "--" not in str(each.message) for each in caught)


def test_a_network_shows_its_names_as_text():
    name = "<script>"
    links = [layercast.Link("s", name)]
    page = layercast.Topology(layers=1, source="s", receivers=[name], links=links)._repr_html_()
    assert "<svg" in page and "&lt;script&gt;" in page and name not in page


def test_the_example_goes_from_a_graph_to_a_plot(tmp_path):
    notebook = nbformat.read(EXAMPLE, as_version=4)
    nbclient.execute(notebook, cwd=tmp_path, timeout=120)
    outputs = [output for cell in notebook.cells for output in cell.get("outputs", [])]
    assert [list(each.data)[-1] for each in outputs] == [*["text/html"] * 4, "image/png"]
