"""What the terminal shows of a run or a comparison."""

from collections import Counter
from collections.abc import Mapping, Sequence
from functools import partial
from pathlib import Path

from ..records import Json
from ..reports import comparison, timing, wording
from ..reports.wording import amount, conclusion, counted, gaps, standing
from ..results.figures import packets, percent, rounded, shown_for
from ..results.run import RunResult
from .plan import (
    CUT_BESIDE_SCHEMES,
    describe_phase,
    layers_by_name,
    layers_carried,
    metrics_line,
    print_extras,
    print_held_back,
)
from .terminal import print_table, say

_EMULATED_DROPS = ("lost", "queue_full")


def print_summary(runs: Sequence[RunResult], ok: bool, links: bool, out: Path | None) -> None:
    first, stored = runs[0], [run.to_json() for run in runs]
    subject = first.scheme if len(runs) == 1 else wording.layers_heading(stored[0]).lower()
    kind = "nodes in one process" if first.timing.clock == "virtual" else "processes"
    say(
        f"{first.name}: {len(first.nodes):,} {kind}, "
        f"{wording.layers_in_words(first.layer_units, first.duplex, first.layer_rates)} "
        f"({amount(sum(first.layer_bytes))} in all) from {first.source}, {subject}"
    )
    if len(runs) == 1:
        _print_run(first, stored[0], links)
    else:
        _print_comparison(runs, stored, links)
    for capture in filter(None, (run.capture for run in runs)):
        say(f"Captured {counted(capture.datagrams, 'datagram')} in {capture.file}")
    if out is not None:
        page = out / "report.html"
        say(f"Saved in {out}; open {page}" if page.is_file() else f"Saved in {out}")
    if not ok:  # which may be only that the result could not be saved
        say("The run failed, so this result is partial.", "bold red")
        return
    is_good = all(standing(run) in ("Verified", wording.NOT_ALL_ON_TIME) for run in stored)
    say(conclusion(stored), "bold green" if is_good else "bold yellow")


def _print_times(runs: Sequence[Json]) -> None:
    style = "bold yellow" if any(map(timing.is_untrusted, runs)) else None
    say(timing.on_times(runs) or "", style)


def _print_shortfalls(result: RunResult, stored: Json, label: str = "") -> None:
    for gap in gaps(stored):
        say(label + gap)
    print_held_back(result, label)


def _in_lower_case(label: str) -> str:
    return label if label[:2].isupper() else label[0].lower() + label[1:]


def _print_comparison(runs: Sequence[RunResult], stored: Sequence[Json], links: bool) -> None:
    scores = comparison.score_rows(stored, partial(percent, sign=""))
    totals = {f"% {label.lower()}": cells for label, cells in scores.items()}
    totals |= comparison.packet_rows(stored)
    totals["messages"] = [f"{run.messages:,}" for run in runs]
    totals |= comparison.speed_rows(stored)
    rows = comparison.layer_rows(stored)
    rows += [(_in_lower_case(label), "", *cells) for label, cells in totals.items()]
    for figure in shown_for(stored[0]):
        if figure.is_compared and not figure.is_averaged:
            for name in runs[0].receivers:
                cells = [figure.text_of(run["receivers"][name]) for run in stored]
                rows.append((f"{name}, {figure.heading}", "", *cells))
    heading = wording.room_heading(stored[0], CUT_BESIDE_SCHEMES)
    print_table(("receiver", heading, *(run.scheme for run in runs)), rows)
    _print_times(stored)
    for run, as_json in zip(runs, stored, strict=True):
        _print_shortfalls(run, as_json, f"{run.scheme}: ")
    if links:
        for run in runs:
            say(run.scheme)
            _print_links(run)


def _print_run(result: RunResult, stored: Json, links: bool) -> None:
    figures = shown_for(stored)
    layers = "median layers" if wording.has_median_layers(stored) else "verified"
    rows = []
    for name, each in stored["receivers"].items():
        cells = [figure.text_of(each) for figure in figures]
        rows.append((name, wording.room(each), each["planned"], each["layers"], *cells))
    print_table(
        [
            "receiver",
            wording.room_heading(stored),
            "planned",
            layers,
            *(f.heading for f in figures),
        ],
        rows,
    )
    _print_times([stored])
    if result.phases:
        _print_phases(result)
    if links:
        _print_links(result)
    coding, seconds = result.coding, result.seconds
    _print_shortfalls(result, stored)
    say(metrics_line(result.happy_percent, result.rate_percent))
    if coding.encode_mb_s:
        say(
            f"Coding, MB/s: encode {rounded(coding.encode_mb_s)}, "
            f"recode {rounded(coding.recode_mb_s)}, decode {rounded(coding.decode_mb_s)} "
            f"({coding.kernel}, GF(2^{result.settings.field}))"
        )
    redundant = packets(stored, "redundant")
    ahead = f" ({redundant:,} ahead of any loss)" if redundant else ""
    say(
        f"Packets: {packets(stored, 'data'):,} data, {packets(stored, 'repair'):,} repair{ahead}, "
        f"{packets(stored, 'control'):,} control"
    )
    _print_drops(result)
    if result.schedule:
        ending = "cut short"
        if seconds.convergence is not None:
            ending = f"converged in {rounded(1000 * seconds.convergence, ' ms')}"
        if result.phases and not result.phases[0].settled:
            ending = f"interrupted by an event, then {ending}"
        say(
            f"Negotiation, {result.schedule}: {counted(result.messages, 'message')} "
            f"after {result.survey_messages:,} to probe, {ending}"
        )
    print_extras(result)
    say(f"Seconds: start-up {seconds.startup:.2f}, transfer {seconds.transfer:.2f}")


def _print_phases(result: RunResult) -> None:
    if result.layer_rates:
        say("That is the last plan. These are the layers that the code carried after each event:")
    else:
        say("Those are the layers at the end. After each event:")
    rows = []
    for phase in result.phases:
        layers = layers_by_name(phase) if phase.settled else "did not settle in time"
        if result.layer_rates and None not in phase.layers.values():
            layers = ", ".join(f"{name} {count}" for name, count in phase.layers.items())
        seconds = (phase.noticed_seconds, phase.converged_seconds)
        times = [None if each is None else f"{1000 * each:,.0f}" for each in seconds]
        rows.append((f"{phase.at:g} s", describe_phase(phase), layers, *times))
    print_table(("at", "event", "layers", "noticed, ms", "converged, ms"), rows, names=3)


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
    if (emulated or by_system) and result.timing.clock != "virtual":
        say(f"Dropped by the operating system: {by_system:,}")


def _print_links(result: RunResult) -> None:
    rows = [
        (
            link.tail,
            link.head,
            layers_carried(link.carries, result),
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
