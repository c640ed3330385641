import csv
import json
import pickle
import threading
from concurrent.futures import Executor, Future, ThreadPoolExecutor
from dataclasses import replace
from statistics import fmean, stdev

import pytest

from layercast.orchestrator import InputError, run, sweep
from layercast.orchestrator.emulation import run as running
from layercast.orchestrator.experiments import plots, vary
from layercast.orchestrator.experiments.networks import network_for
from layercast.orchestrator.options.declared import RunOptions
from layercast.topologies import LayercastWarning
from support.processes import layercast

STREAM = {"rate": "2Mbit", "size": "16kB", "duration": "200ms", "symbols": 4}
SMALL = {"networks": "butterfly", "schemes": "min-cut", "size": "2kB", "trials": 2}
MIN_REQ = """
def request(node):
    return node.min_cut if node.is_receiver else min(node.child_requests, default=0)
"""
NETWORK = """
layers = 1
source = "s"
receivers = ["=1+1"]
links = [{ from = "s", to = "=1+1", rate = "1Mbit" }]
"""


class Inline(Executor):
    """Without a process, but with the pickling that one needs."""

    def submit(self, function, *args):
        future = Future()
        try:
            future.set_result(function(*pickle.loads(pickle.dumps(args))))
        except InputError as error:
            future.set_exception(error)
        return future


def swept(**settings):
    return sweep(**{"executor": Inline(), **settings})


def interrupted(**settings):
    def interrupt(stage, done):
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        swept(**settings, progress=interrupt)


def rows_of(file):
    with file.open(newline="", encoding="utf-8-sig") as stream:
        return list(csv.DictReader(stream))


@pytest.fixture(autouse=True)
def without_drawing(monkeypatch):
    """It takes longer than the runs. The command's test draws."""
    monkeypatch.setattr(plots, "draw", lambda chart, points, file: file.touch())


def test_points_are_the_means_of_runs_that_a_user_can_repeat(tmp_path):
    schemes, vary = ["min-cut", "steiner"], {"loss": ["10%"]}
    result = swept(
        networks="butterfly", schemes=schemes, vary=vary, trials=3, out=tmp_path, **STREAM
    )
    rows = rows_of(tmp_path / "runs.csv")
    seeds = [[row["trial_seed"] for row in rows if row["scheme"] == each] for each in schemes]
    assert seeds[0] == seeds[1] and len(seeds[0]) == 3 * 2 and len(set(seeds[0])) == 3
    runs = [
        run("butterfly", loss="10%", seed=int(seed), clock="virtual", **STREAM)
        for seed in set(seeds[0])
    ]
    goodputs = [fmean(r.goodput_mbit_s for r in each.receivers.values()) for each in runs]
    p99s = [fmean(r.latency_seconds.p99 for r in each.receivers.values()) for each in runs]
    packets = [sum(k.data_packets + k.repair_packets for k in each.links) for each in runs]
    point = result.to_json()["points"][0]
    assert (point["network"], point["loss"], point["trusted"]) == ("butterfly", "10%", True)
    assert result.points[0].loss == "10%"
    assert point["goodput_mbit_s"] == pytest.approx(fmean(goodputs))
    radius = 4.302653 * stdev(goodputs) / 3**0.5
    assert point["goodput_high"] == pytest.approx(fmean(goodputs) + radius)
    assert point["latency_p99_seconds"] == pytest.approx(fmean(p99s))
    assert point["link_packets"] == pytest.approx(fmean(packets))


def test_the_command_writes_tables_and_a_plot_in_which_names_stay_text(tmp_path):
    (network := tmp_path / "$a^$.toml").write_text(NETWORK)
    (scheme := tmp_path / "mine.py").write_text(MIN_REQ)
    out = tmp_path / "out"
    arguments = ["--network", network, "--scheme", scheme, "--vary", "delay=1ms,9ms", "--out", out]
    done = layercast("sweep", *arguments, "--size", "2kB", "--trials", 2, "--workers", 1)
    assert "on the virtual clock" in done.stdout and "verified in 4 runs" in done.stdout
    stored = json.loads((out / "result.json").read_text())
    assert stored["settings"]["scheme_texts"] == {"mine": MIN_REQ}
    assert sorted(stored["files"]) == sorted(file.name for file in out.iterdir())
    assert (out / "by-delay.png").read_bytes().startswith(b"\x89PNG")
    assert [row["receiver"] for row in rows_of(out / "runs.csv")] == ["'=1+1"] * 4


