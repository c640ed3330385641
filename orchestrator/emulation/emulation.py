"""One run, from the first process to the verified result."""

import time
from collections.abc import Callable, Mapping
from contextlib import closing
from dataclasses import replace
from pathlib import Path

from ...nodes.coding.polynomials import polynomial
from ...nodes.process.control import Configure, Spawn
from ...nodes.report import NodeReport
from ...topologies.formats.toml_writer import to_toml
from ..metrics import score
from ..payloads.layers import Payload
from . import configs, output, tally
from .design import Design
from .launch import LocalHost
from .result import ReceiverResult, RunResult, Seconds
from .supervisor import RunFailed, Supervisor
from .verify import Verdict, verify

Progress = Callable[[str, float], None]

# A last resort, for a fault of our own: dead nodes and links are named much sooner.
_STUCK_SECONDS = 60.0
_STUCK_ROUND_TRIPS = 200


class Emulation:
    def __init__(self, design: Design, payload: Payload, scratch: Path) -> None:
        self._scratch = scratch
        self._design = design
        self._problem, self._settings, self.plan = design.problem, design.settings, design.plan
        self._topology = design.problem.topology
        self._payload = payload
        self._session = configs.session_for(
            design, payload.lengths, polynomial(design.settings.field)
        )
        self._folders = output.receiver_folders(self._topology.receivers)

    @property
    def bytes_planned(self) -> int:
        return sum(sum(self._payload.lengths[: r.planned]) for r in self.plan.receivers.values())

    def run(self, folder: Path, progress: Progress) -> RunResult:
        topology, session, scratch = self._topology, self._session, self._scratch
        indices = tuple(range(len(topology.nodes)))
        spawn = Spawn(indices, session.layout.bits, session.polynomial, session.kernel, scratch)
        began = time.monotonic()
        startup = None
        failures = []
        progress("starting", 0.0)
        with closing(LocalHost(spawn)) as host:
            supervisor = Supervisor(host, topology)
            try:
                self._payload.make()  # while the nodes are starting
                for name in self._folders.values():
                    (folder / name).mkdir(parents=True)
                supervisor.configure(self._orders(supervisor, folder))
                startup = time.monotonic() - began
                supervisor.transfer(
                    self._patience(), lambda: progress("sending", self._fraction_done(supervisor))
                )
                supervisor.stop()
            except (RunFailed, OSError) as failure:
                failures.append(_sentence(failure, scratch))
                supervisor.gather_last_words()
        startup = startup or time.monotonic() - began
        began = time.monotonic()
        claims = {topology.nodes[index]: final.claims for index, final in supervisor.finals.items()}
        verdicts = {}
        for done, (name, receiver) in enumerate(self.plan.receivers.items()):
            progress("verifying", done / len(self.plan.receivers))
            files = self._files(name, folder)
            verdicts[name] = verify(self._payload, files, claims.get(name, ()), receiver.planned)
        return self._result(supervisor, verdicts, failures, startup, time.monotonic() - began)

    def _files(self, node: str, folder: Path) -> tuple[Path, ...]:
        if node in self._folders:
            return output.layer_files(folder / self._folders[node], self._topology.layers)
        return self._payload.files if node == self._topology.source else ()

    def _orders(self, supervisor: Supervisor, folder: Path) -> list[Configure]:
        addresses = [bound.address for bound in supervisor.await_sockets()]
        return [
            Configure(config, self._files(node, folder), self._payload.lengths)
            for node, config in zip(
                self._topology.nodes,
                configs.node_configs(self._design, self._session, addresses),
                strict=True,
            )
        ]

    def _patience(self) -> float:
        links = [configs.impairments_of(link) for link in self._problem.links.values()]
        exchange = max(
            (link.round_trip + link.seconds_for(self._settings.max_datagram) + 0.25)
            * (link.burst or 1)
            / (link.survival or 1) ** 2
            for link in links
        )
        return max(_STUCK_SECONDS, _STUCK_ROUND_TRIPS * exchange)

    def _fraction_done(self, supervisor: Supervisor) -> float:
        total = self._session.generations * sum(r.planned for r in self.plan.receivers.values())
        return sum(status.delivered for status in supervisor.statuses.values()) / (total or 1)

    def _result(
        self,
        supervisor: Supervisor,
        verdicts: Mapping[str, Verdict],
        failures: list[str],
        startup: float,
        verification: float,
    ) -> RunResult:
        topology, plan = self._topology, self.plan
        reports = {topology.nodes[i]: final.node for i, final in supervisor.finals.items()}
        if not failures:  # otherwise these are only consequences
            failures += [f"receiver {name}: {v.fault}" for name, v in verdicts.items() if v.fault]
            failures += self._disagreements(reports)
        first_sent = reports[plan.source].first_sent if plan.source in reports else None
        durations = {
            name: report.last_delivered - first_sent
            for name, report in reports.items()
            if first_sent is not None and report.last_delivered is not None
        }
        total = score(
            plan.layers, ((plan.receivers[n].min_cut, v.layers) for n, v in verdicts.items())
        )
        result = RunResult(
            ok=not failures,
            failures=tuple(failures),
            name=plan.name,
            scheme=plan.scheme,
            schedule=plan.schedule,
            seed=self._settings.seed,
            source=plan.source,
            layers=plan.layers,
            layer_bytes=self._payload.lengths,
            generations=self._session.generations,
            receivers={
                name: ReceiverResult(
                    **vars(plan.receivers[name]),
                    layers=verdict.layers,
                    verified=verdict.fault is None,
                    verified_bytes=verdict.size,
                    held=verdict.held,
                    goodput_mbit_s=8e-6 * verdict.size / durations[name]
                    if durations.get(name)
                    else None,
                    folder=self._folders[name],
                )
                for name, verdict in verdicts.items()
            },
            happy_percent=total.happy_percent,
            rate_percent=total.rate_percent,
            requests=plan.requests,
            messages=sum(report.messages for report in reports.values()),
            secondary_sources=plan.secondary_sources,
            coding=tally.coding(reports),
            started_at=supervisor.started_at,
            seconds=Seconds(
                startup=startup,
                convergence=max((r.converged_at for r in reports.values()), default=0.0),
                negotiation=max((r.agreed_at or 0.0 for r in reports.values()), default=0.0),
                first_packet=first_sent,
                transfer=max(durations.values(), default=0.0),
                verification=verification,
            ),
            nodes={
                name: tally.node_result(
                    self._problem.min_cuts.get(name),
                    supervisor.bound.get(index),
                    supervisor.finals.get(index),
                )
                for index, name in enumerate(topology.nodes)
            },
            links=tally.link_results(plan, reports),
            notes=plan.notes,
            settings=self._settings,
            topology=to_toml(topology),
        )
        if result.coding.kernel == "numpy" and self._settings.kernel is None:
            note = "the C extension is not built (no compiler?), so the slow numpy kernel ran"
            return replace(result, notes=(*result.notes, note))
        return result

    def _disagreements(self, reports: Mapping[str, NodeReport]) -> list[str]:
        """The nodes negotiate by themselves, so the plan is a check on them and they on it."""
        requests = [
            f"node {name} requested {reports[name].request} layers, but the plan says {planned}"
            for name, planned in (self.plan.requests or {}).items()
            if reports[name].request != planned
        ]
        return requests + [
            f"receiver {name} agreed on {reports[name].layers} layers, not the planned {r.planned}"
            for name, r in self.plan.receivers.items()
            if reports[name].layers != r.planned
        ]


def _sentence(failure: Exception, scratch: Path) -> str:
    if isinstance(failure, OSError):
        return f"cannot write in {failure.filename or scratch}: {failure.strerror}"
    return str(failure)
