import csv
import json
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from dataclasses import FrozenInstanceError, replace

import pytest

from layercast.orchestrator import InputError, run, sweep
from layercast.orchestrator.emulation import run as running
from layercast.orchestrator.experiments.sweep import field_models
from layercast.orchestrator.options.ranges import numbers
from layercast.orchestrator.planning.schemes import optimal_program

SMALL = {"nodes": 10, "receivers": 4, "trials": 50, "schemes": ["min-cut", "pt2pt"]}


def in_threads(**settings):
    with ThreadPoolExecutor(2) as executor:
        return sweep(**SMALL | settings, executor=executor)


def interrupt(out, **settings):
    def progress(stage, done):
        if done > 0.5:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        in_threads(out=out, progress=progress, **settings)
    return out / "checkpoint.jsonl"


def test_any_workers_and_any_executor_give_the_same_numbers():
    assert sweep(**SMALL, workers=1) == sweep(**SMALL, workers=3) == in_threads()


def test_a_point_does_not_depend_on_what_else_is_swept():
    alone = in_threads(schemes="min-cut", fields=8).points
    among = in_threads(nodes="6,10", schemes="min-req,min-cut", fields="infinite,8").points
    assert set(alone) < set(among)
    assert in_threads(schemes="min-cut", fields=8, seed=2).points != alone


def test_only_pushback_is_repeated_for_each_field_and_schedule():
    points = in_threads(layers=2, fields="pattern,inf", schedules="sequential,flooding").points
    assert [point.scheme for point in points] == 4 * ["min-cut"] + ["pt2pt"]
    assert len({point.happy_percent for point in points[:4]}) == 1
    assert points[4].field is points[4].schedule is None
    with pytest.raises(FrozenInstanceError):
        points[0].trials = 1


def test_values_come_singly_in_lists_and_in_ranges():
    assert numbers("--nodes", ["30,5", "10..35:10", 7], 2, 99) == (5, 7, 10, 20, 30)
    assert numbers("--nodes", range(2, 5), 2, 99) == numbers("--nodes", "2..4", 2, 99)
    assert field_models(["pattern,2..3", "inf"]) == (2, 3, "infinite", "pattern")


def test_sizes_with_too_many_receivers_are_left_out_with_a_note():
    result = in_threads(nodes="4,10", trials=1)
    assert {point.nodes for point in result.points} == {10}
    assert "left out 1 of 2" in result.notes[0]


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"nodes": "ten"}, "--nodes: 'ten'"),
        ({"nodes": 10.5}, "--nodes: '10.5'"),
        ({"nodes": "50..10"}, "must rise"),
        ({"nodes": "10..50:0"}, "must rise"),
        ({"nodes": "2..99999"}, "more than 1,000 values"),
        ({"nodes": []}, "at least one"),
        ({"receivers": 10}, "--receivers must be at most 9"),
        ({"layers": 17}, "--layers"),
        ({"fields": 0}, "--field"),
        ({"fields": "huge"}, "--field: 'huge'"),
        ({"fields": "pattern"}, "two layers"),
        ({"fields": "infinite", "emulate": True}, "number of bits"),
        ({"schemes": "mincut"}, "did you mean min-cut"),
        ({"schedules": "flood"}, "did you mean flooding"),
        ({"trials": 0}, "--trials"),
        ({"seed": -1}, "--seed"),
        ({"workers": 0}, "--workers"),
        ({"size": "1MB"}, "needs --emulate"),
        ({"size": "big", "emulate": True}, "--size"),
    ],
)
def test_bad_settings_are_named_before_anything_is_touched(tmp_path, settings, message):
    (tmp_path / "result.json").write_text("earlier")
    with pytest.raises(InputError, match=message):
        sweep(**SMALL | settings, out=tmp_path, overwrite=True)
    assert [path.read_text() for path in tmp_path.iterdir()] == ["earlier"]


def test_the_folder_holds_json_csv_and_plots_and_is_replaced_only_if_asked(tmp_path):
    result = in_threads(nodes="8,10", out=tmp_path)
    assert json.loads((tmp_path / "result.json").read_text()) == result.to_json()
    rows = list(csv.DictReader((tmp_path / "points.csv").read_text().splitlines()))
    assert float(rows[3]["rate_low"]) == round(result.points[3].rate_low, 3)
    assert result.plots == ("layers-3-receivers-4-by-nodes.png",)
    with pytest.raises(InputError, match="--overwrite"):
        in_threads(nodes="8,10", out=tmp_path)
    (tmp_path / "mine.png").touch()
    again = in_threads(trials=1, out=tmp_path, overwrite=True)
    assert {path.name for path in tmp_path.glob("*.png")} == {"mine.png", *again.plots}


