"""Whether a run's times are the network's or the machine's, and a clock slowed until they are.

Each node measures how late it hears, wakes and sends, and how long its links stood idle with
packets ready. From those we estimate the share of each receiver's time that the machine added.

A file loses that idle time, and the lateness of the one crossing that fills the network.
While its busiest link is at work nothing else can matter. For the rest of the time it waits for
packets to cross the network, so it loses the share of a crossing that is lateness.

A stream's latency gains the lateness of one crossing, and of more if losses must be repaired, or a
backlog waited for a negotiation. Idle time delays only its own generation, unless the link is so
full that it never catches up.
"""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from statistics import fmean
from typing import NamedTuple

from ...nodes.config import RunConfig
from ...nodes.endpoints.tally import Final
from ...nodes.netem.conditions import Impairments
from ...nodes.report import Lateness, LinkCounters, Mean
from ...topologies.model.phases import phases
from ..options.declared import MAX_SLOWDOWN
from ..planning.timescales import every_state, impairments_of
from ..results.run import Timing
from .observed import Files, Observed, by_copy
from .phases import first_agreed
from .progress import Progress
from .scenario import Scenario

_TRUSTED_ERROR = 0.06
_TRUSTED_HOP_SECONDS = 0.0007  # of lateness in a stream's latency, however short that is
_SLOWED_ERROR = 0.02  # what the slow clock aims for
_FULL_LINK = 0.9
_DEVIATIONS = 1.0
_REPAIR_CROSSINGS = 1.0  # round trips, and the timeouts that grow with them
_NEGOTIATION_CROSSINGS = 7
_BACKLOG = 1.1  # a median this far above the lowest latencies lies in a backlog
_MOST_ATTEMPTS = 6
_PACKETS_A_SECOND = 60_000  # that an ordinary machine moves punctually; only a first guess
_LEAST_STEP, _MOST_STEP = 1.5, 8.0


class _Path(NamedTuple):
    """The worst of all the ways by which data came to a node."""

    hops: int = 0
    seconds: float = 0.0  # that the links themselves take
    lateness: float = 0.0
    busy: float = 0.0
    idle: float = 0.0
    is_lossy: bool = False


class _Error(NamedTuple):
    share: float
    is_negligible: bool = False


def timing_of(scenario: Scenario, observed: Observed) -> Timing:
    clock, slowdown = scenario.settings.clock, observed.slowdown
    has_rate = any(link.rate or link.way_back.rate for link in every_state(scenario.topology))
    if len(observed.finals) < len(scenario.topology.nodes):
        return Timing(clock=clock, slowdown=slowdown, trusted=False if has_rate else None)
    paths = _paths(scenario, by_copy(scenario, observed.finals))
    instant = tuple(n for n in scenario.receivers if paths[n].hops and not paths[n].seconds)
    timing = Timing(clock=clock, slowdown=slowdown, trusted=has_rate or None, instant=instant)
    if slowdown is None:
        return timing
    errors, finals = list(_errors(scenario, observed.finals, paths)), observed.finals.values()
    is_small = all(error.share <= _TRUSTED_ERROR or error.is_negligible for error in errors)
    has_drops = any(final.process.os_drops for final in finals)
    return replace(
        timing,
        trusted=is_small and not (has_drops or _starved(observed.finals)) if has_rate else None,
        error_percent=100 * max(error.share for error in errors) if errors else None,
        lateness_seconds=fmean(
            _hearing(final.process.lateness).value + final.process.lateness.sending.value
            for final in finals
        ),
        idle_seconds=max(each.idle_seconds for each in _counters(observed.finals)),
    )


def held_back_links(scenario: Scenario, observed: Observed) -> Iterator[str]:
    """A note if a buffer or a window, and not its rate, set the pace of a link."""
    if _starved(observed.finals):
        advice = "raise net.core.rmem_max on Linux, or kern.ipc.maxsockbuf on macOS"
        if observed.slowdown is None:
            advice = "a larger --symbol-size fills it with fewer packets"
        yield f"a link stood idle while it waited for room in a socket's buffer; {advice}"
    seconds = max(durations(scenario, observed.finals).values(), default=0.0)
    busiest = max((each.busy_seconds for each in _counters(observed.finals)), default=0.0)
    is_waiting = 0 < busiest < _FULL_LINK * seconds and not scenario.config.delivery.is_timed
    if scenario.is_cramped and is_waiting:
        yield (
            f"no link was busy for over {busiest / seconds:.0%} of the time, as a node's memory "
            f"holds a window of only {scenario.config.window:,} generations, too few for these "
            "delays; fewer --layers leave room for more, and larger --symbols may"
        )


