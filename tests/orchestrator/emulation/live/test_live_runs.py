import json
import os
import signal
import socket
import subprocess
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from hashlib import sha256
from random import Random

import pytest

from layercast.nodes.endpoints.tally import News
from layercast.orchestrator import InputError, compare, plan, repeat, run, sweep
from layercast.orchestrator.emulation.run import spare_topology
from layercast.orchestrator.reports import wording
from layercast.orchestrator.verification.ledger import Ledger
from layercast.topologies import Event, export
from support.networks import sketch
from support.processes import COMMAND, layercast

PAIR = sketch(1, "a b", "s-a s-b")


def port(stack):
    found = stack.enter_context(socket.socket(type=socket.SOCK_DGRAM))
    found.bind(("127.0.0.1", 0))
    found.settimeout(30)
    return found


def address_of(bound):
    return f"udp://127.0.0.1:{bound.getsockname()[1]}"


@contextmanager
def reading(*arguments, **options):
    """A command that has begun to read its input."""
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    with subprocess.Popen(
        [COMMAND, "run", *map(str, arguments), "--json"], **pipes, **options
    ) as process:
        try:
            assert b"reading the input" in process.stderr.readline()
            yield process
        finally:
            process.kill()


def test_a_fifo_and_standard_input_come_out_whole_across_lossy_links(tmp_path):
    layers = [Random(n).randbytes(size) for n, size in enumerate((300_000, 700_001))]
    fifo, out = tmp_path / "in", tmp_path / "out"
    os.mkfifo(fifo)
    sinks = [f"--sink=tv={tmp_path / name}" for name in "12"]
    given = ["three-layers", "--layers", 2, "--loss", "5%", "--stream", fifo, "--stream", "-"]
    with reading(*given, *sinks, "--out", out, stdin=subprocess.PIPE) as process:
        fifo.write_bytes(layers[0])
        result = json.loads(process.communicate(layers[1], timeout=60)[0])
    assert [(tmp_path / name).read_bytes() for name in "12"] == layers
    assert (result["ok"], result["live"]["ended_by"]) == (True, "input")
    digests = [sha256(layer).hexdigest() for layer in layers]
    assert [each["sha256"] for each in result["receivers"]["laptop"]["live"]] == digests
    assert [each["layers"] for each in result["receivers"].values()] == [1, 2, 2]
    assert "Verified" in (out / "report.html").read_text()
    assert not (out / "received").exists()
    with pytest.raises(InputError, match="live run"):
        repeat(out)


def test_datagrams_leave_as_they_are_decoded_and_ctrl_c_gives_a_full_result():
    with ExitStack() as stack:
        sink, taken = port(stack), port(stack)
        entry, address = taken.getsockname(), address_of(taken)
        taken.close()
        given = ["butterfly", "--layers", 1, "--stream", address, f"--sink=r1={address_of(sink)}"]
        process = stack.enter_context(reading(*given))
        for datagram in (b"first", b"", bytes(50_000), b"last"):
            sink.sendto(datagram, entry)
            assert sink.recv(65_535) == datagram
        process.send_signal(signal.SIGINT)
        result = json.loads(process.communicate(timeout=60)[0])
    assert (process.returncode, result["live"]["ended_by"]) == (0, "interrupt")
    assert result["receivers"]["r2"]["live"][0]["datagrams"] == 4
    assert result["receivers"]["r2"]["latency_seconds"]["median"] > 0


def test_a_sink_with_no_reader_stalls_nobody_and_its_loss_is_counted(tmp_path):
    data = Random(1).randbytes(12_000_000)
    (tmp_path / "in").write_bytes(data)
    for name in "ab":
        os.mkfifo(tmp_path / name)
    with ThreadPoolExecutor() as pool:
        sinks = {name: [tmp_path / name] for name in "ab"}
        read = pool.submit((tmp_path / "b").read_bytes)
        result = run(PAIR, stream=[tmp_path / "in"], sink=sinks)
    assert read.result() == data
    assert result.ok
    assert [each.verified for each in result.receivers.values()] == [False, True]
    assert result.receivers["a"].live[0].unread_bytes == len(data)
    assert list(wording.gaps(result.to_json())) == [
        "a lacks 12,000,000 of the 12,000,000 bytes of layer 1; "
        "12.0 MB found no reader at its sink."
    ]


def test_a_duration_ends_input_that_never_would_and_is_watched(tmp_path):
    os.mkfifo(tmp_path / "in")
    seen = []
    result = run(PAIR, stream=[tmp_path / "in"], duration="200ms", watch=seen.append)
    assert (result.ok, result.live.ended_by) == (True, "duration")
    assert list(seen[0]) == ["a", "b"]
    assert wording.conclusion([result.to_json()]).startswith("Nothing was sent")


