"""A run's result, for people."""

from collections import Counter
from collections.abc import Mapping
from pathlib import Path

from ..emulation.result import RunResult
from .plan import layers_carried, metrics_line
from .terminal import counted, figure, print_table, say

_EMULATED_DROPS = ("lost", "queue_full")


def print_summary(result: RunResult, links: bool, out: Path | None) -> None:
    say(
        f"{result.name}: {len(result.nodes):,} processes, "
        f"{counted(result.layers, 'layer')} ({_size(sum(result.layer_bytes))} in all) "
        f"from {result.source}, {result.scheme}"
    )
    rows = [
        (name, r.min_cut, r.planned, r.layers, figure(r.goodput_mbit_s))
        for name, r in result.receivers.items()
    ]
    print_table(("receiver", "min-cut", "planned", "verified", "goodput Mbit/s"), rows)
    if links:
        _print_links(result)
    coding, seconds = result.coding, result.seconds
    say(metrics_line(result.happy_percent, result.rate_percent))
    if coding.kernel:
        say(
            f"Coding, MB/s: encode {figure(coding.encode_mb_s)}, "
            f"recode {figure(coding.recode_mb_s)}, decode {figure(coding.decode_mb_s)} "
            f"({coding.kernel}, GF(2^{result.settings.field}))"
        )
    say(
        f"Packets: {sum(link.data_packets for link in result.links):,} data, "
        f"{sum(link.repair_packets for link in result.links):,} repair, "
        f"{sum(link.control_packets for link in result.links):,} control"
    )
    _print_drops(result)
    say(
        f"Seconds: start-up {seconds.startup:.2f}, negotiation {seconds.negotiation:.2f} "
        f"({counted(result.messages, 'message')}), transfer {seconds.transfer:.2f}"
    )
    if out is not None:
        say(f"Saved in {out}")
    if result.ok:
        total = sum(receiver.verified_bytes for receiver in result.receivers.values())
        say(f"All bytes verified: {total:,} at {counted(len(rows), 'receiver')}.", "bold green")
    else:
        say("The run failed, so this result is partial.", "bold red")


def _size(size: int) -> str:
    return figure(size / 1e6, " MB") if size >= 100_000 else counted(size, "byte")


def _listed(counts: Mapping[str, int]) -> str:
    return ", ".join(f"{n:,} {reason.replace('_', ' ')}" for reason, n in counts.items() if n)


def _print_drops(result: RunResult) -> None:
    emulated: Counter[str] = Counter()
    rejected: Counter[str] = Counter()
    for link in result.links:
        emulated.update(link.emulated)
        emulated.update(link.emulated_back)
    for node in result.nodes.values():
        rejected.update(node.rejected)
    by_system = sum(node.os_drops or 0 for node in result.nodes.values())
    if emulated:
        say(f"Emulated: {_listed(emulated)}")
    if rejected:
        say(f"Rejected by nodes: {_listed(rejected)}")
    if emulated or by_system:
        say(f"Dropped by the operating system: {by_system:,}")


def _print_links(result: RunResult) -> None:
    rows = [
        (
            link.tail,
            link.head,
            layers_carried(link.carries),
            f"{link.data_packets:,}",
            f"{link.repair_packets:,}",
            f"{link.innovative_packets:,}",
            f"{link.control_packets:,}",
            f"{sum(link.emulated.get(reason, 0) for reason in _EMULATED_DROPS):,}",
        )
        for link in result.links
    ]
    headings = ("from", "to", "layers", "data", "repair", "innovative", "control", "dropped")
    print_table(headings, rows, names=2)
