"""Whole runs on links whose two ways differ."""

import select
import subprocess
from dataclasses import replace

import pytest

from layercast.orchestrator import repeat, run, sweep
from layercast.topologies import Conditions, Event, Link, Topology, load
from support.processes import COMMAND, layercast

VIRTUAL = {"clock": "virtual", "size": "200kB"}


def one_link(conditions, *events):
    links = [Link("s", "r", 1, conditions)]
    return Topology(layers=1, source="s", receivers=["r"], links=links, events=events)


def trace_file(file, times):
    file.write_text("".join(f"{time}\n" for time in times))
    return file


@pytest.mark.parametrize("clock", ["virtual", "real"])
def test_feedback_alone_meets_the_conditions_of_the_way_back(clock):
    network = one_link(Conditions(delay=0.002, back=Conditions(delay=0.03, loss=0.4)))
    result = run(network, size="1MB", duration="500ms", clock=clock)
    (link,) = result.links
    assert result.ok
    assert link.shortest_round_trip_seconds >= 0.032 - 1e-5
    assert not link.emulated
    assert link.emulated_back["lost"]
    if clock == "virtual":
        assert link.shortest_round_trip_seconds == pytest.approx(0.032, abs=1e-5)
        assert result.receivers["r"].latency_seconds.median == pytest.approx(0.002, abs=1e-4)


def test_data_follows_the_trace_and_feedback_the_back_trace(tmp_path):
    down = trace_file(tmp_path / "down", range(2, 1001, 2))
    up = trace_file(tmp_path / "up", [100])
    options = {"clock": "virtual", "size": "500kB"}
    alone = run(one_link(Conditions()), trace=down, **options)
    both = run(one_link(Conditions()), trace=down, back_trace=up, out=tmp_path / "out", **options)
    goodputs = [each.receivers["r"].goodput_mbit_s for each in (alone, both)]
    assert goodputs[1] == pytest.approx(goodputs[0], rel=0.02)
    assert alone.seconds.negotiation < 0.02 < 0.1 <= both.seconds.negotiation
    assert [each.path for each in both.inputs] == [str(down), str(up)]
    assert repeat(tmp_path / "out").seconds.negotiation == both.seconds.negotiation


def test_a_gap_on_the_way_back_is_no_dead_link(tmp_path):
    up = trace_file(tmp_path / "up", [*range(100), *range(20_000, 20_100)])
    result = run(one_link(Conditions(rate=1e6)), back_trace=up, size="4MB", clock="virtual")
    assert result.ok


def test_a_link_fails_both_ways_whatever_its_way_back_loses():
    conditions = Conditions(delay=0.005, back=Conditions(loss=0.01))
    network = one_link(conditions, Event(1, "fail", link=0), Event(4, "restore", link=0))
    result = run(network, duration="8s", **VIRTUAL)
    assert result.ok
    assert [each.layers for each in result.receivers["r"].timeline] == [1, 0, 1]


@pytest.mark.parametrize("duplex", [False, True])
def test_a_two_way_link_that_is_used_backwards_keeps_each_ways_conditions(tmp_path, duplex):
    file = tmp_path / "turned.toml"
    file.write_text(
        'layers = 1\nsource = "s"\nreceivers = ["r"]\nundirected = true\n'
        'links = [{ from = "r", to = "s", loss = "30%", back = { rate = "1Mbit", loss = "none" } }]'
    )
    result = run(file, duplex=duplex, **VIRTUAL)
    (used,) = (link for link in result.links if link.data_packets)
    assert 0.8 < result.receivers["r"].goodput_mbit_s < 1
    assert not used.emulated
    assert used.emulated_back["lost"]


