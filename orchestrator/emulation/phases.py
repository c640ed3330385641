"""What happened after each event of a changing network, set beside a fresh plan."""

import math
from collections.abc import Mapping, Sequence

from ...nodes.report import EpochReport, NodeReport
from ..planning.plan import PlannedPhase
from ..results.run import PhaseResult, Spell


def phase_results(
    planned: Sequence[PlannedPhase], reports: Mapping[str, NodeReport]
) -> tuple[PhaseResult, ...]:
    results = []
    for phase, end in zip(planned, [*(p.at for p in planned[1:]), math.inf], strict=False):
        latest = {
            name: [[e for e in each.epochs if e.began_at < end][-1] for each in report.with_copies]
            for name, report in reports.items()
            if name not in phase.killed
        }
        layers = {
            name: epoch.layers if epoch.agreed_at is not None and epoch.agreed_at < end else None
            for name in phase.receivers
            for epoch in latest.get(name, [])[:1]
        }
        began = [
            epoch.began_at
            for report in reports.values()
            for each in report.with_copies
            for epoch in each.epochs
            if phase.at <= epoch.began_at < end
        ]
        agreed = max(
            (
                math.inf if e.agreed_at is None else e.agreed_at
                for each in latest.values()
                for e in each
            ),
            default=0.0,
        )
        settled = agreed < end and layers == {n: r.planned for n, r in phase.receivers.items()}
        results.append(
            PhaseResult(
                **vars(phase),
                layers=layers,
                settled=settled,
                noticed_seconds=min(began) - phase.at if began else None,
                converged_seconds=agreed - phase.at if settled and agreed >= phase.at else None,
            )
        )
    return tuple(results)


def handed_out(planned: Sequence[PlannedPhase]) -> tuple[PhaseResult, ...]:
    """Give the results of a scheme that does not negotiate, and so has its plan throughout."""
    return tuple(
        PhaseResult(
            **vars(phase),
            layers={name: each.planned for name, each in phase.receivers.items()},
            settled=True,
            noticed_seconds=None,
            converged_seconds=None,
        )
        for phase in planned
    )


def first_agreed(
    planned: Sequence[PlannedPhase], reports: Mapping[str, NodeReport]
) -> list[EpochReport]:
    """Each node's first negotiation that no event interrupted, or none if some node has none."""
    killed = planned[-1].killed if planned else ()
    found = []
    for name, report in ((n, each) for n, own in reports.items() for each in own.with_copies):
        agreed = [e for e in report.epochs if e.agreed_at is not None]
        if not agreed and name not in killed:
            return []
        found += agreed[:1]
    return found


def spells(report: NodeReport) -> tuple[Spell, ...]:
    return tuple(
        Spell(
            start_seconds=epoch.started_at,
            end_seconds=epoch.ended_at or max(epoch.started_at, epoch.last_delivered or 0.0),
            layers=epoch.layers,
            first_generation=epoch.first_generation,
            generations=epoch.generations,
        )
        for epoch in report.epochs
        if epoch.started_at is not None
    )