@pytest.mark.parametrize("overwrite", [False, True])
def test_a_sweep_resumes_past_a_torn_line_to_the_same_numbers(tmp_path, overwrite):
    checkpoint = interrupt(tmp_path)
    whole = checkpoint.read_bytes()
    checkpoint.write_bytes(whole + b'{"shape":[10,')
    result = in_threads(out=tmp_path, overwrite=overwrite)
    assert result.points == in_threads().points and "resumed" in result.notes[0]
    assert checkpoint.read_bytes().startswith(whole)
    assert len([json.loads(line) for line in checkpoint.read_text().splitlines()]) == 4


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('"seed":1', '"seed":7', "begun with seed 7, not 1"),
        ('"format_version":1', '"format_version":2', "format version 2"),
        ('"sums"', '"sms"', r"checkpoint.jsonl:2: damaged"),
    ],
)
def test_a_checkpoint_that_does_not_fit_is_refused_and_kept(tmp_path, old, new, message):
    checkpoint = interrupt(tmp_path)
    checkpoint.write_text(text := checkpoint.read_text().replace(old, new))
    with pytest.raises(InputError, match=message):
        in_threads(out=tmp_path)
    assert checkpoint.read_text() == text


def test_two_sweeps_cannot_share_a_folder(tmp_path):
    with pytest.raises(InputError, match="another sweep"):
        in_threads(out=tmp_path, progress=lambda *_: in_threads(out=tmp_path))


def test_emulated_trials_verify_what_the_plans_promise():
    settings = {"nodes": 6, "receivers": 3, "layers": 2, "trials": 1, "schemes": "min-cut,steiner"}
    emulated = sweep(**settings, emulate=True, size="5kB")
    planned = in_threads(**settings)
    assert emulated.ok
    assert [p.rate_percent for p in emulated.points] == [p.rate_percent for p in planned.points]


def test_a_failed_run_fails_the_sweep_and_names_its_network(monkeypatch):
    def failing(*arguments, **settings):
        result = run(*arguments, **settings)
        empty = {name: replace(each, layers=0) for name, each in result.receivers.items()}
        return replace(result, ok=False, failures=("n1 died",), receivers=empty)

    monkeypatch.setattr(running, "run_trial", failing)
    result = in_threads(nodes=3, receivers=1, trials=1, schemes="min-cut", emulate=True)
    assert not result.ok and result.points[0].rate_percent == 0
    assert result.failures[0].endswith("--seed 1 --trial 1`: n1 died")


def test_emulated_trials_go_side_by_side_and_so_report_no_times(monkeypatch):
    both = threading.Barrier(2, timeout=20)

    def together(topology, **settings):
        both.wait()
        return run(topology, **settings | {"clock": "virtual"})

    monkeypatch.setattr(running, "run_trial", together)
    result = in_threads(nodes=3, receivers=1, trials=2, schemes="min-cut", emulate=True)
    assert (result.ok, result.notes, result.times) == (True, (), ())
    assert result.points[0].link_packets is None


def request(node):
    raise ValueError("no idea")


def test_a_faulty_scheme_stops_a_planned_sweep_as_bad_input():
    with pytest.raises(InputError, match="no idea"):
        in_threads(schemes=request)


def test_runs_that_cannot_start_score_nothing_and_are_listed_by_trial(tmp_path):
    settings = {"nodes": 4, "receivers": 2, "trials": 2, "schemes": request, "fields": "4,8"}
    interrupt(tmp_path, **settings, emulate=True)
    result = in_threads(**settings, emulate=True, out=tmp_path)
    assert [(point.trials, point.rate_percent) for point in result.points] == [(2, 0)] * 2
    assert [text.partition("--trial ")[2][0] for text in result.failures] == list("1122")
    assert result.failures == in_threads(**settings, emulate=True).failures


def test_a_script_needs_no_main_guard_may_use_a_thread_and_imports_little(tmp_path):
    script = tmp_path / "script.py"
    script.write_text(
        "import sys, threading\n"
        "import layercast.orchestrator.cli\n"
        "from layercast.orchestrator import sweep\n"
        "print(sorted({'numpy', 'matplotlib', 'multiprocessing', 'highspy'} & set(sys.modules)))\n"
        f"thread = threading.Thread(target=lambda: print(sweep(**{SMALL}).ok))\n"
        "thread.start()\n"
        "thread.join()\n"
    )
    done = subprocess.run([sys.executable, script], capture_output=True, text=True, timeout=120)
    assert (done.stdout, done.stderr) == ("[]\nTrue\n", "")


def test_complaint_lies_between_min_cut_and_the_optimum():
    result = in_threads(
        nodes=25, receivers=9, trials=8, schemes=["min-cut", "complaint", "optimal"]
    )
    least, between, most = (point.rate_percent for point in result.points)
    assert result.ok
    assert least <= between <= most
    assert least < most


def test_an_optimum_that_is_not_proved_fails_the_sweep(monkeypatch):
    monkeypatch.setattr(optimal_program, "MOST_VARIABLES", 0)
    result = in_threads(nodes=25, receivers=9, trials=8, schemes="optimal")
    assert not result.ok
    assert result.failures[0].startswith("optimal failed on `layercast generate")
    assert "not proved optimal" in result.failures[0]
