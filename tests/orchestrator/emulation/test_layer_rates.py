"""Each payload at given rates, and what a run says of a stream that has none."""

import json
import shutil
import subprocess
import sys
from dataclasses import replace
from random import Random

import pytest

from layercast.orchestrator import InputError, compare, repeat, run, sweep
from layercast.topologies import Event
from support.live import LiveNetwork
from support.networks import DATA, rated

FAN = rated("300kbit,700kbit", "slow fast", "s-slow:0.6 s-fast:2")
CLIP = DATA.parent.parent / "docs" / "examples" / "clip.mp4"


def test_random_bytes_go_at_the_rates_for_ten_seconds(tmp_path):
    result = run(FAN, clock="virtual", out=tmp_path)
    assert [8 * size / 10 for size in result.layer_bytes] == pytest.approx([3e5, 7e5], rel=0.002)
    assert result.settings.deadline == 0.5 and result.happy_percent == 100
    slow, fast = result.receivers.values()
    assert (slow.whole_layers, fast.whole_layers) == (1, 2)
    assert "1 in 0.6 Mbit/s" in (tmp_path / "report.html").read_text()
    assert repeat(tmp_path).receivers == result.receivers


def test_files_are_sent_for_the_duration_or_to_their_end(tmp_path):
    files = [tmp_path / "base", tmp_path / "more"]
    for file, size in zip(files, (20_001, 500_000), strict=True):
        file.write_bytes(Random(size).randbytes(size))
    result = run(FAN, layer_files=files, duration="2s", clock="virtual", out=tmp_path / "out")
    assert result.ok and "--duration 6s sends them whole" in result.notes[0]
    assert result.layer_bytes == (20_001, pytest.approx(175_000, rel=0.002))
    copy = tmp_path / "out" / result.receivers["fast"].folder / "layer-2.bin"
    assert copy.read_bytes() == files[1].read_bytes()[: result.layer_bytes[1]]


def test_a_video_is_coded_at_the_rates():
    result = run(FAN, video=CLIP, duration="1s", clock="virtual")
    slow, fast = (each.video for each in result.receivers.values())
    assert result.settings.codec == "h264" and slow.shown_percent == fast.shown_percent == 100
    assert fast.screen_psnr_db > slow.screen_psnr_db + 1


def test_live_layers_follow_a_link_and_nobody_waits_for_it():
    events = [Event(2, "change", link=1, rate=0.7e6), Event(7, "change", link=1, rate=3e6)]
    topology = rated("500kbit,500kbit", "tv car", "s-tv:10 s-car:3", events)
    network = LiveNetwork(topology, deadline=0.5, symbols=1, symbol_size=500)
    sent = network.send_at([0.5, 0.5], 10)
    network.wait(1)
    assert network.out["tv"] == sent
    base, refinement = network.out["car"]
    assert len(base) > 0.98 * len(sent[0]) and refinement[-20:] == sent[1][-20:]
    assert len(refinement) < 0.7 * len(sent[1])


def test_a_sweep_scores_a_starved_viewer_badly_and_keeps_the_trial():
    vary = {"deadline": ["4ms", "500ms"]}
    late, good = sweep(networks=FAN, schemes="min-cut", vary=vary, duration="1s", trials=1).points
    assert (late.failed, late.mean_layers, late.stall_percent) == (0, 0, 100)
    assert (good.mean_layers, good.layers_that_fit, good.happy_percent) == (1.5, 1.5, 100)


def test_a_sweep_varies_the_rates_of_random_networks():
    vary, sizes = ["layer-rates=400kbit,400kbit+4Mbit"], {"nodes": 5, "receivers": 2}
    result = sweep(**sizes, schemes="steiner", vary=vary, rate="1Mbit", duration="1s", trials=2)
    assert [(each.layers, each.mean_layers) for each in result.points] == [(1, 1), (2, 1)]


@pytest.mark.parametrize(
    ("options", "complaint"),
    [
        ({"size": "1MB"}, "--size does not go with --layer-rates"),
        ({"video": CLIP, "codec": "jpeg"}, "jpeg cannot keep to --layer-rates"),
        ({"video": CLIP, "codec": "h264", "bitrate": "1Mbit"}, "--bitrate does not go with"),
    ],
)
def test_options_that_would_set_the_rates_too_are_refused(options, complaint):
    with pytest.raises(InputError, match=complaint):
        run(FAN, **options)


def test_no_adapt_needs_rates():
    with pytest.raises(InputError, match="needs --layer-rates"):
        run("butterfly", no_adapt=True)


@pytest.mark.parametrize("deadline", [None, "500ms"])
def test_a_stream_with_no_rates_says_which_link_it_is_too_fast_for(deadline):
    network = replace(FAN, layer_rates=(), layer_units=None)
    options = {"duration": "2s", "deadline": deadline, "symbols": 4, "clock": "virtual"}
    assert not any("too fast" in note for note in run(network, size="100kB", **options).notes)
    (note,) = (n for n in run(network, size="250kB", **options).notes if "too fast" in n)
    assert "s -> slow," in note and "fast," not in note and "--layer-rates" in note