@pytest.mark.parametrize(
    ("decoded", "fault"),
    [
        ([(0, (b"a",)), (1, (b"c", b"d"))], None),
        ([(0, (b"a", b"x"))], "generation 0 differs"),
        ([(1, (b"c",)), (0, (b"a",))], "generation 0 out of order"),
        ([(2, (b"e",))], "generation 2, which was never sent"),
    ],
)
def test_the_ledger_finds_what_was_not_sent_whichever_heartbeat_comes_first(decoded, fault):
    ledger = Ledger(plan(PAIR), ["early", "late"])
    ledger.decoded("early", News(decoded))
    ledger.sent(News([(0, (b"a", b"b")), (1, (b"c", b"d"))], releases=[0.0, 0.1]), 0.0)
    ledger.decoded("late", News(decoded))
    ledger.close()
    for account in ledger.accounts.values():
        assert fault in account.fault if fault else (account.fault, account.slots) == (None, 3)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"stream": ["-"], "clock": "virtual"}, "needs --clock real"),
        ({"stream": ["-"], "slowdown": 2}, "needs --clock real"),
        ({"cluster": "tcp://127.0.0.1:1"}, "cannot go with --cluster"),
        ({"size": "1MB"}, "--stream and --size"),
        ({"stream": ["in", "missing"]}, "add --layers 2"),
        ({"stream": ["missing"]}, "--stream missing: No such file"),
        ({"stream": ["."]}, "that is a folder"),
        ({"stream": ["udp://127.0.0.1:5000/live"]}, "write udp://HOST:PORT"),
        ({"stream": ["tcp://127.0.0.1:5000"]}, "only udp:// and rtp://"),
        ({"stream": ["camera:5000"]}, "No such file.*a port is udp://camera:5000"),
        ({"stream": ["pipe:1"]}, "is for output"),
        ({"stream": ["pipe:987"]}, "987 is not open for reading"),
        ({"sink": ["a=127.0.0.1:41999"]}, "write udp://127.0.0.1:41999"),
        ({"sink": ["udp://127.0.0.1:5000?ttl=1"]}, "takes NAME=TO"),
        ({"sink": ["a=rtp://127.0.0.1:5004"]}, "--stream in has no RTP packets"),
        ({"sink": ["a=-", "b=pipe:1"]}, "only one sink can have standard output"),
        ({"sink": ["a=-"], "pcap": "/dev/stdout"}, "another output needs that name"),
        ({"sink": ["a=/dev/stderr"]}, "is for input or messages"),
        ({"sink": ["a=/dev/fd/987"]}, "987 is not open for writing"),
        ({"stream": ["udp://:5000"], "sink": ["a=udp://127.0.0.1:5000"]}, "already the --stream"),
        ({"stream": [], "sink": ["a=x"]}, "need --stream"),
        ({"sink": ["c=x"]}, '"c" is not a receiver'),
        ({"sink": ["a"]}, "takes NAME=TO"),
        ({"sink": ["a=x", "a=y"]}, "more sinks than there are layers"),
        ({"sink": ["a=x", "b=./x"]}, "already the --sink"),
        ({"sink": ["a=in"], "overwrite": True}, "already the --stream"),
        ({"sink": ["a=kept"]}, "add --overwrite"),
        ({"sink": ["a=nowhere/x"]}, "a folder that is there"),
        ({"sink": ["a=result.json"], "out": "."}, "another output needs that name"),
        ({"sink": ["a=new"], "out": "new"}, "another output needs that name"),
        ({"sink": ["a=new"], "out": "new/run"}, "another output needs that name"),
        ({"sink": ["a=received"], "out": "."}, "another output needs that name"),
        ({"sink": ["a=" + "x" * 300]}, "^--sink xxx"),
        ({"deadline": "30ms"}, "twice --stream-wait"),
    ],
)
def test_bad_input_is_refused_with_nothing_written(tmp_path, monkeypatch, options, message):
    monkeypatch.chdir(tmp_path)
    for name in ("in", "kept"):
        (tmp_path / name).write_text(name)
    with pytest.raises(InputError, match=message):
        run(PAIR, **{"stream": ["in"], **options})
    assert {file.name: file.read_text() for file in tmp_path.iterdir()} == {
        "in": "in",
        "kept": "kept",
    }


def test_no_output_replaces_the_file_on_standard_input_or_the_topology(tmp_path):
    (file := tmp_path / "a=b").write_text("kept")
    command = [COMMAND, "run", "butterfly", "--stream", "-", "--pcap", file, "--overwrite"]
    with file.open() as stdin:
        done = subprocess.run(command, stdin=stdin, capture_output=True, text=True, timeout=60)
    assert "would replace the input" in done.stderr
    assert file.read_text() == "kept"
    with pytest.raises(InputError, match="would replace the input"):
        spare_topology(file, None, None, [f"r=1={file}"])


def test_a_sink_does_not_replace_the_topology_of_the_command(tmp_path):
    text = export(PAIR, file := tmp_path / "net.toml")
    sink = f"{PAIR.receivers[0]}={file}"
    done = layercast("run", str(file), "--stream", os.devnull, "--sink", sink, "--overwrite")
    assert (done.returncode, file.read_text()) == (2, text)


def test_a_receiver_that_gets_nothing_by_the_deadline_fails_the_run(tmp_path):
    (tmp_path / "in").write_bytes(bytes(100))
    result = run(sketch(1, "r", "s-r"), stream=[tmp_path / "in"], delay="150ms", deadline="100ms")
    assert result.failures == ("receiver r: got nothing by its deadline",)


