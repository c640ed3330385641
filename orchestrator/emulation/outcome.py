"""Judges a run from what its nodes reported and its receivers wrote, and makes its result."""

from collections.abc import Mapping
from dataclasses import dataclass
from statistics import median_low

from ...nodes.config import Session
from ...nodes.process.control import Final
from ...nodes.report import NodeReport
from ...topologies.formats.toml.writer import to_toml
from ..capture.merging import CaptureResult
from ..metrics import score
from ..payloads.layers import Payload
from ..payloads.media import Shown
from ..schemes.problem import layers_wanted
from . import tally, timeline
from .design import Design
from .result import ReceiverResult, RunResult, Seconds
from .supervisor import Supervisor
from .verify import Verdict

_LAST_FRAMES = 11  # that say what a receiver in a changing network ended with
_NO_EXTENSION = "the C extension is not built (no compiler?), so the slow numpy kernel ran"


@dataclass(frozen=True, kw_only=True)
class Outcome:
    design: Design
    session: Session
    payload: Payload
    folders: Mapping[str, str]
    supervisor: Supervisor
    verdicts: Mapping[str, Verdict]
    shown: Mapping[str, Shown]
    capture: CaptureResult | None
    failure: str | None  # what ended the run early
    startup: float
    verification: float

    def result(self) -> RunResult:
        design, supervisor, plan = self.design, self.supervisor, self.design.plan
        topology = design.problem.topology
        finals = {topology.nodes[index]: final for index, final in supervisor.finals.items()}
        reports = {name: final.node for name, final in finals.items()}
        first_sent = reports[plan.source].first_sent if plan.source in reports else None
        durations = {
            name: final.progress[-1][0] - first_sent
            for name, final in finals.items()
            if first_sent is not None and final.progress
        }
        receivers = {
            name: self._receiver(name, finals.get(name), durations.get(name))
            for name in design.receivers
        }
        total = score(
            plan.layers,
            (
                (min(r.min_cut, layers_wanted(topology, n)), r.layers)
                for n, r in receivers.items()
                if r.min_cut
            ),
        )
        phases = timeline.phase_results(plan.phases, reports)
        # After an early end, all else that is wrong is only a consequence.
        failures = [self.failure] if self.failure else self._faults(receivers, reports)
        epochs = [epoch for report in reports.values() for epoch in report.epochs]
        first = [report.epochs[0] for report in reports.values()]
        coding = tally.coding(reports)
        lacks_extension = coding.kernel == "numpy" and design.settings.kernel is None
        return RunResult(
            ok=not failures,
            failures=tuple(failures),
            name=plan.name,
            scheme=plan.scheme,
            schedule=plan.schedule,
            seed=design.settings.seed,
            source=plan.source,
            layers=plan.layers,
            layer_bytes=self.payload.lengths,
            generations=self.session.generations,
            receivers=receivers,
            happy_percent=total.happy_percent,
            rate_percent=total.rate_percent,
            requests=plan.requests,
            messages=sum(epoch.messages for epoch in epochs),
            survey_messages=sum(epoch.survey_messages for epoch in epochs),
            complaint_rounds=plan.complaint_rounds,
            complaint_messages=plan.complaint_messages,
            is_optimal=plan.is_optimal,
            bound=plan.bound,
            held_back=plan.phases[-1].held_back if plan.phases else plan.held_back,
            media=self.payload.media.info if self.payload.media else None,
            capture=self.capture,
            unserved=plan.unserved,
            secondary_sources=plan.secondary_sources,
            phases=phases,
            coding=coding,
            started_at=supervisor.started_at,
            seconds=Seconds(
                startup=self.startup,
                survey=max((epoch.surveyed_at or 0.0 for epoch in first), default=0.0),
                convergence=max((epoch.converged_at for epoch in first), default=0.0),
                negotiation=max((epoch.agreed_at or 0.0 for epoch in first), default=0.0),
                first_packet=first_sent,
                transfer=max(durations.values(), default=0.0),
                verification=self.verification,
            ),
            nodes={
                name: tally.node_result(
                    supervisor.workers[index],
                    supervisor.bound.get(index),
                    supervisor.finals.get(index),
                )
                for index, name in enumerate(topology.nodes)
            },
            links=tally.link_results(plan, reports),
            notes=(*plan.notes, *self.payload.notes, *([_NO_EXTENSION] if lacks_extension else [])),
            settings=design.settings,
            topology=to_toml(topology),
        )

    def _receiver(self, name: str, final: Final | None, seconds: float | None) -> ReceiverResult:
        verdict, planned = self.verdicts[name], self.design.receivers[name]
        report, shown = final and final.node, self.shown.get(name, Shown())
        layers = verdict.layers
        if self.session.is_dynamic:  # what it ended with
            layers = verdict.layers_at_end(
                self.payload.lengths, report.epochs[-1].layers if report else 0
            )
        is_served = layers == planned.planned
        if shown.video:  # late frames are counted, and fail the run only if they are all late
            frames = shown.video.frames[-_LAST_FRAMES if self.session.is_dynamic else 0 :]
            layers = median_low(frame.layers for frame in frames)
            is_served = shown.video.shown_percent > 0 or not planned.planned
        return ReceiverResult(
            **vars(planned),
            layers=layers,
            verified=verdict.fault is None and is_served,
            progress=final.progress if final else (),
            picture=shown.picture,
            video=shown.video,
            whole_layers=verdict.layers,
            verified_bytes=verdict.size,
            held=verdict.held,
            timeline=timeline.spells(report) if report else (),
            goodput_mbit_s=8e-6 * verdict.size / seconds if seconds else None,
            folder=self.folders[name],
        )

    def _faults(
        self,
        receivers: Mapping[str, ReceiverResult],
        reports: Mapping[str, NodeReport],
    ) -> list[str]:
        """The nodes negotiate by themselves, so the plan is a check on them and they on it."""
        faults = []
        for name, receiver in receivers.items():
            if fault := self.verdicts[name].fault:
                faults.append(f"receiver {name}: {fault}")
            elif receiver.video and not receiver.verified:
                faults.append(f"receiver {name} got no frame by its deadline")
            elif not receiver.verified:
                faults.append(
                    f"receiver {name} ended with {receiver.layers} layers, "
                    f"not the planned {receiver.planned}"
                )
        requests = None if self.session.is_dynamic else self.design.plan.requests
        for name, planned in (requests or {}).items():
            if (request := reports[name].epochs[-1].request) != planned:
                faults.append(f"node {name} requested {request} layers, not the planned {planned}")
        return faults
