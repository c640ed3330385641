"""Measures the virtual clock's link packets a processor second, beside those of ns-3.

Usage: .venv/bin/python scripts/check_simulator.py [PYTHON]

PYTHON has another version of Layercast installed, which is then measured too. All sides take
turns, and each figure is the best of them. Link packets are data and repair, on all links. A time
is taken inside a process that has warmed up. Layercast's covers all of `run`, with planning and
verification, while that of ns-3 leaves out building the network.
"""

import select
import shutil
import subprocess
import sys
import tempfile
import time
from contextlib import ExitStack, suppress
from itertools import pairwise
from pathlib import Path
from statistics import median
from subprocess import PIPE
from typing import Any, NamedTuple

from layercast.orchestrator import run
from layercast.topologies import Link, Topology

HOPS, RATE, DELAY = 6, 10e6, 0.020
GENERATIONS_A_SECOND, SYMBOLS, SYMBOL_SIZE = 25, 32, 1024
SECONDS = 5
TURNS, LONGEST_TURN = 5, 300
NS3_MODULES = ("core", "network", "internet", "point-to-point")


class Sample(NamedTuple):
    packets: float
    seconds: float
    latency: float  # the median over the receivers of their medians, or 0 for a file

    @property
    def speed(self) -> float:
        return self.packets / self.seconds

    def __str__(self) -> str:
        latency = f"{1000 * self.latency:.1f}" if self.latency else "-"
        return f"{self.packets:11,.0f}{self.speed:12,.0f}{latency:>9}"


def chain() -> Topology:
    names = [f"n{number}" for number in range(HOPS + 1)]
    links = [Link(tail, head) for tail, head in pairwise(names)]
    return Topology(layers=1, source=names[0], receivers=[names[-1]], links=links)


def stream(seconds: int, loss: str) -> dict[str, Any]:
    """Each layer takes about 70% of a link, which leaves room for repair."""
    size = seconds * GENERATIONS_A_SECOND * SYMBOLS * SYMBOL_SIZE
    coding = {"symbols": SYMBOLS, "symbol_size": SYMBOL_SIZE}
    links = {"rate": f"{RATE / 1e6:g}Mbit", "delay": f"{1000 * DELAY:g}ms", "loss": loss}
    return {"size": size, "duration": f"{seconds}s", **coding, **links}


WORK: dict[str, tuple[Topology | str, dict[str, Any]]] = {
    "Chain, no loss": (chain(), stream(SECONDS, "0%")),
    "Chain, 5% loss": (chain(), stream(SECONDS, "5%")),
    "random-25, no loss": ("random-25", stream(SECONDS, "0%")),
    "random-25, 5% loss": ("random-25", stream(SECONDS, "5%")),
    "random-25, 40 MB file": ("random-25", {"size": "40MB"}),
}


def serve() -> None:
    """Runs each work that is named on standard input, and answers with its sample."""
    run(chain(), clock="virtual", **stream(1, "5%"))
    run("random-25", clock="virtual", size="100kB")
    for line in sys.stdin:
        network, options = WORK[line.strip()]
        began = time.process_time()
        result = run(network, clock="virtual", **options)
        seconds = time.process_time() - began
        assert result.ok, result.failures
        packets = sum(link.data_packets + link.repair_packets for link in result.links)
        latencies = [each.latency_seconds for each in result.receivers.values()]
        latency = median(each.median if each else 0 for each in latencies)
        print(packets, seconds, latency, flush=True)


def ask(side: "subprocess.Popen[bytes]", work: str) -> Sample:
    assert side.stdin and side.stdout
    with suppress(BrokenPipeError):  # which the empty answer then shows
        side.stdin.write(f"{work}\n".encode())
    if not select.select([side.stdout], [], [], LONGEST_TURN)[0]:
        sys.exit(f"{work} took more than {LONGEST_TURN} s.")
    if not (answer := side.stdout.readline()):
        sys.exit(f"{work} failed. Is Layercast installed for each Python?")
    return Sample(*map(float, answer.split()))


def build_ns3(folder: Path) -> Path:
    if not shutil.which("g++"):
        sys.exit("g++ is missing. On Debian, install g++ and libns3-dev.")
    program, source = folder / "chain", Path(__file__).with_suffix(".cc")
    command = ["g++", "-std=c++17", "-O2", str(source), "-o", str(program)]
    command += [f"-lns3-{module}" for module in NS3_MODULES]
    built = subprocess.run(command, capture_output=True, text=True, timeout=LONGEST_TURN)
    if built.returncode:
        sys.exit(f"{built.stderr}Cannot build with ns-3. On Debian, install libns3-dev.")
    return program


def ask_ns3(program: Path) -> Sample:
    bursts = SECONDS * GENERATIONS_A_SECOND
    arguments = HOPS, RATE, DELAY, bursts, 1 / GENERATIONS_A_SECOND, SYMBOLS, SYMBOL_SIZE
    answer = subprocess.check_output([program, *map(str, arguments)], timeout=LONGEST_TURN)
    return Sample(*map(float, answer.split()))


def measure(pythons: dict[str, str]) -> dict[str, dict[str, Sample]]:
    """Returns the best sample of each work, by side."""
    best: dict[str, dict[str, Sample]] = {work: {} for work in WORK}
    with ExitStack() as stack:
        program = build_ns3(Path(stack.enter_context(tempfile.TemporaryDirectory())))
        sides = {}
        for name, python in pythons.items():
            # With -I, no PYTHONPATH can put one version in the place of the other.
            command = [python, "-I", __file__, "--serve"]
            side = subprocess.Popen(command, stdin=PIPE, stdout=PIPE, bufsize=0)
            sides[name] = stack.enter_context(side)
            stack.callback(side.kill)
        for _ in range(TURNS):
            for work, found in best.items():
                samples = {name: ask(side, work) for name, side in sides.items()}
                if work == "Chain, no loss":
                    samples["ns-3"] = ask_ns3(program)
                for name, sample in samples.items():
                    if name not in found or sample.speed > found[name].speed:
                        found[name] = sample
    return best


def show(best: dict[str, dict[str, Sample]]) -> None:
    print(f"{'':30}{'Link':>11}{'A processor':>12}{'Median':>9}{'Speed of this':>15}")
    print(f"{'Work':23}{'Side':7}{'packets':>11}{'second':>12}{'ms':>9}{'over that':>15}")
    for work, found in best.items():
        for name, sample in found.items():
            ratio = "" if name == "this" else f"{found['this'].speed / sample.speed:15.2f}"
            print(f"{work:23}{name:7}{sample}{ratio}")
    print("ns-3 does no coding: it forwards plain UDP, with no feedback and no bytes to verify.")
    print("Debian builds it with logging compiled in, so a build of your own may be faster.")


if __name__ == "__main__":
    if sys.argv[1:] == ["--serve"]:
        serve()
    elif sys.argv[2:] or not all(map(shutil.which, sys.argv[1:])):
        sys.exit(__doc__)
    else:
        show(measure(dict(zip(("this", "other"), [sys.executable, *sys.argv[1:]], strict=False))))