def test_a_network_alone_is_planned_and_a_count_of_receivers_is_drawn_for_each_trial(tmp_path):
    schemes = ["min-cut", "steiner"]
    result = swept(networks="butterfly", schemes=schemes, trials=2)
    assert [(p.rate_percent, p.clock) for p in result.points] == [(100, None), (50, None)]
    swept(networks="topozoo/Abilene", schemes=schemes, receivers=2, trials=8, out=tmp_path)
    rows = rows_of(tmp_path / "runs.csv")
    drawn = [[row["receiver"] for row in rows if row["scheme"] == each] for each in schemes]
    assert drawn[0] == drawn[1] and len(drawn[0]) == 16 and len(set(drawn[0])) > 2


def test_random_networks_are_those_of_a_plain_sweep():
    settings = {"nodes": 8, "receivers": 3, "schemes": "pt2pt", "trials": 3}
    (ran,) = swept(**settings, vary="loss=0%", size="1kB").points
    assert ran.rate_percent == swept(**settings).points[0].rate_percent < 100


def test_a_starved_receiver_counts_as_no_goodput_where_speeds_are_known():
    def heights(topology):
        return [int((link.tail, link.head) in {("s", "a"), ("a", "r1")}) for link in topology.links]

    settings = SMALL | {"schemes": heights, "trials": 1}
    alone = run("butterfly", scheme=heights, size="2kB", rate="1Mbit", clock="virtual")
    half = alone.receivers["r1"].goodput_mbit_s / 2
    assert swept(**settings, rate="1Mbit").points[0].goodput_mbit_s == pytest.approx(half, 0.05)
    assert swept(**settings).points[0].goodput_mbit_s is None


def test_every_option_of_run_can_be_varied():
    for key in RunOptions.__annotations__.keys() - {"pcap", "cluster", "sink"}:
        values = "true,false" if key in ("duplex", "no_adapt") else "1,2"
        assert len(vary.varied_options(f"{vary.flag(key)[2:]}={values}")[key]) == 2
    given = ["queue=2..4:2", "burst=1.5", "layer=a+b", "delay-from-distance=true"]
    assert list(vary.varied_options(given).values()) == [(2, 4), (1.5,), (("a", "b"),), (True,)]


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"vary": "out=a,b"}, "a sweep has one folder"),
        ({"vary": "los=1%"}, "did you mean loss"),
        ({"vary": "loss"}, "OPTION=A,B,C"),
        ({"vary": "loss=1%,"}, "a value is empty"),
        ({"vary": "loss=1%,lots"}, "--loss"),
        ({"vary": "symbols=4,0"}, "--symbols must be"),
        ({"vary": "duration=1s,soon"}, "--duration"),
        ({"vary": "clock=virtual,sun"}, "--clock"),
        ({"vary": "tie-break=any"}, "--tie-break"),
        ({"vary": "image=missing.png"}, "--image missing.png: No such file"),
        ({"vary": "pcap=a"}, "captures no packets"),
        ({"vary": ["loss=1%", "loss=2%"]}, "given twice"),
        ({"vary": "loss=1%", "loss": "2%"}, "both set and varied"),
        ({"vary": "slowdown=2,0"}, "--slowdown must be"),
        ({"networks": "changing", "schemes": "min-cut,steiner"}, "which steiner cannot follow"),
        ({"nodes": 25}, "cannot go with --network"),
        ({"fields": "infinite"}, "runs need a number of bits"),
        ({"networks": (), "unit": "1Gbit"}, "needs --network"),
    ],
)
def test_bad_input_is_refused_before_any_work(tmp_path, settings, message):
    with pytest.raises(InputError, match=message):
        swept(**SMALL | settings, out=tmp_path / "out")
    assert not (tmp_path / "out").exists()


