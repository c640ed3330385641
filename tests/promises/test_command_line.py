"""A script that calls the commands, and reads their JSON and exit status, keeps working."""

import json
import os
import shutil
import signal

import pytest
from typer.testing import CliRunner

from layercast.orchestrator.benchmarks import benching
from layercast.orchestrator.benchmarks.result import Network
from layercast.orchestrator.cli.app import app
from support.clips import write_clip
from support.pins import STORED, assert_kept, of_fields, of_json
from support.processes import layercast, slow_run
from support.stand_ins import provide

INVOCATIONS = {
    "inspect": "inspect undirected.toml",
    "list": "list butterfly",
    "export": "export every-key.toml",
    "generate": "generate --nodes 4 --trial 1",
    "plan": "plan constrained --scheme complaint",
    "plan-events": "plan every-key.toml",
    "plan-comparison": "plan undirected.toml --scheme min-req --scheme optimal",
    "run-events": "run every-key.toml --size 400kB --duration 2s",
    "run-image": "run undirected.toml --image photo.jpg --pcap packets.pcap",
    "run-video": "run undirected.toml --video clip.mp4 --deadline 2s",
    "run-comparison": "run butterfly --size 1kB --scheme complaint --scheme steiner",
    "run-duplex": "run undirected.toml --duplex --layer-units 1,2 --layers 2 --size 9kB "
    "--clock virtual --rate 9Mbit --duration 100ms",
    "run-h264": "run undirected.toml --video clip.mp4 --codec h264 --clock virtual",
    "run-live": "run butterfly --stream base.bin --stream better.bin --sink r1=sunk.bin",
    "plan-rates": "plan viewers",
    "run-rates": "run viewers --duration 1s --code systematic --clock virtual",
    "sweep-quality": "sweep --network 0.3.0/rated.toml --vary code=dense,systematic "
    "--duration 200ms --trials 2 --scheme min-cut --workers 1",
    "report": "report run",
    "sweep": "sweep --nodes 8 --receivers 3 --trials 5 --scheme min-cut --workers 1",
    "sweep-vary": "sweep --network butterfly --vary loss=0%,5% --rate 10Mbit --duration 100ms "
    "--size 40kB --trials 2 --scheme min-cut --workers 1",
}


def of_command(name, command):
    yield name
    arguments = [each for each in command.params if each.param_type_name == "argument"]
    yield from (f"{name} takes {each.name} at {place}" for place, each in enumerate(arguments))
    for each in command.params:
        if each.required:
            yield f"{name} requires {each.name}"
        for flag in () if each in arguments else (*each.opts, *each.secondary_opts):
            yield f"{name} {flag} takes {'no' if each.is_flag else 'a'} value"
            yield f"{name} {flag} defaults to {each.default}"
            if each.multiple:
                yield f"{name} {flag} repeats"


def test_commands_and_flags_are_kept(commands):
    assert_kept("flags", (line for each in commands.items() for line in of_command(*each)))
    assert layercast("--version").stdout.startswith("layercast ")


@pytest.mark.parametrize("case", INVOCATIONS)
def test_json_keys_are_kept(case, tmp_path):
    shutil.copytree(STORED, tmp_path, dirs_exist_ok=True)
    if "--video" in INVOCATIONS[case]:
        write_clip(tmp_path / "clip.mp4", frames=4)
    provide(INVOCATIONS[case], tmp_path)
    done = layercast(*INVOCATIONS[case].split(), "--json", cwd=tmp_path)
    assert done.stdout, done.stderr
    printed = json.loads(done.stdout)
    assert_kept(f"json-{case}", of_json(printed))
    # A live stream may fall behind on a busy machine, and its keys are the same.
    assert done.returncode == (0 if printed.get("ok", True) else 1)


@pytest.mark.usefixtures("commands")
def test_the_json_keys_of_bench_are_kept(monkeypatch):
    # Peers and whole runs are slow, so the keys of the runs come from their class.
    monkeypatch.setattr(benching, "PEERS", {"ISA-L": list})
    words = "bench --only coding --field 8 --symbols 16 --symbol-size 1024 --repeats 1 --json"
    printed = json.loads(CliRunner().invoke(app, words.split()).stdout)
    assert_kept("json-bench", [*of_json(printed), *of_fields(".network", Network)])


@pytest.mark.parametrize("words", ["run nowhere", "plan butterfly --seed -1", "sweep --unknown"])
def test_bad_input_exits_with_2(words):
    assert layercast(*words.split()).returncode == 2


def test_a_failed_run_exits_with_1_and_still_prints_json(tmp_path):
    with slow_run(tmp_path / "out") as (process, _, nodes):
        os.kill(nodes[0], signal.SIGKILL)
        printed, _ = process.communicate(timeout=60)
    assert process.returncode == 1
    assert json.loads(printed)["ok"] is False


def test_an_interrupted_run_exits_with_130(tmp_path):
    with slow_run(tmp_path / "out") as (process, _, _):
        process.send_signal(signal.SIGINT)
        assert process.wait(60) == 130
