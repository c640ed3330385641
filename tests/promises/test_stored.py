"""What users stored opens whole. The files in stored/ were written by 0.1.0: never rewrite them."""

import json
import shutil
from html import unescape

import pytest

from layercast.orchestrator import InputError, plan, report, sweep
from layercast.topologies import Conditions, Constraints, Event, Link, Topology, load
from support.pins import STORED, assert_kept, of_json
from support.processes import layercast_json

SWEEP = {"nodes": 12, "receivers": 4, "schemes": ["min-cut", "pt2pt"], "trials": 40, "workers": 1}


def stored_result(name):
    return json.loads((STORED / name / "result.json").read_text())


def test_a_topology_with_every_key_means_what_it_did():
    network = load(STORED / "every-key.toml")
    assert network == Topology(
        layers=2,
        source="s",
        receivers=["near", "far"],
        nodes=["s", "relay", "spare", "near", "far", "late"],
        links=[
            Link("s", "relay", 2),
            Link("relay", "near", 2, Conditions(loss=0.01, burst=2, delay=0.002, jitter=0.001)),
            Link("relay", "far", 1, Conditions(reorder=0.02, duplicate=0.03, corrupt=0.005)),
            Link("s", "late", 1, Conditions(rate=1e8, queue=200)),
            Link("s", "spare"),
            Link("s", "spare"),
        ],
        events=[
            Event(0.1, "fail", link=5),
            Event(0.2, "restore", link=5),
            Event(0.3, "change", link=3, capacity=2, loss=0.01),
            Event(0.3, "join", node="late"),
            Event(0.4, "leave", node="far"),
            Event(0.4, "kill", node="spare"),
        ],
        constraints={
            "far": Constraints(max_layers=1, delay_budget=0.02),
            "relay": Constraints(decode=False),
        },
    )
    assert network.geographic and network.positions == {"s": (4.9, 52.4), "near": (2.35, 48.86)}
    assert load(STORED / "undirected.toml").links == (Link("s", "r", 2),)


def test_names_of_examples_and_schemes_are_kept():
    examples = "butterfly changing constrained min-cut-wins random-25 relay-decodes three-layers"
    for name in examples.split():
        assert load(name).name == name
    for scheme in ["min-cut", "min-req", "complaint", "pt2pt", "steiner", "intra-layer", "optimal"]:
        assert plan("butterfly", scheme=scheme, schedule="flooding").scheme == scheme


@pytest.mark.parametrize("name", ["run", "video", "comparison"])
def test_a_result_is_redrawn(name, tmp_path):
    result, folder = stored_result(name), shutil.copytree(STORED / name, tmp_path / name)
    page = unescape(report(folder).read_text("utf-8"))
    for each in result.get("runs", {"": result}).values():
        reasons = [why for part in each["phases"] or [each] for why in part["held_back"].values()]
        for text in (each["name"], each["scheme"], *each["receivers"], *reasons):
            assert text in page
    assert (folder / "result.json").read_bytes() == (STORED / name / "result.json").read_bytes()


def test_the_topology_in_a_result_loads(tmp_path):
    (tmp_path / "again.toml").write_text(stored_result("run")["topology"])
    assert load(tmp_path / "again.toml") == load(STORED / "every-key.toml")


def test_an_unfinished_sweep_resumes_to_the_stored_result(tmp_path):
    shutil.copy(STORED / "sweep" / "checkpoint.jsonl", tmp_path)
    result, stored = sweep(**SWEEP, out=tmp_path).to_json(), stored_result("sweep")
    assert "resumed with 50% of the trials done" in result["notes"]
    assert result["plots"] == stored["plots"]
    assert stored["settings"].items() <= result["settings"].items()
    for point, old in zip(result["points"], stored["points"], strict=True):
        assert {key: point[key] for key in old} == pytest.approx(old)
    old_columns = (STORED / "sweep" / "points.csv").read_text().splitlines()[0]
    assert (tmp_path / "points.csv").read_text().startswith(old_columns)


def test_a_finished_sweep_is_not_overwritten(tmp_path):
    with pytest.raises(InputError, match="already there"):
        sweep(**SWEEP, out=shutil.copytree(STORED / "sweep", tmp_path / "sweep"))


def test_the_papers_unfinished_figures_resume(tmp_path):
    shutil.copy(STORED / "paper" / "checkpoint.jsonl", tmp_path)
    result = layercast_json("paper", "--trials", 1, "--workers", 1, "--out", tmp_path)
    assert any(note.startswith("resumed with") for note in result["notes"])
    assert_kept("json-paper", [*of_json(result), *result["plots"]])
