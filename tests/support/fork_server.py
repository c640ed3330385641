"""Runs the installed command without waiting half a second for Python to load it each time.

A server imports the modules that most commands need and forks for each request. The child takes the
caller's folder, arguments and output files, runs the installed script, and exits as any Python
program does. It differs from a fresh process only in what was settled when the server started: the
environment, the hash seed and the modules that are already loaded.
"""

import atexit
import gc
import json
import os
import runpy
import signal
import socket
import subprocess
import sys
from importlib import import_module
from tempfile import TemporaryFile

LOADED = [
    "numpy.random",
    "rich.table",
    "layercast.orchestrator.cli.app",
    "layercast.orchestrator.cli.run",
]


def _environment():
    return {name: value for name, value in os.environ.items() if name != "PYTEST_CURRENT_TEST"}


class ForkServer:
    def __init__(self):
        self._environment = _environment()
        self._pipe, theirs = socket.socketpair()
        with theirs:
            self._process = subprocess.Popen(
                [sys.executable, "-P", __file__, str(theirs.fileno())],
                pass_fds=[theirs.fileno()],
                stdin=subprocess.DEVNULL,
                stdout=subprocess.DEVNULL,
                process_group=0,
            )
        atexit.register(self.kill)

    def has_our_environment(self):
        return self._environment == _environment()

    def run(self, command, cwd, timeout):
        """As `subprocess.run` with captured text. After an exception, only `kill` is of use."""
        with TemporaryFile("w+") as out, TemporaryFile("w+") as errors:
            request = json.dumps([command, os.path.realpath(cwd or ".")]).encode() + b"\n"
            self._pipe.settimeout(timeout)
            sent = socket.send_fds(self._pipe, [request[:1]], [out.fileno(), errors.fileno()])
            self._pipe.sendall(request[sent:])
            status = int(self._pipe.recv(16))
            out.seek(0)
            errors.seek(0)
            return subprocess.CompletedProcess(command, status, out.read(), errors.read())

    def kill(self):
        atexit.unregister(self.kill)
        os.killpg(self._process.pid, signal.SIGKILL)
        self._process.wait()
        self._pipe.close()


def serve(pipe):
    """Returns only in a child, with the command that it is to run."""
    while True:
        start, outputs, _, _ = socket.recv_fds(pipe, 1, 2)
        if not start:
            sys.exit()
        with pipe.makefile("rb") as rest:
            command, cwd = json.loads(start + rest.readline())
        if not (child := os.fork()):
            pipe.close()
            for number, output in enumerate(outputs, 1):
                os.dup2(output, number)
                os.close(output)
            os.chdir(cwd)
            return command
        for output in outputs:
            os.close(output)
        pipe.sendall(b"%d" % os.waitstatus_to_exitcode(os.waitpid(child, 0)[1]))


def load():
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # as the command does before numpy loads
    gc.disable()
    for module in LOADED:
        import_module(module)

    def command(number: int = 0):
        """Typer loads its validators when it first reads an option."""

    app = import_module("typer").Typer(add_completion=False)
    app.command()(command)
    app(["--number", "1"], standalone_mode=False)
    gc.freeze()


if __name__ == "__main__":
    load()
    sys.argv = serve(socket.socket(fileno=int(sys.argv[1])))
    runpy.run_path(sys.argv[0], run_name="__main__")
