"""A live run: what its nodes are given in place of files, and what is made of their counts."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import replace
from pathlib import Path

from ....nodes.endpoints.live.ends import LiveEnds
from ....nodes.endpoints.tally import Count, Final, Passed, ReceiverReport, SourceReport
from ....topologies import Topology
from ....topologies.model.in_units import in_units
from ...payloads.layers import Payload
from ...payloads.live.opening import Ends
from ...planning.plan import CUT_OFF
from ...results.quality import BY_ITS_DEADLINE
from ...results.run import LiveInput, LiveOutput, LiveResult, RunResult
from ...verification.files import Verification
from ..judge import Verdict
from ..observed import Files, Observed
from ..progress import Progress, Watch
from ..scenario import Scenario
from .monitor import LiveMonitor

_NOTHING = Passed(0, 0, "")


class LiveJudge:
    def __init__(
        self, ends: Ends, watch: Watch | None, is_alone: bool, scenario: Scenario, payload: Payload
    ) -> None:
        self._ends, self._scenario, self._payload = ends, scenario, payload
        sinks = len(ends.named.all_sinks)
        self._monitor = LiveMonitor(scenario.plan, scenario.receivers, sinks, watch, is_alone)
        self._source: SourceReport | None = None

    def files(self, folders: Mapping[str, Path], scratch: Path) -> Files:
        topology, ends = self._scenario.topology, self._ends
        relay = LiveEnds(tuple(inlet.has_datagrams for inlet in ends.inlets))
        live = {n: replace(relay, outlets=tuple(ends.outlets.get(n, ()))) for n in topology.nodes}
        live[topology.source] = replace(
            relay,
            inlets=ends.inlets,
            duration=self._scenario.settings.duration,
            links=source_links(topology),
            rates=topology.layer_rates,
        )
        return Files(
            scratch=scratch,
            make=ends.make_files,
            live=live,
            inherited=ends.inherited,
            monitor=self._monitor,
        )

    def verify(self, finals: Mapping[str, Final], files: Files, progress: Progress) -> Verdict:
        plan, source = self._scenario.plan, finals.get(self._scenario.topology.source)
        if source and isinstance(source.live, SourceReport):
            self._source = sent = source.live
            self._monitor.ledger.close()
            self._payload = replace(self._payload, lengths=tuple(each.size for each in sent.read))
            reached = [phase for phase in self._scenario.phases if phase.at <= sent.ended_at]
            plan = replace(plan, phases=plan.phases[: len(reached)])
            self._scenario = replace(self._scenario, plan=plan, phases=reached)
        checks = {n: self._check(n, _report(finals, n)) for n in self._scenario.receivers}
        # The input may end before the agreement has reached nodes that had nothing to carry.
        return Verdict(checks, self._scenario, self._payload, bool(self._scenario.config.pushback))

    def _faults(self, name: str, sent: SourceReport, report: ReceiverReport) -> Iterator[str]:
        scenario, account = self._scenario, self._monitor.ledger.accounts[name]
        planned, deadline = scenario.receivers[name].planned, scenario.settings.deadline
        if account.fault:
            yield account.fault
        if not (scenario.plan.phases or deadline) and account.slots != planned * sent.generations:
            yield f"decoded {account.slots:,} slots, not its {planned * sent.generations:,}"
        sizes = [out.size + left.bytes for out, left in zip(report.out, report.unread, strict=True)]
        had_input = any(read.size for read in sent.read[: min(self._plans(name))])
        if deadline and had_input and not any(sizes):
            yield f"got nothing {BY_ITS_DEADLINE}"
        for layer, (read, out, size) in enumerate(zip(sent.read, report.out, sizes, strict=True)):
            if out != read and out[:2] == read[:2]:
                yield f"layer {layer + 1} has another digest than its input"
            elif self._is_owed(name, layer) and size != read.size:
                yield f"layer {layer + 1} has {size:,} of the {read.size:,} bytes that it is owed"

    def _check(self, name: str, report: ReceiverReport | None) -> Verification:
        scenario, sent = self._scenario, self._source
        nothing = ((),) * scenario.topology.layers
        if sent is None or report is None:
            return Verification(nothing, nothing, 0, 0, (), (), 0)
        planned, plans = scenario.receivers[name].planned, self._plans(name)
        faults = list(self._faults(name, sent, report))
        meter = self._monitor.ledger.accounts[name].meter
        held, owed, is_whole = [], [], []
        for layer, (read, out) in enumerate(zip(sent.read, report.out, strict=True)):
            is_whole.append(out == read and not sent.overflowed[layer])
            everything = ((0, read.size),) if read.size else ()
            held.append(everything if out == read else ())
            owed.append(everything if self._is_owed(name, layer) else ())
        has_some = [
            bool(out.size) or out == read for read, out in zip(sent.read, report.out, strict=True)
        ]
        # An event excuses what was not planned, but not what was dropped, late or unread.
        losses = zip(
            sent.dropped, self._late(name, report), report.unread, sent.overflowed, strict=True
        )
        has_lost = [any((*dropped, *late, *unread, over)) for dropped, late, unread, over in losses]
        # With no deadline it is the source that drops, and every generation arrives.
        quality = meter.quality(sent.ended_at) if scenario.settings.deadline else None
        sound = [*has_some, False].index(False)
        if quality:
            sound = min(sound, quality.median_layers)
        return Verification(
            owed=tuple(owed),
            held=nothing if faults else tuple(held),
            sound_layers=0 if faults else min(planned, sound),
            whole_layers=0 if faults else min(planned, [*is_whole, False].index(False)),
            faults=tuple(faults),
            files=(),
            size=0 if faults else sum(out.size for out in report.out),
            is_best_effort=True,
            is_short=not all(is_whole[: min(plans)]) or any(has_lost[: max(plans)]),
            quality=quality,
            played=meter.played,
        )

    def _plans(self, name: str) -> list[int]:
        """A receiver's layers in each phase that the run reached."""
        plan = self._scenario.plan
        return [each.receivers.get(name, CUT_OFF).planned for each in plan.phases or [plan]]

    def _idle_sinks(self) -> Iterator[str]:
        if self._scenario.config.adapts:  # a receiver may then get more than its plan
            return
        for name, sinks in self._ends.named.sinks.items():
            most = max(self._plans(name))
            for layer, sink in enumerate(sinks[most:], most + 1):
                yield f"{sink} got nothing, as {name} was never planned layer {layer}"

    def _desertion(self, observed: Observed) -> Iterator[str]:
        reports = [_report(observed.finals, name) for name in self._scenario.receivers]
        deserted = sum(report.news.deserted for report in reports if report)
        was_cut_short = self._source is not None and self._source.ended_by == "interrupt"
        if was_cut_short and 0 < deserted == len(self._ends.named.all_sinks):
            yield "no --sink had a reader left, so the input was not read to its end"

    def _is_owed(self, name: str, layer: int) -> bool:
        """Only a pipe with no deadline, in a network that does not change, never drops anything."""
        scenario = self._scenario
        if layer >= scenario.receivers[name].planned or self._ends.inlets[layer].has_datagrams:
            return False
        return not scenario.settings.deadline and not scenario.plan.phases

    def completed(self, result: RunResult, observed: Observed) -> RunResult:
        sent, streams = self._source, self._ends.named.streams
        inputs = tuple(
            LiveInput(
                stream=stream.word,
                bytes=read.size,
                datagrams=read.datagrams,
                sha256=read.sha256 or None,
                dropped_bytes=(dropped := sent.dropped[layer] if sent else Count()).bytes,
                dropped_datagrams=dropped.datagrams,
                overflowed_datagrams=sent.overflowed[layer] if sent else 0,
            )
            for layer, stream in enumerate(streams)
            for read in [sent.read[layer] if sent else _NOTHING]
        )
        receivers = {
            name: replace(each, live=self._outputs(name, _report(observed.finals, name)))
            for name, each in result.receivers.items()
        }
        live = LiveResult(ended_by=sent.ended_by if sent else "failure", layers=inputs)
        return replace(
            result,
            notes=(
                *result.notes,
                *self._ends.named.notes,
                *self._desertion(observed),
                *self._idle_sinks(),
            ),
            live=live,
            receivers=receivers,
            generations=sent.generations if sent else 0,
        )

    def _late(self, name: str, report: ReceiverReport) -> list[Count]:
        """Links drop what would come too late, and a receiver cannot count what never came."""
        sent, late = self._source, list(report.late)
        if sent is None or not self._scenario.settings.deadline:
            return late
        for layer in range(min(self._plans(name))):
            read, out = sent.read[layer], report.out[layer]
            others = sent.dropped[layer].plus(*report.unread[layer]).plus(out.size, out.datagrams)
            late[layer] = Count(read.size - others.bytes, read.datagrams - others.datagrams)
        return late

    def _outputs(self, name: str, report: ReceiverReport | None) -> tuple[LiveOutput, ...]:
        sinks = dict(enumerate(sink.word for sink in self._ends.named.sinks[name]))
        return tuple(
            LiveOutput(
                sink=sinks.get(layer),
                bytes=out.size,
                datagrams=out.datagrams,
                sha256=out.sha256,
                late_bytes=late.bytes,
                late_datagrams=late.datagrams,
                unread_bytes=unread.bytes,
                unread_datagrams=unread.datagrams,
            )
            for layer, (out, late, unread) in enumerate(
                zip(report.out, self._late(name, report), report.unread, strict=True)
                if report
                else ()
            )
        )


def source_links(topology: Topology) -> tuple[tuple[float, int], ...]:
    """Give the nominal rate of a unit, and the capacity, of each of the source's own links."""
    own = (
        link for link in in_units(topology).arcs if link.tail == topology.source and link.capacity
    )
    return tuple((link.conditions.mean_rate or math.inf, link.capacity) for link in own)


def _report(finals: Mapping[str, Final], name: str) -> ReceiverReport | None:
    report = finals[name].live if name in finals else None
    return report if isinstance(report, ReceiverReport) else None
