"""The installed command, run as a user would."""

import json
import os
import subprocess
import sys
import time
from contextlib import contextmanager, suppress
from functools import cache
from pathlib import Path

import psutil

from .fork_server import ForkServer

COMMAND = str(Path(sys.executable).with_name("layercast"))


_server = cache(ForkServer)


def layercast(*arguments, fresh=False, cwd=None, timeout=120, **options):
    """`fresh` is for tests of how the command starts, and for comparing two hash seeds."""
    command = [COMMAND, *map(str, arguments)]
    if fresh or options or not _server().has_our_environment():
        options |= {"cwd": cwd, "timeout": timeout}
        return subprocess.run(command, capture_output=True, text=True, **options)
    try:
        return _server().run(command, cwd, timeout)
    except BaseException:
        _server().kill()
        _server.cache_clear()
        raise


def layercast_json(*arguments, **options):
    done = layercast(*arguments, "--json", **options)
    assert done.returncode == 0, done.stderr
    return json.loads(done.stdout)


def children(pid):
    try:
        return [child.pid for child in psutil.Process(pid).children()]
    except psutil.NoSuchProcess:
        return []


def is_running(pid):
    try:
        return psutil.Process(pid).status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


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
