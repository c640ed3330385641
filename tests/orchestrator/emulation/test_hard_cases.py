"""Small networks on which a transport can easily go wrong."""

from dataclasses import replace
from random import Random

import pytest

from layercast.nodes.transport.credit import SocketBuffer
from layercast.orchestrator import compare, run
from layercast.topologies import Event
from support.clips import write_clip
from support.live import LiveNetwork
from support.networks import impaired, sketch

ONE = sketch(1, "r", "s-r")
TIGHT = {"rate": "0.5Mbit", "delay": "20ms", "size": "200kB", "queue": 1, "clock": "virtual"}


def duplex(network, *events):
    return replace(network, duplex=True, two_way=None, events=events)


def test_a_live_stream_recovers_from_a_burst_that_it_cannot_carry():
    live = LiveNetwork(impaired(ONE, rate="10Mbit", delay="20ms"), datagrams=False, deadline=0.1)
    live.put(0, b"K" * 120_000)
    for _ in range(200):
        live.wait(0.02)
        live.put(0, b"p" * 200)
    live.drain()
    got = b"".join(live.out["r"][0])
    assert got.count(b"p") == 40_000 and 60_000 < got.count(b"K") < 120_000


def test_no_deadline_runs_before_the_nodes_have_agreed(tmp_path):
    (tmp_path / "in").write_text("hello\n")
    result = run(ONE, stream=[tmp_path / "in"], delay="100ms", deadline="250ms", clock="virtual")
    assert result.ok and result.receivers["r"].live[0].bytes == 6
    assert result.receivers["r"].latency_seconds.median == pytest.approx(0.1, abs=0.005)


def test_a_burst_that_has_time_is_not_dropped(tmp_path):
    (tmp_path / "in").write_bytes(b"x" * 28_000)
    result = run(ONE, stream=[tmp_path / "in"], rate="500kbit", deadline="700ms", clock="virtual")
    assert result.receivers["r"].live[0].bytes == 28_000


def test_duplex_costs_a_receiver_no_goodput():
    network = duplex(sketch(2, "a b r", "s-a*2 s-b*2 a-r b-r"))
    assert run(network, rate="1Mbit", clock="virtual").receivers["r"].goodput_mbit_s > 1.75


def test_the_trees_on_one_link_progress_together():
    result = run(duplex(sketch(2, "r", "s-r*2")), rate="1Mbit", clock="virtual")
    assert result.receivers["r"].progress[0][0] < 0.35


@pytest.mark.parametrize(
    ("links", "event"),
    [
        ("s-a*4 s-b*4 a-r*4 b-r*4", Event(2.0, "join", node="a")),
        ("s-r*4", Event(2.0, "change", link=0, delay=0.03)),
    ],
)
def test_trees_that_share_a_queue_of_one_follow_an_event(links, event):
    result = run(duplex(sketch(4, "r", links), event), duration="6s", **TIGHT)
    assert result.ok and result.receivers["r"].layers == 4


def test_trees_that_share_a_queue_of_one_agree_quickly():
    assert run(duplex(sketch(4, "r", "s-r*4")), **TIGHT).seconds.convergence < 1


@pytest.mark.parametrize("gap_before", [1, 20])
def test_a_link_that_falls_to_the_base_layers_rate_freezes_no_frame(tmp_path, gap_before):
    """It falls to 450 kbit/s after 3 s, from twice the video's rate or from forty times."""
    times = [*range(gap_before, 3000, gap_before), *range(3000, 12_000, 80)]
    (tmp_path / "trace").write_text("".join(f"{time}\n" for time in times))
    write_clip(tmp_path / "in.mp4", size=(480, 270), frames=150)
    both = compare(
        sketch(3, "r", "s-r*3"),
        ["min-cut", "steiner"],
        trace=tmp_path / "trace",
        video=tmp_path / "in.mp4",
        codec="h264",
        bitrate="900kbit",
        delay="20ms",
        clock="virtual",
    )
    for result in both.runs.values():
        layers = [frame.layers for frame in result.receivers["r"].video.frames]
        assert set(layers[:40]) == {3} and min(layers) == 1


def test_the_binary_field_takes_no_more_repairs_than_it_must():
    result = run(ONE, field=1, size="2MB", symbol_size=32, rate="1Mbit", clock="virtual")
    assert result.links[0].repair_packets / result.generations == pytest.approx(1.607, abs=0.1)


def test_a_receiver_that_joins_after_a_short_layer_has_ended_is_happy(tmp_path):
    files = [tmp_path / "small", tmp_path / "big"]
    for file, size in zip(files, (10_000, 300_000), strict=True):
        file.write_bytes(Random(size).randbytes(size))
    network = replace(sketch(2, "a", "s-a*2 s-b*2"), events=[Event(3.0, "join", node="b")])
    result = run(network, layer_files=files, duration="6s", clock="virtual")
    assert result.ok and result.receivers["b"].layers == 2 and result.happy_percent == 100


def test_a_run_in_which_only_control_packets_move_is_ended(monkeypatch):
    monkeypatch.setattr(SocketBuffer, "credit", lambda *_: 0)
    result = run(ONE, size="10kB", delay="5ms", clock="virtual")
    assert "nothing has moved" in result.failures[0]
    assert result.links[0].control_packets > 100


def test_a_run_says_when_a_sockets_buffer_holds_a_link_back(monkeypatch):
    links = {"size": "2MB", "rate": "50Mbit", "delay": "1ms", "clock": "virtual"}
    assert not run(ONE, **links).notes
    monkeypatch.setattr(SocketBuffer, "credit", lambda *_: 4)
    monkeypatch.setattr("layercast.nodes.transport.sender._LINK_MARGIN", 0)
    assert "room in a socket's buffer" in run(ONE, **links).notes[0]


def test_a_run_of_losses_that_looks_like_a_failure_fails_no_run():
    network = replace(sketch(1, "r", "s-a a-r"), events=[Event(1.0, "change", link=0, loss=0.01)])
    links = {"rate": "2Mbit", "loss": "30%", "burst": 30, "clock": "virtual"}
    for seed in range(1, 9):
        assert run(network, size="200kB", duration="3s", seed=seed, **links).ok


def test_a_burst_of_live_input_on_mixed_links_delivers_what_has_time(tmp_path):
    files = [tmp_path / name for name in "abc"]
    for file, size in zip(files, (400_000, 3_000, 400_000), strict=True):
        file.write_bytes(Random(size).randbytes(size))
    links = {"rate": "2Mbit", "delay": "40ms", "clock": "virtual"}
    result = run("relay-decodes", stream=files, deadline="300ms", **links)
    assert result.ok and all(each.verified_bytes > 30_000 for each in result.receivers.values())