def test_input_that_ends_before_all_nodes_have_agreed_is_no_failure():
    result = run(sketch(1, "r", "s-a a-b b-r"), stream=[os.devnull], delay="50ms")
    assert result.failures == ()


def test_ctrl_c_before_any_input_is_read_abandons_the_run():
    def interrupt(stage, done):
        if stage != "starting":
            signal.raise_signal(signal.SIGINT)

    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        with pytest.raises(KeyboardInterrupt):
            run(PAIR, stream=[os.devnull], delay="2s", progress=interrupt)
    finally:
        signal.signal(signal.SIGINT, before)


def test_an_event_excuses_no_loss_at_a_sink_and_an_idle_sink_is_named(tmp_path):
    (tmp_path / "in").write_bytes(bytes(200_000))
    os.mkfifo(tmp_path / "stuck")
    events = [Event(0.001, "join", node="b"), Event(500, "join", node="c")]
    network = replace(sketch(1, "a", "s-a s-b s-c"), events=events)
    with open(tmp_path / "stuck", "r+b", buffering=0):  # noqa: PTH123 (it takes 64 KiB, and no more)
        sinks = {"b": [tmp_path / "stuck"], "c": [tmp_path / "idle"]}
        result = run(network, stream=[tmp_path / "in"], sink=sinks, rate="4Mbit", delay="5ms")
    (out,) = result.receivers["b"].live
    assert out.bytes
    assert out.unread_bytes
    assert [each.verified for each in result.receivers.values()] == [True, False]
    assert result.notes[-1].endswith("idle got nothing, as c was never planned layer 1")


def test_live_input_is_never_asked_for_twice():
    with pytest.raises(InputError, match="takes one --scheme"):
        compare(PAIR, ["min-cut", "steiner"], stream=["-"])
    with pytest.raises(InputError, match="more than once"):
        sweep(networks=PAIR, stream=["-"])


def test_a_stream_from_files_runs_on_every_clock_and_is_compared_swept_and_repeated(tmp_path):
    files = [tmp_path / name for name in "12"]
    for seed, file in enumerate(files):
        file.write_bytes(Random(seed).randbytes(60_000))
    links = {"stream": files, "rate": "2Mbit", "delay": "5ms", "loss": "3%"}
    digests = [sha256(file.read_bytes()).hexdigest() for file in files]
    both = compare("butterfly", ["min-cut", "steiner"], clock="virtual", **links)
    first = run("butterfly", clock="virtual", out=tmp_path / "out", **links)
    slow = run("butterfly", slowdown=2, **links)
    moved = [file.rename(file.with_suffix(".moved")) for file in files]
    again = repeat(tmp_path / "out", stream=moved)
    for result in (first, slow, again, both.runs["min-cut"]):
        assert [each.sha256 for each in result.receivers["r1"].live] == digests
    assert again.receivers["r1"].latency_seconds == first.receivers["r1"].latency_seconds
    assert min(each.layers for each in both.runs["steiner"].receivers.values()) == 1
    links["stream"] = moved
    few = {"schemes": ["min-cut"], "trials": 1, "workers": 1}
    swept = sweep(networks="butterfly", vary="stream-wait=5ms,40ms", **few, **links)
    assert swept.ok and {point.happy_percent for point in swept.points} == {100}
    with pytest.raises(InputError, match="add --layers 1"):
        sweep(networks="butterfly", stream=moved[:1])


def test_what_the_links_drop_is_counted_as_late(tmp_path):
    (tmp_path / "in").write_bytes(bytes(200_000))
    result = run(PAIR, stream=[tmp_path / "in"], rate="1Mbit", deadline="500ms", clock="virtual")
    (read,), (out,) = result.live.layers, result.receivers["a"].live
    assert 50_000 < out.bytes < 62_500
    assert out.bytes + out.late_bytes + read.dropped_bytes == read.bytes == 200_000


def test_ctrl_c_abandons_a_comparison_rather_than_cut_one_schemes_input(tmp_path):
    def interrupt(stage, done):
        if "sending" in stage and len(calls := seen.setdefault(stage, [])) < 9:
            calls.append(done)
            if len(calls) == 4:
                signal.raise_signal(signal.SIGINT)

    seen = {}
    (tmp_path / "in").write_bytes(bytes(500_000))
    options = {"stream": [tmp_path / "in"], "rate": "1Mbit", "clock": "virtual"}
    with pytest.raises(KeyboardInterrupt):
        compare(PAIR, ["min-cut", "steiner"], progress=interrupt, **options)


def test_live_input_with_a_deadline_has_the_layers_that_it_mostly_had_on_time(tmp_path):
    for file in (files := [tmp_path / "base", tmp_path / "more"]):
        file.write_bytes(bytes(300_000))
    links = {"rate": "1Mbit", "delay": "10ms", "deadline": "100ms", "clock": "virtual"}
    result = run("butterfly", stream=files, **links)
    for each in result.receivers.values():
        assert each.verified_bytes and each.layers == each.quality.median_layers == 0
    assert result.happy_percent == result.rate_percent == 0