def test_a_failed_run_is_recorded_and_left_out_of_the_figures(tmp_path):
    def request(node):
        raise ValueError("no idea")

    result = swept(**SMALL | {"schemes": [request, "min-cut"]}, out=tmp_path)
    assert not result.ok and len(result.failures) == 2 and "no idea" in result.failures[0]
    counts = [(p.trials, p.failed, p.rate_percent) for p in result.points]
    assert counts == [(0, 2, None), (2, 0, 100)]
    assert [row["ok"] for row in rows_of(tmp_path / "runs.csv")] == ["false"] * 2 + ["true"] * 4
    assert "says nothing about speed" in result.times[0]


def test_a_sweep_resumes_and_replaces_only_its_own_files(tmp_path):
    settings = SMALL | {"vary": "loss=0%,9%", "rate": "1Mbit"}
    interrupted(**settings, out=tmp_path)
    with pytest.raises(InputError, match="was begun with"):
        swept(**settings | {"rate": "2Mbit"}, out=tmp_path)
    result = swept(**settings, out=tmp_path)
    assert "resumed with 25% of the trials done" in result.notes
    assert result.points == swept(**settings).points
    swept(nodes=5, receivers=2, schemes="pt2pt", trials=1, out=tmp_path, overwrite=True)
    assert not (tmp_path / "by-loss.png").exists()
    (tmp_path / "runs.csv").write_text("mine")
    with pytest.raises(InputError, match="never replaced"):
        swept(**settings, out=tmp_path, overwrite=True)
    assert (tmp_path / "runs.csv").read_text() == "mine"


@pytest.mark.parametrize("name", ["mine.py", "layer.bin", "network.toml"])
def test_a_changed_input_does_not_resume(tmp_path, monkeypatch, name):
    monkeypatch.chdir(tmp_path)
    for file, text in {"mine.py": MIN_REQ, "layer.bin": "1", "network.toml": NETWORK}.items():
        (tmp_path / file).write_text(text)
    settings = {"networks": "network.toml", "schemes": "mine.py", "layer_files": ["layer.bin"]}
    interrupted(**settings, trials=2, out="out")
    text = (tmp_path / name).read_text()
    (tmp_path / name).write_text(text.replace("1M", "2M") + "\n")
    with pytest.raises(InputError, match=f"{name.removesuffix('.py')} has changed"):
        swept(**settings, trials=2, out="out")


def test_a_worker_that_lacks_a_file_stops_the_sweep_and_says_so(tmp_path):
    (layer := tmp_path / "layer.bin").write_text("data")

    class Elsewhere(Inline):
        def submit(self, *task):
            layer.unlink(missing_ok=True)
            return super().submit(*task)

    result = swept(networks="butterfly", layer_files=[layer, layer], executor=Elsewhere())
    assert not result.ok and not result.points
    assert str(layer) in result.failures[0] and "every worker needs" in result.failures[0]


def test_a_plain_sweep_takes_a_users_scheme_and_notices_a_change(tmp_path):
    (file := tmp_path / "mine.py").write_text(MIN_REQ)
    settings = {"nodes": 6, "receivers": 5, "schemes": [file, "min-req"], "trials": 21}
    interrupted(**settings, out=tmp_path / "out")
    file.write_text(MIN_REQ + "# edited")
    with pytest.raises(InputError, match="the scheme mine has changed"):
        swept(**settings, out=tmp_path / "out")
    file.write_text(MIN_REQ)
    result = swept(**settings, out=tmp_path / "out")
    assert [point.scheme for point in result.points] == ["mine", "min-req"]
    assert result.settings["scheme_texts"] == {"mine": MIN_REQ}


def test_real_runs_take_turns_and_untrusted_ones_are_marked(tmp_path, monkeypatch):
    machine = threading.Lock()

    def late(topology, **given):
        assert given["clock"] == "real" and machine.acquire(blocking=False)
        result = run(topology, **given | {"clock": "virtual"})
        machine.release()
        return replace(result, timing=replace(result.timing, trusted=False))

    monkeypatch.setattr(running, "run_trial", late)
    with ThreadPoolExecutor(2) as threads:
        result = swept(**SMALL, rate="1Mbit", clock="real", executor=threads, out=tmp_path)
    assert (result.points[0].trusted, result.points[0].untrusted) == (False, 2)
    assert "2 of 2 runs cannot be trusted" in result.times[0] and "--clock" in result.times[0]
    assert {row["trusted"] for row in rows_of(tmp_path / "runs.csv")} == {"false"}


