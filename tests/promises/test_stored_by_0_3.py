"""What 0.3.0 stored opens whole. Never rewrite the files in stored/0.3.0."""

import json
import shutil

import pytest

from layercast import export, load, repeat, report, sweep
from support.pins import STORED


@pytest.fixture
def stored(tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(STORED / "0.3.0", tmp_path / "stored"))
    return tmp_path / "stored"


def test_layer_rates_and_the_way_back_are_read(stored):
    network = load("rated.toml")
    assert network.layer_rates == (200e3, 400e3)
    back = network.links[1].conditions.back
    assert (back.rate, back.loss) == (200e3, 0.01)
    assert 'back = { loss = "none" }' in export(network)


@pytest.mark.parametrize("name", ["rates", "unrepaired"])
def test_a_result_is_redrawn_and_repeated(name, stored):
    old = json.loads((stored / name / "result.json").read_text())
    assert old["name"] in report(name).read_text("utf-8")
    new = repeat(name).to_json()
    assert new["ok"] and old["settings"].items() <= new["settings"].items()
    for receiver, had in old["receivers"].items():
        assert new["receivers"][receiver]["planned"] == had["planned"]


def test_an_unfinished_sweep_of_quality_resumes(stored):
    (stored / "resumed").mkdir()
    shutil.copy("quality/checkpoint.jsonl", "resumed")
    options = {"vary": ["code=dense,systematic"], "duration": "1s", "trials": 4, "workers": 1}
    new = sweep(networks="rated.toml", schemes="min-cut", out="resumed", **options)
    assert "resumed with 50% of the trials done" in new.notes
    assert [point.mean_layers for point in new.points] == [1.5, 1.5]
    rows = [
        (stored / each / "runs.csv").read_text().splitlines() for each in ("quality", "resumed")
    ]
    assert len(rows[0]) == len(rows[1]) and rows[1][1].startswith(rows[0][1])
