from dataclasses import replace

import pytest

from layercast.orchestrator import InputError, plan, repeat, run, sweep
from layercast.orchestrator.verification.quality import QualityMeter
from layercast.topologies import Conditions, Event, Link, Topology
from support.networks import sketch

# Two layers of 1 Mbit/s, on links with room for both, and for one and a half.
STREAM = {"size": "1MB", "duration": "8s", "symbols": 8, "clock": "virtual"}
UNEQUAL = Topology(
    layers=2,
    source="s",
    receivers=["fast", "slow"],
    links=[Link("s", "fast", 2, Conditions(rate=5e6)), Link("s", "slow", 2, Conditions(rate=8e5))],
)


def test_the_figures_of_a_known_sequence():
    meter = QualityMeter(plan(UNEQUAL), "slow")
    for second, layers in enumerate([2, 2, 0, 0, 1, 2, 0, 2]):
        meter.add(second, layers)
    found = meter.quality(8)
    assert (found.on_time_percent, found.mean_layers) == ((62.5, 50), 1.125)
    assert (found.stalls, found.stall_seconds, found.stall_percent) == (2, 3, 37.5)
    assert found.switches == 5


def test_with_a_deadline_no_receiver_waits_for_another(tmp_path):
    waiting = run(UNEQUAL, **STREAM)
    assert waiting.receivers["slow"].quality.mean_layers == 2
    assert waiting.receivers["slow"].latency_seconds.max > 2
    result = run(UNEQUAL, deadline="500ms", out=tmp_path, **STREAM)
    fast, slow = result.receivers.values()
    assert result.ok and fast.verified and not slow.verified
    assert fast.quality.on_time_percent == (100, 100) and fast.latency_seconds.max < 0.05
    assert slow.quality.on_time_percent == (100, pytest.approx(54, abs=6))
    assert slow.latency_seconds.max <= 0.5
    held = sum(end - start for start, end in slow.held[1])
    assert held / 1e6 == pytest.approx(slow.quality.on_time_percent[1] / 100, abs=0.01)
    assert repeat(tmp_path).receivers["slow"].quality == slow.quality


@pytest.mark.parametrize("deadline", [None, "300ms"])
def test_an_outage_is_a_stall_but_the_time_before_joining_is_not(deadline):
    events = [Event(2, "fail", link=0), Event(3, "join", node="b"), Event(4, "restore", link=0)]
    network = replace(sketch(1, "a", "s-a s-b"), events=events)
    cut_off, late = run(network, deadline=deadline, **STREAM).receivers.values()
    assert cut_off.quality.stalls == 1
    assert cut_off.quality.stall_seconds == pytest.approx(2, abs=0.2)
    assert (late.quality.on_time_percent, late.quality.stalls) == ((100,), 0)


def test_a_layer_that_has_ended_is_not_missing(tmp_path):
    files = [tmp_path / "short", tmp_path / "long"]
    files[0].write_bytes(b"x" * 100), files[1].write_bytes(b"y" * 200_000)
    options = {"layer_files": files, "duration": "2s", "deadline": "200ms", "clock": "virtual"}
    found = run(sketch(2, "both base", "s-both*2 s-base"), **options).receivers
    assert [each.quality.on_time_percent for each in found.values()] == [(100, 100), (100, 0)]


def test_live_input_has_a_quality_if_it_has_a_deadline(tmp_path):
    files = [tmp_path / "1", tmp_path / "2"]
    for file in files:
        file.write_bytes(bytes(60_000))
    result = run(UNEQUAL, stream=files, symbols=8, deadline="500ms", clock="virtual")
    fast, slow = result.receivers.values()
    assert fast.quality.mean_layers == 2 > slow.quality.mean_layers > 1
    assert run(UNEQUAL, stream=files, clock="virtual").receivers["slow"].quality is None


def test_a_receiver_that_gets_nothing_in_time_fails_the_run():
    result = run(UNEQUAL, delay="1s", deadline="500ms", **STREAM)
    assert result.failures[0] == "receiver fast: got nothing by its deadline"


def test_generations_that_are_too_long_for_the_deadline_are_pointed_out():
    def notes(symbols):
        result = run(UNEQUAL, **STREAM | {"symbols": symbols}, deadline="500ms")
        return [note for note in result.notes if "--layer-rates" not in note]

    assert "takes 328 ms" in notes(32)[0] and not notes(8)


def test_a_file_has_no_deadline_and_no_quality():
    assert run(UNEQUAL, size="9kB", clock="virtual").receivers["fast"].quality is None
    with pytest.raises(InputError, match="add --duration"):
        run(UNEQUAL, deadline="1s")


def test_a_sweep_averages_the_quality():
    options = {"networks": UNEQUAL, "schemes": ["min-cut"], "trials": 1, "workers": 1, **STREAM}
    (point,) = sweep(deadline="500ms", **options).to_json()["points"]
    assert point["mean_layers"] == pytest.approx(1.77, abs=0.04) and point["stall_percent"] == 0