def test_a_bottleneck_that_no_file_names_is_found(tmp_path):
    limit = "ip link set lo up && tc qdisc add dev lo root tbf rate 2.8mbit burst 16k latency 50ms"
    inside = ["unshare", "--map-root-user", "--net", "sh", "-c"]
    if not shutil.which("unshare") or subprocess.run([*inside, limit], check=False).returncode:
        pytest.skip("this needs a network namespace of its own, and tc")
    file = tmp_path / "plain.toml"
    file.write_text('source = "s"\nreceivers = ["r"]\nlinks = [{ from = "s", to = "r" }]\n')
    script = (
        "import sys, json; from layercast.orchestrator import run; "
        "result = run(sys.argv[1], layer_rates=[1e6] * 3, duration='15s'); "
        "print(json.dumps(result.to_json()['receivers']['r']))"
    )
    command = [*inside, f'{limit} && exec "$@"', "sh", sys.executable, "-c", script, file]
    receiver = json.loads(subprocess.run(command, capture_output=True, timeout=90).stdout)
    assert receiver["planned"] == 3 and receiver["layers"] == 2


def test_plain_files_that_stand_for_live_input_are_read_at_the_rates(tmp_path):
    files = [tmp_path / "base", tmp_path / "more"]
    for file, size in zip(files, (75_000, 175_000), strict=True):
        file.write_bytes(Random(size).randbytes(size))
    result = run(FAN, stream=files, clock="virtual")
    assert result.seconds.transfer == pytest.approx(2, abs=0.2)
    assert [each.whole_layers for each in result.receivers.values()] == [1, 2]


@pytest.mark.parametrize(
    ("options", "fault"),
    [({"symbols": 64}, "fits no receiver"), ({"symbols": 64, "symbol_size": 700}, "beyond --dead")],
)
def test_generations_that_could_bring_nothing_are_refused(options, fault):
    with pytest.raises(InputError, match=fault):
        run(FAN, clock="virtual", **options)


def test_live_systematic_input_keeps_its_layers_on_full_links_that_mix(tmp_path):
    files = [tmp_path / "base", tmp_path / "more"]
    for file in files:
        file.write_bytes(Random(file.name).randbytes(175_000))
    options = {"layer_rates": "700kbit,700kbit", "rate": "1Mbit", "code": "systematic"}
    result = run("butterfly", stream=files, clock="virtual", **options)
    assert [each.quality.mean_layers for each in result.receivers.values()] == [2, 2]
    assert "only on a tree" in result.notes[-1]


def test_goodput_counts_from_the_first_symbol_that_leaves_uncoded(tmp_path):
    (file := tmp_path / "in").write_bytes(Random(1).randbytes(75_000))
    result = run(FAN, stream=[file], code="systematic", clock="virtual")
    assert result.receivers["fast"].goodput_mbit_s == pytest.approx(0.3, rel=0.05)
    assert result.receivers["fast"].latency_seconds.median < 0.02


def test_a_duplex_link_catches_up_after_a_failure_and_is_not_swamped_by_requests():
    triangle = rated("500kbit,1Mbit", "a b", "s-a:2.5 s-b:2.5 a-b:2.5", [Event(1, "fail", link=0)])
    network = replace(triangle, duplex=True, two_way=None)
    for each in run(network, duration="4s", clock="virtual").receivers.values():
        assert each.quality.mean_layers > 1.75 and each.latency_seconds.median < 0.1


def test_an_empty_layer_is_never_late(tmp_path):
    files = [tmp_path / "base", tmp_path / "empty"]
    files[0].write_bytes(bytes(30_000)), files[1].touch()
    assert run(FAN, layer_files=files, clock="virtual").happy_percent == 100


@pytest.mark.parametrize(("options", "words"), [({"symbols": 4}, "headers"), ({"field": 1}, "GF")])
def test_a_run_says_when_its_packets_need_more_room_than_is_planned(options, words):
    assert not run(FAN, duration="0.2s", clock="virtual").notes
    assert words in run(FAN, duration="0.2s", clock="virtual", **options).notes[0]


def changed_to(mbit_s, at_first, at=0.8):
    events = [Event(at, "change", link=0, rate=mbit_s * 1e6)]
    return rated("100kbit,200kbit", "r q", f"s-r:{at_first} s-q:1", events)


