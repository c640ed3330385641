import os
import signal
import subprocess
from contextlib import contextmanager

import pytest

from layercast.orchestrator import plan
from layercast.topologies import load
from support.processes import COMMAND, children, eventually, is_running, layercast, layercast_json

SIZES = ("--nodes", 20, "--receivers", 8, "--layers", 3, "--seed", 5)


@contextmanager
def long_sweep(out):
    """A sweep that has saved some work and is far from done: the process and its workers."""
    checkpoint = out / "checkpoint.jsonl"

    def lines():
        return checkpoint.read_text().count("\n") if checkpoint.exists() else 1

    before = lines()
    settings = ["--scheme", "pt2pt", "--trials", "10000000", "--workers", "2", "--out", out]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    with subprocess.Popen([COMMAND, "sweep", *settings], text=True, **pipes) as process:
        try:
            eventually(lambda: lines() > before and len(children(process.pid)) == 2)
            yield process, children(process.pid)
        finally:
            process.kill()


def test_generate_reproduces_a_trial_of_a_sweep(tmp_path):
    file = tmp_path / "trial.toml"
    seed = layercast_json("generate", *SIZES, "--trial", 1, "--out", file)["trial_seed"]
    points = layercast_json("sweep", *SIZES, "--trials", 1, "--field", 8)["points"]
    for point in points:
        planned = plan(file, scheme=point["scheme"], field=8, seed=seed)
        assert point["happy_percent"] == planned.happy_percent
        assert point["rate_percent"] == planned.rate_percent
    assert min(point["rate_percent"] for point in points) < 100


def test_generate_prints_a_topology_and_overwrites_only_if_asked(tmp_path):
    file = tmp_path / "random.toml"
    file.write_text(text := layercast("generate", *SIZES).stdout)
    assert (len(load(file).nodes), len(load(file).receivers)) == (20, 8)
    refused = layercast("generate", "--out", file)
    assert refused.returncode == 2 and "--overwrite" in refused.stderr
    assert file.read_text() == text
    assert layercast("generate", "--out", file, "--overwrite").returncode == 0
    assert len(load(file).nodes) == 25


def test_sweep_prints_a_table_of_the_papers_five_schemes():
    done = layercast("sweep", "--nodes", "6..7", "--nodes", 9, "--receivers", 2, "--trials", 2)
    assert (done.returncode, done.stderr) == (0, "")
    for scheme in ("min-cut", "min-req", "intra-layer", "steiner", "pt2pt"):
        assert done.stdout.count(scheme) == 3


@pytest.mark.parametrize(
    "command", ["generate --receivers 25", "sweep --nodes x", "paper --trials 0"]
)
def test_bad_input_exits_with_2_and_names_the_option(tmp_path, command):
    done = layercast(*command.split(), cwd=tmp_path)
    assert done.returncode == 2 and done.stderr.startswith(f"error: {command.split()[1]}")
    assert not list(tmp_path.iterdir())


def test_ctrl_c_exits_with_130_and_the_same_command_resumes(tmp_path):
    with long_sweep(tmp_path) as (process, workers):
        process.send_signal(signal.SIGINT)
        _, errors = process.communicate(timeout=60)
    assert process.returncode == 130 and "resumes" in errors and "Traceback" not in errors
    assert not any(map(is_running, workers))
    saved = (tmp_path / "checkpoint.jsonl").read_text()
    with long_sweep(tmp_path):
        lines = (tmp_path / "checkpoint.jsonl").read_text()
    assert lines.startswith(saved) and len(set(lines.split("\n"))) == len(lines.split("\n"))


def test_workers_end_when_the_parent_is_killed(tmp_path):
    with long_sweep(tmp_path) as (process, workers):
        process.kill()
        eventually(lambda: not any(map(is_running, workers)))


def test_a_killed_worker_is_named_and_leaves_no_finished_result(tmp_path):
    with long_sweep(tmp_path) as (process, workers):
        os.kill(workers[0], signal.SIGKILL)
        _, errors = process.communicate(timeout=60)
    assert process.returncode == 1 and f"worker {workers[0]} was killed" in errors
    assert not is_running(workers[1]) and not (tmp_path / "result.json").exists()


def test_paper_draws_six_figures_in_its_default_folder(tmp_path):
    result = layercast_json("paper", "--trials", 1, "--workers", 1, cwd=tmp_path)
    assert len(set(result["plots"])) == 6
    for name in result["plots"]:
        assert (tmp_path / "paper" / name).read_bytes().startswith(b"\x89PNG")
    assert {point["field"] for point in result["points"]} >= {None, 1, 12, "pattern", "infinite"}
    assert {point["schedule"] for point in result["points"]} == {None, "sequential", "flooding"}
