import pytest

from layercast.orchestrator import run
from layercast.orchestrator.benchmarks import bare_loop, codec_alone, real_time, runs
from layercast.orchestrator.benchmarks.result import RateTrial, Spread
from layercast.orchestrator.emulation import outcome
from layercast.topologies import load


def test_the_codec_alone_does_the_work_that_a_run_is_charged(monkeypatch):
    work, coding = [], outcome._coding

    def noted(reports):
        work.extend(report.work for report in reports.values())
        return coding(reports)

    monkeypatch.setattr(outcome, "_coding", noted)
    monkeypatch.setattr(codec_alone, "_TURNS", 1)
    result = run("random-25", size="64kB", clock="virtual").to_json()
    cost, generations = codec_alone.measure(load("random-25"), result), result["generations"]
    assert cost.link_packets * generations == sum(link["data_packets"] for link in result["links"])
    for operation in ("encode", "recode", "decode"):
        charged = sum(getattr(each, operation).size for each in work)
        # A run may add a packet or two after unlucky coefficients.
        assert cost.sizes[operation] * generations == pytest.approx(charged, rel=0.01)


@pytest.mark.parametrize(
    ("limit", "highest"), [(1, None), (2, 2), (11, 10), (19, 15), (24, 20), (65, 60), (999, 100)]
)
def test_the_search_finds_the_highest_rate_in_four_trials(limit, highest):
    def attempt(rate):
        rest = {"layer_bytes": 1, "runs": 1, "trusted_runs": 1, "goodput_share": None}
        seconds = Spread.of([1])
        return RateTrial(rate_mbit_s=rate, keeps_up=rate <= limit, transfer_seconds=seconds, **rest)

    found = real_time.search(attempt)
    assert (found.highest_rate_mbit_s, len(found.trials)) == (highest, 4)


@pytest.mark.parametrize(
    ("trusted", "goodputs", "share", "keeps_up"),
    [
        (True, (9.5, 20), 0.95, True),
        (True, (10, 17), 0.85, False),
        (True, (9.5, 24), 1.2, False),
        (False, (10, 20), 1, False),
    ],
)
def test_a_rate_needs_trust_and_every_receiver_close_to_the_virtual_clock(
    monkeypatch, trusted, goodputs, share, keeps_up
):
    def answer(*words):
        speeds = (10, 20) if "virtual" in words else goodputs
        receivers = {name: {"goodput_mbit_s": speed} for name, speed in enumerate(speeds)}
        rest = {"timing": {"trusted": trusted}, "seconds": {"transfer": 2}}
        nodes = {"s": {"cpu_seconds": 0.25}, "r": {"cpu_seconds": 0.75}}
        return runs.Run({"receivers": receivers, "nodes": nodes, **rest}, 0, 0)

    monkeypatch.setattr(runs, "run", answer)
    trial = real_time.measure("random-25", 1000, 1, lambda stage, done: None).trials[0]
    assert (trial.goodput_share.median, trial.keeps_up) == (share, keeps_up)
    assert trial.busy_cores == 0.5


def test_the_benchmark_alone_decides_whether_a_run_has_offload(monkeypatch):
    monkeypatch.setenv("LAYERCAST_NO_OFFLOAD", "1")
    code = ("-c", "import os; print(os.environ['LAYERCAST_NO_OFFLOAD'], end='')")
    assert (runs.python(*code), runs.python(*code, offload=False)) == ("", "1")


def test_a_system_without_offload_has_no_such_bare_loop(monkeypatch):
    monkeypatch.setattr(bare_loop, "_UDP_GRO", 9999)
    assert bare_loop.offloaded_packets_a_cpu_second(100) is None