def _counters(finals: Mapping[str, Final]) -> Iterator[LinkCounters]:
    for final in finals.values():
        for copy in final.node.with_copies:
            yield from copy.links.values()


def _starved(finals: Mapping[str, Final]) -> bool:
    """Whether want of credit cost some link a share of the busiest one's time."""
    counters = list(_counters(finals))
    busiest = max((each.busy_seconds for each in counters), default=0.0)
    return any(
        each.credit_seconds > _TRUSTED_ERROR * busiest > 0
        and each.credit_seconds + each.busy_seconds > busiest
        for each in counters
    )


def latency_quantiles(
    scenario: Scenario, finals: Mapping[str, Final], shares: tuple[float, ...]
) -> dict[str, list[float]]:
    """By receiver, of the generations that were released after the first negotiation."""
    epochs = first_agreed(scenario.plan.phases, {name: f.node for name, f in finals.items()})
    agreed = max((epoch.agreed_at or 0.0 for epoch in epochs), default=0.0)
    first = scenario.config.delivery.released_by(agreed)
    return {
        n: finals[n].latencies.quantiles(shares, first) for n in scenario.receivers if n in finals
    }


def durations(scenario: Scenario, finals: Mapping[str, Final]) -> dict[str, float]:
    """By receiver, from the first packet to the last generation that it decoded or lost."""
    source = finals.get(scenario.plan.source)
    if source is None or (first_sent := source.node.first_sent) is None:
        return {}
    ends = {
        name: [at for at, _ in final.progress[-1:]]
        + [epoch.last_given_up for epoch in final.node.epochs if epoch.last_given_up]
        for name, final in finals.items()
    }
    return {name: max(times) - first_sent for name, times in ends.items() if times}


def _errors(
    scenario: Scenario, finals: Mapping[str, Final], paths: Mapping[str, _Path]
) -> Iterator[_Error]:
    delivery = scenario.config.delivery
    seconds, latencies = (
        durations(scenario, finals),
        latency_quantiles(scenario, finals, (0.1, 0.5)),
    )
    for name in scenario.receivers:
        path = paths[name]
        if not path.seconds:  # no clock is slow enough for links that take no time
            continue
        crossing = path.seconds + path.lateness
        total = seconds.get(name) or delivery.end or crossing
        if not delivery.is_timed:
            waiting = max(0.0, total - path.busy - path.idle - crossing)
            added = path.idle + path.lateness * (1 + waiting / crossing)
            yield _Error(min(1.0, added / total))
            continue
        low, median = latencies[name] or (crossing, crossing)
        crossings = 1 + _REPAIR_CROSSINGS * path.is_lossy
        if scenario.topology.events and median > _BACKLOG * low:
            crossings += _NEGOTIATION_CROSSINGS
        if path.busy + path.idle > _FULL_LINK * total:
            added = crossings * path.lateness + path.idle
        else:
            added = crossings * path.lateness + path.idle / delivery.generations
            # A latency that the machine has swollen must not excuse itself.
            median = min(median, crossing + path.seconds * path.is_lossy)
        yield _Error(
            min(1.0, added / (median or crossing)), added <= _TRUSTED_HOP_SECONDS * path.hops
        )