def test_under_duplex_feedback_takes_the_listed_way_back(tmp_path):
    file = tmp_path / "asymmetric.csv"
    file.write_text("source,target,delay,loss\ns,r,10ms,0%\nr,s,200ms,20%\n")
    network = load(file, source="s", receivers=["r"], duplex=True)
    result = run(network, size="30MB", duration="30s", clock="virtual", out=tmp_path / "out")
    link = result.links[0]
    assert link.shortest_round_trip_seconds == pytest.approx(0.210, abs=1e-5)
    assert not link.emulated
    assert link.emulated_back["lost"]
    assert load_stored(result, tmp_path).links[0].conditions.way_back.loss == 0.2
    assert repeat(tmp_path / "out").links == result.links
    (one_way,) = run(replace(network, duplex=False, links=network.links[:1]), **VIRTUAL).links
    assert one_way.shortest_round_trip_seconds == pytest.approx(0.020, abs=1e-5)


def load_stored(result, folder):
    (folder / "stored.toml").write_text(result.topology)
    return load(folder / "stored.toml")


def test_jitter_beyond_the_delay_is_noted():
    def notes(**options):
        return run(one_link(Conditions()), **options, **VIRTUAL).notes

    assert notes(delay="5ms", jitter="5ms") == ()
    assert "the mean delay there is 1.8ms" in notes(delay="1ms", jitter="5ms")[0]


@pytest.mark.parametrize("option", ["--trace", "--back-trace"])
def test_a_second_trace_wins_with_a_note(tmp_path, option):
    first, last = trace_file(tmp_path / "a", [1]), trace_file(tmp_path / "b", [2])
    words = "run", "butterfly", "--size", "1kB", "--clock", "virtual", "--json"
    done = layercast(*words, option, "a", option, "b", cwd=tmp_path)
    assert str(last) in done.stdout
    assert str(first) not in done.stdout
    assert f'{option} is given 2 times, and all but "b" are ignored' in done.stderr
    assert ("; --back-trace gives" in done.stderr) == (option == "--trace")


def test_a_back_trace_replaces_only_the_rate_of_the_listed_way_back(tmp_path):
    links = [Link("s", "r", 1, Conditions(delay=0.01)), Link("r", "s", 1, Conditions(delay=0.2))]
    network = replace(one_link(Conditions()), links=links, duplex=True, two_way=())
    result = run(network, back_trace=trace_file(tmp_path / "up", [1]), **VIRTUAL)
    assert result.links[0].shortest_round_trip_seconds == pytest.approx(0.21, abs=0.002)


def test_a_way_back_that_loses_everything_is_named():
    result = run(one_link(Conditions(back=Conditions(loss=1))), **VIRTUAL)
    assert result.failures == ("link 1 (s -> r) delivers nothing",)


def test_a_sweep_gives_the_notes_of_its_traces_and_its_jitter(tmp_path):
    late = trace_file(tmp_path / "late", range(90_000, 91_000))
    options = {"trace": late, "delay": "5ms", "size": "9kB", "trials": 1, "workers": 1}
    result = sweep(networks="butterfly", schemes="min-cut", vary="jitter=1ms,50ms", **options)
    assert any("silent" in note for note in result.notes)
    assert any("a jitter of 50ms" in note for note in result.notes)


def test_a_silent_start_is_noted_before_it_is_waited_for(tmp_path):
    late = trace_file(tmp_path / "late", range(90_000, 91_000))
    command = [COMMAND, "run", "butterfly", "--trace", late]
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as process:
        try:
            assert select.select([process.stderr], [], [], 60)[0]
            assert "silent" in process.stderr.readline()
        finally:
            process.terminate()


@pytest.mark.parametrize(
    ("events", "options"),
    [((), {"layer_rates": "100kbit"}), ([Event(0.5, "change", link=0, delay=0.01)], {"size": 100})],
)
def test_a_dead_way_back_is_named_where_the_nodes_renegotiate(events, options):
    network = one_link(Conditions(back=Conditions(loss=1.0)), *events)
    (failure,) = run(network, duration="2s", clock="virtual", **options).failures
    assert "s -> r" in failure and "delivers nothing on its way back" in failure
