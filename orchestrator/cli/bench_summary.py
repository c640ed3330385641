"""The tables that `layercast bench` prints."""

from collections.abc import Sequence
from itertools import groupby

from ..benchmarks.headline import headline
from ..benchmarks.result import (
    OPERATIONS,
    BenchResult,
    CodingPoint,
    Network,
    RealTime,
    Spread,
    Target,
)
from ..reports.wording import counted
from ..results.figures import rounded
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


def print_summary(result: BenchResult, with_targets: bool = False) -> None:
    machine = result.machine
    say(f"{machine.cpu}, {counted(machine.cores, 'core')}, kernel {machine.kernel}")
    transport = "compiled" if machine.compiled else "not compiled"
    say(f"{machine.system}, Python {machine.python}, transport {transport}")
    for name, found in result.peers.items():
        say(f"{name}: {found or 'missing'}")
    say("Figures are medians, ± half the range of the samples.")
    if result.coding:
        _print_coding(result.coding)
    if result.network:
        _print_network(result.network)
    if result.real_time:
        _print_real_time(result.real_time)
    if result.targets and with_targets:
        _print_targets(result.targets)
    for sentence in headline(result):
        say(sentence, "bold")
    if result.ok:
        say("All checks of the results passed.", "bold green")
    else:
        say("The benchmark failed, so these figures are partial.", "bold red")


def _print_coding(points: Sequence[CodingPoint]) -> None:
    say("MB/s of source bytes: the size of a generation over the time to code all of it.")
    say("recode mixes packets already held; add+recode also takes them in.")
    say("multiply is ISA-L's decode without inversion or tables, and so its upper bound.")
    say("tight is ISA-L called from compiled code, with its tables looked up.\n")
    counts = sorted({p.symbols for p in points})
    for (field, size), group in groupby(points, lambda p: (p.field, p.symbol_size)):
        rows: dict[tuple[str, str], list[str]] = {}
        for p in sorted(group, key=lambda p: OPERATIONS.index(p.operation)):
            rows.setdefault((p.operation, f"{p.library} {p.variant}"), []).append(_shown(p.mb_s))
        say(f"GF(2^{field}), symbols of {size:,} bytes", "bold")
        headings = ["MB/s", "by", *(counted(count, "symbol") for count in counts)]
        print_table(headings, ([*names, *cells] for names, cells in rows.items()), names=2)


def _print_network(network: Network) -> None:
    runs = [
        (network.base, "ideal"),
        (network.more_payload, "ideal"),
        (network.impaired, "5%, 5 ms"),
        (network.no_offload, "no offload"),
        (network.more_nodes, "ideal"),
    ]
    print_table(
        ["whole runs", *(f"{r.nodes} nodes\n{r.layer_bytes / 1e6:g} MB\n{how}" for r, how in runs)],
        ([text, *(_shown(getattr(r, key)) for r, _ in runs)] for key, text in _RUN_FIGURES.items()),
    )
    _print_yardsticks(network)
    print_table(
        ["MB/s at the run's heights", "in the long run", "codec alone"],
        ([c.operation, _shown(c.in_run_mb_s), _shown(c.alone_mb_s)] for c in network.coding),
    )
    say(f"Launch to first packet, seconds: {_shown(network.first_packet_seconds)}")
    say(f"Importing trio, numpy and msgpack, seconds: {_shown(network.import_seconds)}")


def _print_yardsticks(network: Network) -> None:
    shares, long, plain = network.shares, network.more_payload, network.no_offload
    offloaded, bare = network.bare_offload_packets_cpu_s, network.bare_packets_cpu_s
    yardsticks = (
        ("bare loop, both with offload", offloaded, long, shares.with_offload),
        ("bare loop, both without", bare, plain, shares.without_offload),
        ("the coding alone", network.coding_limit_packets_cpu_s, long, shares.of_coding_limit),
    )
    rows = [
        (text, _shown(pace), _shown(run.packets_cpu_s), rounded(share))
        for text, pace, run, share in yardsticks
    ]
    print_table(["packets a CPU-second", "yardstick", "the long run", "ratio"], rows)


def _print_real_time(real_time: RealTime) -> None:
    rows = []
    for trial in sorted(real_time.trials, key=lambda trial: trial.rate_mbit_s):
        seconds, share = _shown(trial.transfer_seconds), _shown(trial.goodput_share)
        trusted = f"{trial.trusted_runs} of {trial.runs}"
        rows.append((f"{trial.rate_mbit_s} Mbit", seconds, trusted, share))
    print_table(["5% loss, 5 ms", "seconds", "trusted", "worst goodput / virtual"], rows)


def _print_targets(targets: Sequence[Target]) -> None:
    rows = [
        (
            target.measure,
            f"{'<=' if target.at_most else '>='} {target.bound:g}",
            rounded(target.ratio),
            _VERDICTS[target.met],
            rounded(target.avx2_ratio),
            rounded(target.both_avx2_ratio),
        )
        for target in targets
    ]
    print_table(["ratio", "target", "measured", "verdict", "with avx2", "both avx2"], rows)
    if kernel := targets[0].kernel:
        say(f"Coding ratios are for {kernel}, unless a row names AVX2.")
        say("Each is that of the worst size measured from 16 to 128 symbols.")
    if any("bare loop" in target.measure for target in targets):
        say("In the target, the run has offload and the bare loop has none.")


def _shown(spread: Spread | None) -> str:
    if spread is None:
        return rounded(None)
    if spread.samples == 1 or not spread.median:
        return rounded(spread.median)
    return f"{rounded(spread.median)} ±{(spread.high - spread.low) / 2 / spread.median:.0%}"
