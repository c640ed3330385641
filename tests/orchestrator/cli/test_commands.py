import json
import os
import pty
import signal
import subprocess

import pytest

from layercast.orchestrator.planning.schemes.table import SCHEMES
from support.processes import COMMAND, eventually, is_running, layercast, layercast_json, slow_run

GOOD = 'layers = 1\nsource = "s"\nreceivers = ["r"]\nlinks = [\n{from = "s", to = "r"},\n]\n'


def test_run_prints_a_readable_result():
    done = layercast("run", "butterfly", "--size", "100kB", "--links")
    assert (done.returncode, done.stderr) == (0, "")
    for words in ("min-cut", "goodput", "Happy nodes 100.0%", "encode", "All bytes verified"):
        assert words in done.stdout


def test_json_has_the_promised_keys():
    assert layercast_json("inspect", "butterfly").items() >= {"nodes": 7, "links": 9}.items()
    planned = layercast_json("plan", "butterfly", fresh=True)
    assert planned["receivers"]["r1"] == {
        "min_cut": 2,
        "min_cut_before_orientation": None,
        "planned": 2,
        "max_flow_mbit_s": None,
        "layers_that_fit": None,
    }
    result = layercast_json("run", "butterfly", "--size", "1kB")
    assert result["ok"] and result["requests"] == planned["requests"]
    assert result["receivers"]["r1"].items() >= {"layers": 2, "verified": True}.items()
    assert result["links"][0].keys() >= {"from", "to", "capacity", "data_packets", "repair_packets"}
    assert result["seconds"].keys() >= {"startup", "transfer"}
    assert result["nodes"]["s"]["pid"] > 0


@pytest.mark.parametrize(
    ("text", "arguments", "words"),
    [
        (GOOD.replace("},", '},\n{from = "r", to = "s"},'), (), "net.toml:6: link 2 (r -> s)"),
        (GOOD.replace('["r"]', '["q"]'), (), 'receiver "q" is not a node'),
        (GOOD.replace('"r"}', '"r", capacity = -1}'), (), "net.toml:5: link 1 (s -> r): capacity"),
        (GOOD.replace("layers", "layres"), (), 'did you mean "layers"'),
        (GOOD, ("--layer", "nowhere.bin"), "--layer nowhere.bin: No such file"),
        (GOOD, ("--layer", "."), "not a regular file"),
        (GOOD, ("--layer", "net.toml", "--layer", "net.toml"), "add --layers 2"),
        (GOOD, ("--symbol-size", "1500"), "but a datagram holds 1,472"),
        (GOOD, ("--size", "4 parsecs"), "--size"),
        (GOOD, ("--size", "900000GB"), "not enough disk space"),
        (GOOD, ("--kernel", "abacus"), "choose from"),
        (GOOD, ("--seed", "-1"), "--seed"),
        (GOOD, ("--out", "net.toml"), "--out net.toml"),
    ],
)
def test_bad_input_exits_2_with_its_cause_and_place(tmp_path, text, arguments, words):
    (tmp_path / "net.toml").write_text(text)
    done = layercast("run", "net.toml", *arguments, cwd=tmp_path)
    assert (done.returncode, done.stdout) == (2, "")
    assert words in done.stderr and "Traceback" not in done.stderr


def test_names_are_not_read_as_markup(tmp_path):
    (tmp_path / "net.toml").write_text(GOOD.replace('"r"', '"[/bold]:smile:"'))
    for command in ("inspect", "plan"):
        assert "[/bold]:smile:" in layercast(command, tmp_path / "net.toml").stdout


def test_modules_in_the_working_folder_are_not_imported(tmp_path):
    for name in ("nodes", "trio", "numpy"):
        (tmp_path / f"{name}.py").write_text("raise SystemExit(9)")
    assert layercast_json("run", "butterfly", "--size", "1", cwd=tmp_path, fresh=True)["ok"]


def test_progress_shows_on_a_terminal():
    ours, theirs = pty.openpty()
    command = [COMMAND, "run", "butterfly", "--size", "100kB", "--rate", "1Mbit"]
    environment = {**os.environ, "TERM": "xterm"}
    with subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=theirs, env=environment):
        os.close(theirs)
        shown = b""
        with os.fdopen(ours, "rb", buffering=0) as terminal:
            try:
                while chunk := terminal.read(4096):
                    shown += chunk
            except OSError:
                pass  # how Linux says that the other end has closed
    assert b"sending" in shown and b"%" in shown


@pytest.mark.parametrize("ending", [signal.SIGINT, signal.SIGTERM])
def test_an_interrupted_run_exits_130_and_leaves_nothing(tmp_path, ending):
    with slow_run(tmp_path / "out") as (process, host, nodes):
        process.send_signal(ending)
        _, errors = process.communicate(timeout=30)
    assert process.returncode == 130 and "Traceback" not in errors
    assert len(nodes) == 7 and not any(map(is_running, [host, *nodes]))
    assert not any((tmp_path / "scratch").iterdir())
    assert not any((tmp_path / "out").glob("received/*/*.bin"))


def test_nodes_exit_when_the_orchestrator_is_killed(tmp_path):
    with slow_run(tmp_path / "out") as (process, host, nodes):
        os.kill(nodes[2], signal.SIGSTOP)
        process.kill()
        assert eventually(lambda: not any(map(is_running, [host, *nodes])), 30)
    assert not any((tmp_path / "scratch").iterdir())


def test_several_schemes_run_side_by_side(tmp_path):
    schemes = [word for name in SCHEMES for word in ("--scheme", name)]
    done = layercast("run", "three-layers", *schemes, "--size", "100kB", "--out", tmp_path)
    assert done.returncode == 0, done.stderr
    assert done.stdout.splitlines()[2].split() == ["receiver", "its", "min-cut", *SCHEMES]
    runs = json.loads((tmp_path / "result.json").read_text())["runs"]
    plans = layercast_json("plan", "three-layers", *schemes, fresh=True)["plans"]
    for name in SCHEMES:
        assert runs[name] == json.loads((tmp_path / name / "result.json").read_text())
        assert runs[name]["rate_percent"] == plans[name]["rate_percent"]
    assert layercast("run", "butterfly", "--out", tmp_path, "--overwrite").returncode == 0
    assert not (tmp_path / "steiner").exists()


def test_flooding_between_processes_in_another_field():
    sequential = layercast_json("plan", "random-25", fresh=True)
    result = layercast_json(
        "run", "random-25", "--schedule", "flooding", "--field", "11", "--size", "50kB"
    )
    assert result["requests"] == sequential["requests"]
    assert result["messages"] > sequential["messages"]
    assert 0 < result["seconds"]["convergence"] <= result["seconds"]["negotiation"]


def test_export_advises_its_own_name_for_the_input_format(tmp_path):
    (tmp_path / "net.odd").write_text("a b\n")
    assert "--input-format" in layercast("export", tmp_path / "net.odd").stderr
