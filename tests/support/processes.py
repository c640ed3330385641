"""The installed command, run as a user would."""

import json
import os
import subprocess
import sys
import time
from contextlib import contextmanager, suppress
from pathlib import Path

COMMAND = str(Path(sys.executable).with_name("layercast"))


def layercast(*arguments, timeout=120, **options):
    command = [COMMAND, *map(str, arguments)]
    return subprocess.run(command, capture_output=True, text=True, timeout=timeout, **options)


def layercast_json(*arguments, **options):
    done = layercast(*arguments, "--json", **options)
    assert done.returncode == 0, done.stderr
    return json.loads(done.stdout)


def children(pid):
    listing = subprocess.run(["ps", "-A", "-o", "pid=,ppid="], capture_output=True, text=True)
    pairs = (map(int, line.split()) for line in listing.stdout.splitlines())
    return [child for child, parent in pairs if parent == pid]


def is_running(pid):
    listing = subprocess.run(["ps", "-o", "stat=", "-p", str(pid)], capture_output=True, text=True)
    return listing.stdout.strip()[:1] not in ("", "Z")


def eventually(condition, seconds=60):
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < deadline, "timed out"
        time.sleep(0.05)
    return value


@contextmanager
def slow_run(out, *arguments):
    """A butterfly run that is under way and far from done: the process, its host and its nodes."""
    command = [COMMAND, "run", "butterfly", "--rate", "100kbit", "--out", str(out), "--json"]
    scratch = Path(out).with_name("scratch")
    scratch.mkdir()
    process = subprocess.Popen(
        [*command, "--symbols", "2", *arguments],
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
        env={**os.environ, "TMPDIR": str(scratch)},
    )
    try:
        eventually(lambda: any(Path(out).glob("received/*/layer-1.bin")))
        (host,) = children(process.pid)
        yield process, host, children(host)
    finally:
        process.kill()
        with suppress(ValueError):
            process.communicate()
