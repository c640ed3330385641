"""--overwrite deletes only what a result of ours lists, and no other file is written over."""

import json
import os
import shutil
import signal
from concurrent.futures import ThreadPoolExecutor

import pytest

from layercast.orchestrator import InputError, compare, report, run, sweep
from layercast.orchestrator.benchmarks import benching
from layercast.orchestrator.experiments import plots
from layercast.orchestrator.results.claim import claimed
from layercast.orchestrator.results.folder import QUALITY, TABLES, UNFINISHED
from support.clips import write_clip
from support.pins import STORED
from support.processes import eventually, is_running, layercast, slow_run
from support.stand_ins import provide

MINE = b"mine"
PAIR = ["min-cut", "steiner"]
PLOT = "layers-3-nodes-6-receivers-2-by-scheme.png"
AROUND = {"original.jpg", "received/notes", "received/r1/notes", "received/x/layer-1.bin"}


def put(folder, *names):
    for name in names:
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_bytes(MINE)


def contents(folder):
    files = (file for file in folder.rglob("*") if file.is_file())
    return {file.relative_to(folder).as_posix(): file.read_bytes() for file in files}


def mine(folder):
    return {name for name, content in contents(folder).items() if content == MINE}


def edit(folder, **changes):
    file = folder / "result.json"
    file.write_text(json.dumps(json.loads(file.read_bytes()) | changes))


def without_lists(folder):
    """As release 0.1.0 wrote it."""
    for file in folder.rglob("result.json"):
        result = json.loads(file.read_bytes())
        for each in (result, *result.get("runs", {}).values()):
            del each["files"]
        for name in (*TABLES, *QUALITY):
            file.with_name(name).unlink(missing_ok=True)
        file.write_text(json.dumps(result))


def running(out, **options):
    return run("butterfly", **{"size": 10, "out": out, "overwrite": True} | options)


def comparing(out, **options):
    return compare("butterfly", PAIR, **{"size": 10, "out": out, "overwrite": True} | options)


def sweeping(out, **options):
    small = {"nodes": 6, "receivers": 2, "trials": 2, "schemes": "min-cut", "overwrite": True}
    with ThreadPoolExecutor(1) as executor:
        return sweep(**small | options, executor=executor, out=out)


def benchmarking(out, overwrite=True, progress=lambda *_: None):
    shape = {"fields": [8], "symbols": [4], "symbol_sizes": [64], "kernels": ["numpy"]}
    rest = {"only": "coding", "size": "1kB", "repeats": 1, "seed": 1}
    return benching.bench(**shape, **rest, out=out, overwrite=overwrite, progress=progress)


COMMANDS = [running, comparing, sweeping, benchmarking]


@pytest.fixture(autouse=True)
def _no_peers(monkeypatch):
    monkeypatch.setattr(benching, "PEERS", {})


@pytest.fixture(scope="module")
def original(tmp_path_factory):
    running(folder := tmp_path_factory.mktemp("run"))
    return folder


@pytest.fixture
def earlier(original, tmp_path):
    return shutil.copytree(original, tmp_path / "out")


def assert_refused(command, folder, words, **options):
    def progress(stage, done):
        pytest.fail("the work began")

    before = contents(folder.parent)
    with pytest.raises(InputError, match=words) as refusal:
        command(folder, progress=progress, **options)
    assert contents(folder.parent) == before
    return str(refusal.value)


def clear(folder):
    with claimed(folder) as claim:
        claim.check((), overwrite=True)
        claim.clear()


def interrupting(at):
    def progress(stage, done):
        if stage.startswith(at):
            raise KeyboardInterrupt

    return progress


@pytest.mark.parametrize("command", COMMANDS)
def test_a_result_lists_what_it_wrote_and_the_users_files_outlive_it(tmp_path, command):
    own = {*AROUND, "result.json.part", "report.html.part", "layers-9-by-me.png", "steiner/notes"}
    put(tmp_path, *own)
    for overwrite in (False, True):
        result = command(tmp_path, overwrite=overwrite)
        assert result.ok and set(result.files) == contents(tmp_path).keys() - own
        assert json.loads((tmp_path / "result.json").read_bytes()) == result.to_json()
    without_lists(tmp_path)
    clear(tmp_path)
    assert contents(tmp_path) == dict.fromkeys(own, MINE)