@pytest.mark.parametrize(
    ("at_first", "then", "fit", "happy"), [(0.05, 1, 2, 50), (1, 0.2, 1, 100), (0.2, 0.05, 0, 100)]
)
def test_a_plan_that_is_kept_is_scored_against_the_last_network(at_first, then, fit, happy):
    network, options = changed_to(then, at_first), {"duration": "2s", "clock": "virtual"}
    adaptive, fixed = compare(network, ["min-cut", "steiner"], **options).runs.values()
    for kept in (fixed, run(network, no_adapt=True, **options)):
        r = kept.receivers["r"]
        assert (r.max_flow_mbit_s, r.layers_that_fit) == (then, fit)
        assert r.min_cut == adaptive.receivers["r"].min_cut
        assert kept.ok and kept.happy_percent == kept.rate_percent == happy
        why = "r gets 0 of 2 layers: the nodes keep the plan that was made for the links"
        assert kept.held_back == ({"r": f"{why} at the start."} if happy < 100 else {})


def test_a_sweep_scores_a_plan_that_is_kept_against_the_last_network():
    few = {"duration": "2s", "trials": 1, "workers": 1}
    (point,) = sweep(networks=changed_to(1, 0.05), schemes="steiner", **few).points
    assert (point.layers_that_fit, point.happy_percent) == (2, 50)


def test_live_input_is_not_scored_against_an_event_that_it_never_met(tmp_path):
    (file := tmp_path / "in").write_bytes(bytes(5_000))
    result = run(changed_to(1, 0.05, at=30), scheme="steiner", stream=[file], clock="virtual")
    assert (result.receivers["r"].layers_that_fit, result.happy_percent) == (0, 100)


def test_layers_beyond_those_that_fit_at_the_end_do_not_raise_the_rate_achieved():
    result = run(changed_to(0.2, 1, at=2.5), duration="3.6s", clock="virtual")
    r = result.receivers["r"]
    assert (r.layers, r.layers_that_fit, result.rate_percent) == (2, 1, 100)


def test_live_input_with_no_repair_takes_the_deadline_that_rates_give(tmp_path):
    (file := tmp_path / "in").write_bytes(bytes(10_000))
    result = run(FAN, stream=[file], repair="none", clock="virtual")
    assert result.ok and result.settings.deadline == 0.5


def test_only_receivers_that_come_and_go_bar_a_scheme_that_is_decided_beforehand():
    with pytest.raises(InputError, match=r"cannot follow the events of .* joins or leaves"):
        run(replace(FAN, events=[Event(2, "leave", node="slow")]), scheme="steiner")


def test_after_events_a_receiver_is_scored_on_how_it_ends():
    rise = rated("300kbit,700kbit", "r", "s-r:0.6", [Event(6, "change", link=0, rate=2e6)])
    result = run(rise, duration="9s", clock="virtual")
    assert result.receivers["r"].quality.median_layers == 1
    assert result.receivers["r"].layers == 2 and result.happy_percent == 100


def test_the_quality_of_h264_is_that_of_its_frames():
    pytest.importorskip("av")
    result = run(FAN, video=CLIP, loss="10%", repair="none", redundancy="0%", clock="virtual")
    for each in result.receivers.values():
        layers = [frame.layers for frame in each.video.frames]
        assert each.quality.mean_layers == pytest.approx(sum(layers) / len(layers))
        assert each.quality.stall_percent == pytest.approx(100 - each.video.shown_percent)
    assert result.receivers["slow"].quality.stalls


def test_a_sweeps_frame_gives_varied_quantities_as_numbers():
    vary = {"loss": ["10%", "2%"], "code": ["dense"]}
    options = {"schemes": "min-cut", "duration": "0.2s", "trials": 1, "workers": 1}
    frame = sweep(FAN, vary=vary, **options).to_frame()
    assert list(frame["loss"]) == [0.1, 0.02] and list(frame["code"]) == ["dense"] * 2


def test_a_sweeps_frame_keeps_numbered_nodes_as_names(tmp_path):
    (network := tmp_path / "links.csv").write_text("from,to\n1,2\n2,3\n")
    vary = {"source": ["1", "2"]}
    options = {"receiver": ["3"], "schemes": "min-cut", "size": 10, "trials": 1, "workers": 1}
    assert list(sweep(network, vary=vary, **options).to_frame()["source"]) == ["1", "2"]


def test_a_scheme_that_does_not_negotiate_has_its_plan_in_every_phase():
    network = rated("100kbit,100kbit", "r", "s-r:2", [Event(1, "change", link=0, rate=3e6)])
    result = run(network, scheme="steiner", duration="2.5s", clock="virtual")
    assert [(phase.settled, phase.layers) for phase in result.phases] == [(True, {"r": 2})] * 2


def test_a_stray_link_does_not_make_two_paths_count_as_a_tree(tmp_path):
    (file := tmp_path / "in").write_bytes(bytes(5000))
    network = rated("400kbit", "r", "s-a:2 s-b:2 a-r:0.3 b-r:0.3 x-y:2")
    result = run(network, stream=[file], code="systematic", clock="virtual")
    assert any("only on a tree" in note for note in result.notes)
