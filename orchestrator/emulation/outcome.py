"""Sums up a run: what its nodes reported and what its receivers wrote become its result."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

from ...nodes.endpoints.tally import Final
from ...nodes.negotiation.pushback.own_request import MUST_NOT_VARY
from ...nodes.report import NodeReport, Work
from ...topologies.formats.toml.writer import to_toml
from ..payloads.layers import Payload
from ..payloads.media import Shown
from ..planning.metrics import score
from ..planning.plan import CUT_OFF
from ..planning.timescales import every_state
from ..results.quality import BY_ITS_DEADLINE
from ..results.run import (
    CaptureResult,
    Coding,
    InputFile,
    Latency,
    ReceiverResult,
    RunResult,
    Seconds,
)
from ..verification.files import Verification
from ..verification.quality import QualityMeter, quality_of_frames
from .bandwidth import bandwidth_over
from .coding import text_of
from .counters import link_results, node_result
from .observed import Observed, by_copy
from .overload import too_fast
from .phases import first_agreed, handed_out, phase_results, spells
from .scenario import Scenario
from .trust import durations, held_back_links, latency_quantiles, timing_of

_SHARES = tuple(percent / 100 for percent in range(101))
_NO_LATENCY = "all was released before the nodes had agreed, so raise --duration for a latency"
_NO_EXTENSION = "the C extension is not built (no compiler?), so the slow numpy kernel ran"


@dataclass(frozen=True)
class Findings:
    """What the orchestrator made of the nodes' files, by receiver."""

    folders: Mapping[str, str]
    checks: Mapping[str, Verification]
    seconds: float  # that the checks took
    shown: Mapping[str, Shown]
    capture: CaptureResult | None
    may_end_unagreed: bool = False  # so that a node which is still negotiating is not at fault


def result_of(
    scenario: Scenario, payload: Payload, observed: Observed, findings: Findings
) -> RunResult:
    plan, topology, finals = scenario.plan, scenario.topology, observed.finals
    reports = {name: final.node for name, final in finals.items()}
    first_sent = reports[plan.source].first_sent if plan.source in reports else None
    seconds, latencies = durations(scenario, finals), latency_quantiles(scenario, finals, _SHARES)
    timing = timing_of(scenario, observed)
    # On the virtual clock, links with no rate and no delay take no time that means anything.
    timed = {n: s for n, s in seconds.items() if observed.slowdown or n not in timing.instant}
    ends = [c.quality.changes[-1][0] for c in findings.checks.values() if c.quality]
    bandwidth = bandwidth_over(topology, scenario.receivers, max(ends)) if any(ends) else {}
    receivers = {
        name: replace(
            _receiver(scenario, payload, findings, name, finals.get(name), timed.get(name)),
            latency_seconds=_latency(latencies.get(name)),
            bandwidth=bandwidth.get(name, ()),
        )
        for name in scenario.receivers
    }
    notes = [
        *plan.notes,
        *payload.notes,
        *held_back_links(scenario, observed),
        *too_fast(scenario, observed),
    ]
    if scenario.config.delivery.is_timed and seconds and not any(latencies.values()):
        notes.append(_NO_LATENCY)
    total = score((r.layers_possible(topology, n), r.layers) for n, r in receivers.items())
    negotiates = scenario.config.pushback is not None
    phases = phase_results(scenario.phases, reports) if negotiates else handed_out(scenario.phases)
    # After an early end, all else that is wrong is only a consequence.
    failures = (
        [observed.failure]
        if observed.failure
        else _faults(scenario, findings, receivers, by_copy(scenario, finals))
    )
    epochs = [
        epoch for own in reports.values() for each in own.with_copies for epoch in each.epochs
    ]
    first = first_agreed(plan.phases, reports)
    never = None if negotiates else 0.0  # a code that is handed out takes no time
    coding = _coding(reports)
    lacks_extension = coding.kernel == "numpy" and scenario.settings.kernel is None
    return RunResult(
        ok=not failures,
        failures=tuple(failures),
        name=plan.name,
        scheme=plan.scheme,
        scheme_text=plan.scheme_text,
        code_text=text_of(scenario.config.code),
        schedule=plan.schedule,
        seed=scenario.settings.seed,
        source=plan.source,
        layers=plan.layers,
        layer_units=plan.layer_units,
        layer_rates=plan.layer_rates,
        duplex=plan.duplex,
        layer_bytes=payload.lengths,
        generations=scenario.config.delivery.generations,
        receivers=receivers,
        happy_percent=total.happy_percent if total.receivers else None,
        rate_percent=total.rate_percent if total.receivers else None,
        requests=plan.requests,
        messages=sum(epoch.messages for epoch in epochs),
        survey_messages=sum(epoch.survey_messages for epoch in epochs),
        complaint_rounds=plan.complaint_rounds,
        complaint_messages=plan.complaint_messages,
        is_optimal=plan.is_optimal,
        bound=plan.bound,
        held_back=phases[-1].held_back if phases else plan.held_back,
        media=payload.media.info if payload.media else None,
        capture=findings.capture,
        unserved=plan.unserved,
        secondary_sources=plan.secondary_sources,
        phases=phases,
        coding=coding,
        started_at=observed.started_at,
        timing=timing,
        seconds=Seconds(
            startup=observed.startup,
            survey=max((epoch.surveyed_at or 0.0 for epoch in first), default=never),
            convergence=max((epoch.converged_at for epoch in first), default=never),
            negotiation=max((epoch.agreed_at or 0.0 for epoch in first), default=never),
            first_packet=first_sent,
            transfer=max(seconds.values(), default=0.0),
            verification=findings.seconds,
        ),
        nodes={name: node_result(scenario, observed, name) for name in topology.nodes},
        links=link_results(scenario, reports),
        notes=(*notes, *([_NO_EXTENSION] if lacks_extension else [])),
        settings=scenario.settings,
        inputs=(
            *payload.inputs,
            *(
                InputFile(option="--trace", path=each.path, bytes=each.size, sha256=each.sha256)
                for each in topology.traces
            ),
        ),
        topology=to_toml(topology),
        _played={name: check.played for name, check in findings.checks.items() if check.played},
    )