@pytest.mark.parametrize("kind", ["image", "video"])
def test_pictures_are_listed_and_the_users_original_is_not_written_over(tmp_path, kind):
    out, file = tmp_path / "out", tmp_path / {"image": "photo.jpg", "video": "clip.mp4"}[kind]
    provide("photo.jpg", tmp_path)
    write_clip(tmp_path / "clip.mp4", frames=4)
    assert set(running(out, size=None, **{kind: file}).files) == contents(out).keys()
    assert_refused(running, out, "delete the input", size=None, image=out / "original.jpg")
    without_lists(out)
    clear(out)
    assert not any(out.iterdir())
    put(out, "original.jpg")
    assert_refused(running, out, "original.jpg is already there", size=None, **{kind: file})


@pytest.mark.parametrize(
    ("command", "name"),
    [
        *((command, "result.json") for command in COMMANDS),
        (running, "report.html"),
        (running, "report.html/inside"),
        (running, "received"),
        (running, "received/r1"),
        (running, "received/r2/layer-2.bin"),
        (running, "received/r2/layer-1.bin.partial"),
        (running, UNFINISHED),
        (comparing, "report.html"),
        (comparing, "steiner"),
        (comparing, "steiner/result.json"),
        (comparing, "steiner/received/r1/layer-1.bin"),
        (sweeping, "points.csv"),
        (sweeping, "checkpoint.jsonl"),
        (sweeping, PLOT),
        (benchmarking, "bench.png"),
    ],
)
@pytest.mark.parametrize("overwrite", [False, True])
def test_a_name_that_we_did_not_make_is_refused(tmp_path, command, name, overwrite):
    put(tmp_path / "out", name)
    words = f"{name.removesuffix('/inside')} is already there"
    message = assert_refused(command, tmp_path / "out", words, overwrite=overwrite)
    assert "move it away" in message and "--overwrite" not in message


def test_a_refusal_leaves_the_earlier_result_whole(earlier):
    put(earlier, "steiner/received/r2/layer-1.bin")
    assert_refused(comparing, earlier, "no earlier result lists it")


@pytest.mark.parametrize(
    "change",
    [
        {"files": ["../outside"]},
        {"files": ["received/../../outside"]},
        {"files": ["ABSOLUTE"]},
        {"files": ["a\0"]},
        {"files": ["\ud800"]},
        {"files": ["x" * 999]},
        {"files": [""]},
        {"files": "report.html"},
        {"files": [3]},
        {"receivers": {"r1": {"folder": ".."}}},
        {"receivers": 3},
        {"format_version": 2},
        {"format_version": "1"},
    ],
)
def test_a_result_that_cannot_be_trusted_is_refused(earlier, tmp_path, change):
    put(tmp_path, "outside")
    edit(earlier, **json.loads(json.dumps(change).replace("ABSOLUTE", str(tmp_path / "outside"))))
    assert_refused(running, earlier, "never replaced|too long")


def test_an_old_result_cannot_lead_outside_either(earlier, tmp_path):
    put(tmp_path, "outside")
    without_lists(earlier)
    edit(earlier, media={"kind": "image", "original": "../outside"})
    assert_refused(running, earlier, "not a path inside")


def test_links_are_never_followed(earlier, tmp_path):
    put(tmp_path / "far", "layer-1.bin", "page")
    shutil.rmtree(earlier / "received/r1")
    (earlier / "received/r1").symlink_to(tmp_path / "far")
    (earlier / "report.html").unlink()
    (earlier / "report.html").symlink_to(tmp_path / "far/page")
    assert_refused(running, earlier, "received/r1 is already there")
    clear(earlier)
    assert mine(tmp_path / "far") == {"layer-1.bin", "page"}
    (earlier / "received/r1").unlink()
    (earlier / "report.html").symlink_to(tmp_path / "nowhere")
    assert_refused(running, earlier, "report.html is already there")


