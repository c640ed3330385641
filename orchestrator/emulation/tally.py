"""Adds up the nodes' reports."""

from collections import Counter
from collections.abc import Mapping

from ...nodes.process.control import Bound, Final
from ...nodes.report import LinkCounters, NodeReport, Work
from ..planning import Plan
from .result import Coding, LinkResult, NodeResult


def link_results(plan: Plan, reports: Mapping[str, NodeReport]) -> tuple[LinkResult, ...]:
    results = []
    for number, link in enumerate(plan.links):
        tail, head = (
            reports[end].links.get(number, LinkCounters()) if end in reports else LinkCounters()
            for end in (link.tail, link.head)
        )
        round_trips = reports[link.tail].round_trips if link.tail in reports else {}
        results.append(
            LinkResult(
                **vars(link),
                data_packets=tail.data,
                repair_packets=tail.repair,
                control_packets=tail.control + head.control,
                received_packets=head.received,
                innovative_packets=head.innovative,
                bytes_sent=tail.bytes_sent,
                shortest_round_trip_seconds=round_trips.get(number),
                emulated=dict(tail.emulated),
                emulated_back=dict(head.emulated),
                rejected=dict(tail.rejected + head.rejected),
            )
        )
    return tuple(results)


def node_result(worker: str | None, bound: Bound | None, final: Final | None) -> NodeResult:
    pid = bound.pid if bound else None
    if final is None:
        return NodeResult(pid=pid, worker=worker)
    links, process = final.node.links.values(), final.process
    return NodeResult(
        pid=pid,
        worker=worker,
        min_cut=final.node.epochs[-1].min_cut,
        reported=True,
        data_packets=sum(link.data for link in links),
        repair_packets=sum(link.repair for link in links),
        control_packets=sum(link.control for link in links),
        innovative_packets=sum(link.innovative for link in links),
        rejected=dict(sum((link.rejected for link in links), Counter(final.node.rejected))),
        os_drops=process.os_drops,
        cpu_seconds=process.cpu_seconds,
        peak_resident_bytes=process.peak_resident_bytes,
        private_bytes=process.private_bytes,
        proportional_bytes=process.proportional_bytes,
    )


def coding(reports: Mapping[str, NodeReport]) -> Coding:
    work = [report.work for report in reports.values()]
    return Coding(
        kernel=", ".join(sorted({report.kernel for report in reports.values()})) or None,
        encode_mb_s=_speed([each.encode for each in work]),
        recode_mb_s=_speed([each.recode for each in work]),
        decode_mb_s=_speed([each.decode for each in work]),
    )


def _speed(work: list[Work]) -> float | None:
    size, nanoseconds = sum(w.size for w in work), sum(w.nanoseconds for w in work)
    return 1000 * size / nanoseconds if size and nanoseconds else None
