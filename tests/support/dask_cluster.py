"""Real Dask schedulers and workers, started with their ordinary commands."""

import os
import signal
import subprocess
import sys
from contextlib import ExitStack, suppress
from pathlib import Path

from .processes import children, eventually

DASK = str(Path(sys.executable).with_name("dask"))
# These feed only the dashboard and the log, and cost each idle process up to a twentieth of a core.
UNWATCHED = {
    "DASK_DISTRIBUTED__WORKER__PROFILE__ENABLED": "False",
    "DASK_DISTRIBUTED__ADMIN__TICK__INTERVAL": "500ms",
}


class DaskCluster(ExitStack):
    """`inside` is the start of a command that enters a network namespace."""

    def __init__(self, folder, host="127.0.0.1", inside=()):
        super().__init__()
        self.folder = folder
        self.workers = []
        self._host, self._inside = host, inside

    def __enter__(self):
        super().__enter__()
        try:
            self.scheduler, self.address = self._start(
                self._inside, self._host, "scheduler", "Scheduler at:", {}, "--port", "0"
            )
        except BaseException:
            self.close()
            raise
        return self

    def add_worker(self, host="127.0.0.1", inside=(), **environment):
        """Each has a temporary folder of its own. Returns the process and its address."""
        temporary = self.folder / f"worker-{len(self.workers)}"
        temporary.mkdir()
        options = self.address, "--no-nanny", "--nthreads", "1", "--memory-limit", "0"
        environment["TMPDIR"] = str(temporary)
        self.workers.append(
            self._start(inside, host, "worker", "Start worker at:", environment, *options)
        )
        eventually(lambda: "Registered to:" in self._log("worker").read_text())
        return self.workers[-1]

    def _log(self, role):
        return self.folder / f"{role}.log"

    def _start(self, inside, host, role, announcement, environment, *options):
        self._log(role).unlink(missing_ok=True)
        command = [*inside, DASK, role, *options, "--host", host, "--no-dashboard"]
        with self._log(role).open("w") as log:
            process = subprocess.Popen(
                [*command, "--dashboard-address", host.rpartition("/")[2] + ":0"],
                stdout=log,
                stderr=log,
                env={**os.environ, **UNWATCHED, **environment},
                cwd=self.folder,
            )
        self.callback(_end, process)
        text = eventually(lambda: self._log(role).read_text().partition(announcement)[2])
        return process, text.split()[0]

    def leftovers(self):
        """The workers' child processes and temporary folders."""
        processes = [pid for worker, _ in self.workers for pid in children(worker.pid)]
        return processes + list(self.folder.glob("worker-*/layercast-*"))


def _end(process):
    with suppress(ProcessLookupError):
        process.send_signal(signal.SIGKILL)
    process.wait()