def _paths(scenario: Scenario, finals: Mapping[str, Final]) -> dict[str, _Path]:
    topology, config = scenario.inner, scenario.config
    # A link that keeps step with the one before never makes up for its latest packet.
    deviations = _DEVIATIONS if config.delivery.is_timed else 0.0
    paths = dict.fromkeys(topology.order(), _Path())
    paths[topology.source] = _Path(lateness=finals[topology.source].process.lateness.waking.value)
    place = {name: number for number, name in enumerate(paths)}
    # Where a link's delay or rate changes, each phase counts by its length.
    history, lengths = [topology.links], [1.0]
    if topology.events:
        found = phases(topology)
        history = [phase.links for phase in found]
        ends = [*(phase.at for phase in found[1:]), max(found[-1].at, config.delivery.end)]
        lengths = [end - phase.at for phase, end in zip(found, ends, strict=True)]
    for number, link in sorted(enumerate(topology.links), key=lambda each: place[each[1].tail]):
        tail, head = finals[link.tail], finals[link.head]
        if not (counters := tail.node.links.get(number)) or not counters.data + counters.repair:
            continue
        if number in scenario.solved.inner.inside:
            paths[link.head] = _Path._make(map(max, paths[link.head], paths[link.tail]))
            continue
        states, before = [impairments_of(each[number]) for each in history], paths[link.tail]
        crossing = fmean([_crossing(each, config, before.hops) for each in states], lengths)
        means = tail.process.lateness.sending, _hearing(head.process.lateness)
        late = sum(each.plus_deviations(deviations) for each in means)
        this_way = _Path(
            before.hops + 1,
            before.seconds + crossing,
            before.lateness + late,
            max(before.busy, counters.busy_seconds),
            max(before.idle, counters.idle_seconds),
            before.is_lossy or states[0].survival < 1,
        )
        paths[link.head] = _Path._make(map(max, paths[link.head], this_way))
    return paths


def _crossing(link: Impairments, config: RunConfig, hops_before: int) -> float:
    """A stream's packets follow each other down the path. A file waits for whole bursts."""
    is_timed, packet = config.delivery.is_timed, link.seconds_for(config.datagram_size(1))
    seconds = link.delay + packet * (1 if hops_before and is_timed else config.layout.symbols)
    return seconds + config.grain * (bool(link.rate) and not is_timed)


def _hearing(lateness: Lateness) -> Mean:
    """Where the system does not stamp datagrams, a node is as late for them as for timers."""
    return lateness.hearing if lateness.hearing.count else lateness.waking


def on_slow_clock(
    carry_out: Callable[[Scenario, Files, Progress, float], Observed],
    scenario: Scenario,
    files: Files,
    progress: Progress,
) -> Observed:
    """Run it again, each time slower, until the machine adds next to nothing."""
    if fixed := scenario.settings.slowdown:
        return carry_out(scenario, files, progress, fixed)
    slowdown = _first_guess(scenario)
    for attempt in range(1, _MOST_ATTEMPTS + 1):
        observed = carry_out(scenario, files, _labelled(progress, slowdown), slowdown)
        timing = timing_of(scenario, observed)
        excess = (timing.error_percent or 0.0) / 100 / _SLOWED_ERROR
        is_good = timing.trusted is not False and excess <= 1
        if is_good or observed.failure or attempt == _MOST_ATTEMPTS or slowdown == MAX_SLOWDOWN:
            break
        # Queues for the processor shrink much faster than the load does.
        step = min(max(_LEAST_STEP, 1.2 * excess**0.5), _MOST_STEP)
        slowdown = min(MAX_SLOWDOWN, round(slowdown * step, 1))
        copies = (file for name in scenario.receivers for file in files.layers.get(name, ()))
        for file in (*copies, *files.captures.values()):
            file.unlink(missing_ok=True)
    return observed


def _first_guess(scenario: Scenario) -> float:
    config, links = scenario.config, scenario.topology.links
    delivery, size = config.delivery, config.datagram_size(1)
    rates = [link.conditions.mean_rate or 0.0 for link in links]
    each = min(filter(None, rates), default=0.0) / 8 / size
    if delivery.end:
        each = min(each, delivery.generations * config.layout.symbols / delivery.end)
    units = sum(part.load for link in scenario.plan.links for part in link.carries)
    return min(MAX_SLOWDOWN, max(1.0, round(units * each / _PACKETS_A_SECOND, 1)))


def _labelled(progress: Progress, slowdown: float) -> Progress:
    return lambda stage, done: progress(f"{stage}, slowed {slowdown:g} times", done)
