"""The tables that `layercast bench` prints."""

from collections.abc import Sequence
from itertools import groupby

from ..benchmarks.result import OPERATIONS, BenchResult, CodingPoint, Network, Spread, Target
from ..results.wording import counted, figure
from .terminal import print_table, say

_RUN_FIGURES = {
    "link_packets": "link packets",
    "cpu_seconds": "CPU-seconds",
    "packets_s": "packets a second",
    "packets_cpu_s": "packets a CPU-second",
    "verified_mb_s": "verified MB a second",
    "verified_mb_cpu_s": "verified MB a CPU-second",
    "microseconds_a_packet": "microseconds a packet",
    "startup_seconds": "start-up seconds",
    "memory_mb": "memory of all nodes, MB",
}
_VERDICTS = {True: "met", False: "missed", None: "not measured"}


def print_summary(result: BenchResult) -> None:
    machine = result.machine
    say(f"{machine.cpu}, {counted(machine.cores, 'core')}, kernel {machine.kernel}")
    say(f"{machine.system}, Python {machine.python}")
    for name, found in result.peers.items():
        say(f"{name}: {found or 'missing'}")
    say("Figures are medians, ± half the range of the samples.")
    if result.coding:
        _print_coding(result.coding)
    if result.network:
        _print_network(result.network)
    if result.targets:
        _print_targets(result.targets)
    if result.ok:
        say("All checks of the results passed.", "bold green")
    else:
        say("The benchmark failed, so these figures are partial.", "bold red")


def _print_coding(points: Sequence[CodingPoint]) -> None:
    say("MB/s of source bytes: the size of a generation over the time to code all of it.")
    say("recode mixes packets already held; add+recode also takes them in.")
    say("multiply is ISA-L's decode without inversion or tables, and so its upper bound.\n")
    counts = sorted({p.symbols for p in points})
    for (field, size), group in groupby(points, lambda p: (p.field, p.symbol_size)):
        rows: dict[tuple[str, str], list[str]] = {}
        for p in sorted(group, key=lambda p: OPERATIONS.index(p.operation)):
            rows.setdefault((p.operation, f"{p.library} {p.variant}"), []).append(_shown(p.mb_s))
        say(f"GF(2^{field}), symbols of {size:,} bytes", "bold")
        headings = ["MB/s", "by", *(counted(count, "symbol") for count in counts)]
        print_table(headings, ([*names, *cells] for names, cells in rows.items()), names=2)


def _print_network(network: Network) -> None:
    runs = (network.base, network.more_payload, network.more_nodes)
    print_table(
        ["whole runs", *(f"{r.nodes} nodes\n{r.layer_bytes / 1e6:g} MB a layer" for r in runs)],
        ([text, *(_shown(getattr(r, key)) for r in runs)] for key, text in _RUN_FIGURES.items()),
    )
    say(f"Bare loop, packets a CPU-second: {_shown(network.bare_packets_cpu_s)}")
    say(f"Launch to first packet, seconds: {_shown(network.first_packet_seconds)}")
    say(f"Importing trio, numpy and msgpack, seconds: {_shown(network.import_seconds)}")


def _print_targets(targets: Sequence[Target]) -> None:
    rows = [
        (
            target.measure,
            f"{'<=' if target.at_most else '>='} {target.bound:g}",
            figure(target.ratio),
            _VERDICTS[target.met],
            figure(target.avx2_ratio),
        )
        for target in targets
    ]
    print_table(["ratio", "target", "measured", "verdict", "with avx2"], rows)
    if kernel := targets[0].kernel:
        say(f"Coding ratios are for {kernel}, at the worst size measured from 16 to 128 symbols.")


def _shown(spread: Spread) -> str:
    if spread.samples == 1 or not spread.median:
        return figure(spread.median)
    return f"{figure(spread.median)} ±{(spread.high - spread.low) / 2 / spread.median:.0%}"