def test_the_folder_itself_may_be_a_link(earlier, tmp_path):
    (tmp_path / "link").symlink_to(earlier)
    assert running(tmp_path / "link").ok


def test_a_listed_name_that_became_a_folder_is_kept(earlier):
    (earlier / "report.html").unlink()
    put(earlier, "report.html/notes")
    clear(earlier)
    assert mine(earlier) == {"report.html/notes"}


@pytest.mark.parametrize("name", ["run", "video", "comparison", "sweep"])
def test_a_result_of_the_release_is_replaced(tmp_path, name):
    out = shutil.copytree(STORED / name, tmp_path / name)
    put(out, "received/notes")
    assert {*running(out).files, "received/notes"} == contents(out).keys()


def test_a_comparison_is_cleared_whatever_its_schemes_are_called(earlier, tmp_path):
    out, stored = tmp_path / "all", json.loads((earlier / "result.json").read_bytes())
    shutil.copytree(earlier, out / "home-made")
    shutil.copytree(earlier, out / "steiner")  # a run of its own, which nothing here lists
    whole = {"format_version": 1, "ok": True, "failures": [], "runs": {"home-made": stored}}
    (out / "result.json").write_text(json.dumps(whole))
    clear(out)
    assert contents(out) == {f"steiner/{name}": c for name, c in contents(earlier).items()}


@pytest.mark.parametrize("is_old", [False, True])
def test_a_failed_runs_files_are_cleared(tmp_path, is_old):
    with slow_run(out := tmp_path / "out") as (process, _, nodes):
        os.kill(nodes[-1], signal.SIGKILL)
        process.communicate(timeout=60)
    assert process.returncode == 1 and any(out.glob("received/*/layer-1.bin.*"))
    if is_old:
        without_lists(out)
    clear(out)
    assert not any(out.iterdir())


def test_a_live_run_is_not_disturbed_and_a_killed_one_can_be_replaced(tmp_path):
    with slow_run(out := tmp_path / "out") as (process, host, nodes):
        with pytest.raises(InputError, match="is writing there"):
            running(out)
        process.kill()
        eventually(lambda: not any(map(is_running, [host, *nodes])))
    put(out, *AROUND)
    assert_refused(running, out, "did not finish.*--overwrite", overwrite=False)
    assert {*running(out).files, *AROUND} == contents(out).keys()


def test_ctrl_c_removes_only_what_the_run_made(tmp_path):
    put(tmp_path, *AROUND)
    with pytest.raises(KeyboardInterrupt):
        running(tmp_path, progress=interrupting("verifying"))
    assert contents(tmp_path).keys() == AROUND and not (tmp_path / "received/r2").exists()


def test_an_interrupted_comparison_keeps_its_finished_runs_until_overwritten(tmp_path):
    with pytest.raises(KeyboardInterrupt):
        comparing(tmp_path, progress=interrupting("steiner: verifying"))
    assert (tmp_path / "min-cut/result.json").exists() and not (tmp_path / "steiner").exists()
    clear(tmp_path)
    assert not any(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("command", "name"),
    [(running, "report.html"), (sweeping, "points.csv"), (benchmarking, "bench.png")],
)
def test_a_file_that_appears_during_the_work_is_kept(tmp_path, command, name):
    result = command(out := tmp_path / "out", progress=lambda *_: put(out, name))
    assert not result.ok and "has appeared" in result.failures[0]
    assert_refused(command, out, f"{name} is already there")
    assert mine(out) == {name}