def _receiver(
    scenario: Scenario,
    payload: Payload,
    findings: Findings,
    name: str,
    final: Final | None,
    seconds: float | None,
) -> ReceiverResult:
    check, planned = findings.checks[name], scenario.receivers[name]
    report, shown = final and final.node, findings.shown.get(name, Shown())
    layers, is_short, quality = check.sound_layers, check.is_short, check.quality
    if shown.video and payload.media:
        meter = QualityMeter(scenario.plan, name)
        quality = quality_of_frames(meter, shown.video, payload.media.info)
        is_short |= any(frame.layers < frame.planned for frame in shown.video.frames)
    if quality and (shown.video or (scenario.config.delivery.expires and not check.faults)):
        layers = quality.median_layers
        if scenario.phases:
            layers = quality.layers_after(scenario.phases[-1].at)
    if scenario.plan.phases and not scenario.topology.layer_rates:
        layers = min(layers, planned.planned)  # earlier phases may have given it more
        is_short |= (
            not check.size
            and scenario.config.delivery.generations > 0
            and any(phase.receivers.get(name, CUT_OFF).planned for phase in scenario.plan.phases)
        )
    seconds = seconds and max(seconds, scenario.config.delivery.span)
    return ReceiverResult(
        **vars(planned),
        layers=layers,
        verified=not check.faults and not is_short and layers >= planned.planned,
        progress=final.progress if final else (),
        picture=shown.picture,
        video=shown.video,
        whole_layers=check.whole_layers,
        verified_bytes=check.size,
        held=check.held,
        owed=check.owed,
        timeline=spells(report) if report else (),
        goodput_mbit_s=8e-6 * check.size / seconds if seconds else None,
        latency_seconds=None,
        folder=findings.folders[name],
        quality=quality,
    )


def _latency(percentiles: list[float] | None) -> Latency | None:
    if not percentiles:
        return None
    each = tuple(round(seconds, 7) for seconds in percentiles)
    return Latency(median=each[50], p99=each[99], max=each[100], percentiles=each)


def _faults(
    scenario: Scenario,
    findings: Findings,
    receivers: Mapping[str, ReceiverResult],
    finals: Mapping[str, Final],
) -> list[str]:
    """The nodes negotiate by themselves, so the plan is a check on them and they on it."""
    faults = []
    cut_short = {
        name
        for name, final in finals.items()
        if findings.may_end_unagreed and final.node.epochs[-1].agreed_at is None
    }
    for name, receiver in receivers.items():
        check, agreed = findings.checks[name], finals[name].node.epochs[-1].layers
        frames = receiver.video.frames if receiver.video else ()
        if check.faults:
            faults += [f"receiver {name}: {fault}" for fault in check.faults]
        elif any(frame.planned for frame in frames) and not any(frame.layers for frame in frames):
            faults.append(f"receiver {name} got no frame {BY_ITS_DEADLINE}")
        elif scenario.config.adapts:  # later epochs follow the links, and not the plan
            first = finals[name].node.epochs[0]
            if first.started_at and not scenario.plan.phases and first.layers != receiver.planned:
                faults.append(
                    f"receiver {name} began with {first.layers} layers, "
                    f"not the planned {receiver.planned}"
                )
        elif name in cut_short or (check.is_best_effort and scenario.plan.phases):
            continue  # it may have ended in the middle of a negotiation
        elif agreed != receiver.planned and not _had_false_alarm(scenario, receiver):
            faults.append(
                f"receiver {name} ended with {agreed} layers, not the planned {receiver.planned}"
            )
        elif (
            not (scenario.plan.phases or frames or check.is_best_effort)
            and receiver.layers != receiver.planned
        ):
            faults.append(
                f"receiver {name} wrote {receiver.layers} layers, "
                f"not the planned {receiver.planned}"
            )
    is_fixed = scenario.config.news_seconds is None
    requests = scenario.solved.assignment.requests if is_fixed else None
    for name, planned in (requests or {}).items():
        if name not in cut_short and (request := finals[name].node.epochs[-1].request) != planned:
            why = f"; {MUST_NOT_VARY}, in every process" * bool(scenario.plan.scheme_text)
            node = scenario.solved.unfolding.home(name)
            faults.append(f"node {node} requested {request} layers, not the planned {planned}{why}")
    return faults


def _had_false_alarm(scenario: Scenario, receiver: ReceiverResult) -> bool:
    """Nodes cannot tell a long run of losses from a failure, and the run may end during one."""
    if not scenario.plan.phases or all(k.survival == 1 for k in every_state(scenario.topology)):
        return False
    since = scenario.plan.phases[-1].at
    return any(s.layers == receiver.planned and s.end_seconds > since for s in receiver.timeline)


def _coding(reports: Mapping[str, NodeReport]) -> Coding:
    work = [each.work for report in reports.values() for each in report.with_copies]
    return Coding(
        kernel=", ".join(sorted({report.kernel for report in reports.values()})) or None,
        encode_mb_s=_speed([each.encode for each in work]),
        recode_mb_s=_speed([each.recode for each in work]),
        decode_mb_s=_speed([each.decode for each in work]),
    )


def _speed(work: list[Work]) -> float | None:
    size, nanoseconds = sum(w.size for w in work), sum(w.nanoseconds for w in work)
    return 1000 * size / nanoseconds if size and nanoseconds else None