def test_a_streams_goodput_is_what_was_offered_whatever_the_generations():
    result = sweep(
        **SMALL | {"size": "64kB"}, rate="100Mbit", duration="1s", vary="symbols=8,64", workers=1
    )
    offered = 2 * 8 * 0.064
    assert [point.goodput_mbit_s for point in result.points] == pytest.approx([offered] * 2)


def test_a_receiver_that_is_cut_off_has_less_goodput_and_a_plan_says_it_left_that_out(tmp_path):
    file = tmp_path / "cut.toml"
    file.write_text(NETWORK + 'events = [{ at = "1s", action = "fail", link = 1 }]')
    given = SMALL | {"networks": file, "workers": 1}
    (point,) = sweep(**given | {"size": "100kB"}, duration="4s", symbols=4).points
    assert 0 < point.goodput_mbit_s < 0.2 / 3
    assert any("events are left out" in note for note in sweep(**given | {"size": None}).notes)


def test_a_slowdown_is_for_the_points_on_the_slow_clock():
    found = swept(**SMALL | {"trials": 1}, vary="clock=virtual,slow", slowdown=2, rate="10Mbit")
    assert [(point.clock, point.trials) for point in found.points] == [("virtual", 1), ("slow", 1)]


def test_a_links_trace_is_read_once_though_each_trial_draws_receivers(tmp_path):
    (tmp_path / "lte.down").write_text("2\n")
    (tmp_path / "net.toml").write_text(NETWORK.replace('rate = "1Mbit"', 'trace = "lte.down"'))
    network = network_for(tmp_path / "net.toml", {"receivers": 1})
    (tmp_path / "lte.down").unlink()
    assert network.of_trial(1).links[0].conditions.mean_rate == 1504 * 8 * 500


def test_only_the_networks_with_no_rate_are_said_to_have_none(tmp_path):
    (tmp_path / "paced.toml").write_text(NETWORK)
    networks = [tmp_path / "paced.toml", "butterfly"]
    (sentence,) = sweep(**SMALL | {"networks": networks}, executor=Inline()).times
    assert sentence.startswith("In runs on butterfly, no link has a rate")


def test_intervals_that_may_not_hold_are_named_in_a_note_the_json_and_the_table(tmp_path):
    result = swept(**SMALL | {"trials": 4}, vary="loss=20%", rate="1Mbit", out=tmp_path)
    doubts = result.to_json()["points"][0]["doubtful_intervals"]
    assert doubts == {"goodput_mbit_s": "few", "link_packets": "few"}
    assert any("goodput_mbit_s, link_packets may be too narrow" in note for note in result.notes)
    (row,) = rows_of(tmp_path / "points.csv")
    assert row["doubtful_intervals"] == "goodput_mbit_s:few link_packets:few"
    planned = swept(networks="butterfly", schemes="min-cut", trials=4)
    assert not planned.points[0].doubtful_intervals and not planned.notes


@pytest.mark.parametrize(("key", "value"), [("layer_rates", "1Mbit,2Mbit"), ("layer_units", "1,2")])
def test_a_varied_value_may_be_written_as_run_takes_it(key, value):
    assert vary.varied_options({key: [value]}) == {key: (tuple(value.split(",")),)}
    assert len(vary.varied_options({key: value})[key]) == 2


def test_one_stream_needs_no_list_as_in_run(tmp_path):
    (file := tmp_path / "in").write_bytes(bytes(100))
    few = {"networks": "butterfly", "layers": 1, "schemes": "min-cut", "trials": 1}
    with ThreadPoolExecutor(1) as executor:
        assert sweep(stream=str(file), executor=executor, **few).ok
        assert sweep(vary={"stream": [file]}, executor=executor, **few).ok


def test_an_option_that_a_scheme_ignores_is_one_note_and_one_warning(capfd):
    options = SMALL | {"schemes": "steiner", "code": "systematic", "vary": "loss=0%,1%"}
    with pytest.warns(LayercastWarning, match="code= and relay=") as warned:
        result = sweep(workers=1, **options)
    assert len(warned) == sum("--code and --relay" in note for note in result.notes) == 1
    assert not capfd.readouterr().err