def test_a_sweep_that_stopped_while_saving_resumes(tmp_path, monkeypatch):
    def full(*arguments):
        raise OSError(28, "No space left on device")

    with monkeypatch.context() as patch:
        patch.setattr(plots, "draw", full)
        assert not sweeping(tmp_path).ok
    assert "100%" in sweeping(tmp_path, overwrite=False).notes[0]
    (tmp_path / "result.json").unlink()
    assert set(sweeping(tmp_path, overwrite=False).files) == contents(tmp_path).keys()


@pytest.mark.parametrize("content", ["", '{"format_ver'])
def test_a_checkpoint_that_was_cut_in_its_first_line_is_ours(tmp_path, content):
    (tmp_path / "checkpoint.jsonl").write_text(content)
    assert sweeping(tmp_path, overwrite=False).ok


def test_report_replaces_our_page_and_not_the_users(earlier):
    without_lists(earlier)
    put(earlier, "report.html.part")
    report(earlier)
    put(earlier, "report.html")
    with pytest.raises(InputError, match="did not draw it"):
        report(earlier)
    assert mine(earlier) == {"report.html", "report.html.part"}


def test_a_named_capture_is_replaced_but_a_derived_one_only_if_it_is_ours(tmp_path):
    put(tmp_path, "all.pcap", "all-steiner.pcap", "layercast.lua")
    pcap = tmp_path / "all.pcap"
    assert_refused(comparing, tmp_path / "out", "all-steiner.pcap is already there", pcap=pcap)
    assert running(None, pcap=pcap).ok
    ours = pcap.read_bytes()
    (tmp_path / "all-steiner.pcap").write_bytes(ours[:52] + bytes([192, 168, 0, 1]) + ours[56:])
    assert_refused(comparing, tmp_path / "out", "not a capture by Layercast", pcap=pcap)
    (tmp_path / "all-steiner.pcap").write_bytes(ours)
    assert comparing(None, pcap=pcap).ok
    assert mine(tmp_path) == {"layercast.lua"}


def test_a_capture_takes_no_name_of_an_input_or_of_the_result(tmp_path):
    put(tmp_path, "layer")
    layers = {"size": None, "layer_files": [tmp_path / "layer"] * 2}
    assert_refused(running, tmp_path / "out", "the input", pcap=tmp_path / "layer", **layers)
    assert_refused(running, tmp_path / "out", "needs that name", pcap=tmp_path / "out/received")


@pytest.mark.parametrize(
    "words",
    [
        "plan net.toml --draw link.svg",
        "run net.toml --pcap net.toml",
        "run out/net.toml --out out",
    ],
)
def test_no_command_replaces_its_topology(earlier, tmp_path, words):
    for folder in (tmp_path, earlier):
        shutil.copy(STORED / "undirected.toml", folder / "net.toml")
    (tmp_path / "link.svg").symlink_to("net.toml")
    edit(earlier, files=["net.toml"])
    before = contents(tmp_path)
    done = layercast(*words.split(), "--overwrite", cwd=tmp_path)
    assert done.returncode == 2 and "the input" in done.stderr
    assert contents(tmp_path) == before


@pytest.mark.parametrize(
    "words",
    ["export butterfly --out a.toml", "generate --out a.toml", "plan butterfly --draw a.svg"],
)
def test_a_file_that_is_named_exactly_is_replaced(tmp_path, words):
    put(tmp_path, words.split()[-1])
    assert layercast(*words.split(), "--overwrite", cwd=tmp_path).returncode == 0
    assert not mine(tmp_path)


def test_files_that_have_lost_their_list_can_be_moved_away_in_one_step(earlier):
    for name in ("result.json", "report.html", *TABLES):
        (earlier / name).unlink(missing_ok=True)
    assert_refused(running, earlier, "4 names.*move received/ away")


def test_export_may_rewrite_a_topology_in_place(tmp_path):
    assert layercast("export", "butterfly", "--out", "net.toml", cwd=tmp_path).returncode == 0
    words = "export net.toml --layers 3 --out net.toml --overwrite"
    assert layercast(*words.split(), cwd=tmp_path).returncode == 0
    assert "layers = 3" in (tmp_path / "net.toml").read_text()
