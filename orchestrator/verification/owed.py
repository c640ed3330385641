"""What each receiver should get, worked out from the plan and never from what the nodes say.

In a fixed network that is its planned layers, whole. In a changing one, each generation falls
between two phases. The first is the latest whose events every node must have heard of when the
generation was released. The last is the earliest by whose end the generation must have arrived.
The receiver is due the fewest layers that any phase from the first to the last plans for it.

So a generation that is released while a phase is settled is due that phase's layers, and a receiver
that every phase plans k layers is due those k whole. The last generation is released after every
event, and the nodes send it again under each later code, so it is due what the last phase plans.

A frame needs no such allowances, as missing it fails nothing. It is measured against the phases
from its release to its deadline.
"""

import math
from bisect import bisect_right
from collections.abc import Iterator, Mapping, Sequence
from itertools import accumulate, pairwise
from typing import NamedTuple

from ...nodes.delivery import Delivery
from ..planning.plan import CUT_OFF, Plan, PlannedPhase
from ..results.byte_ranges import Ranges, joined
from .settling import Allowance


class Stretch(NamedTuple):
    generations: range
    layers: int


def stretches(
    plan: Plan, allowances: Sequence[Allowance], delivery: Delivery
) -> Mapping[str, Sequence[Stretch]]:
    """For each receiver, the layers that it is due in each generation."""
    if not plan.phases:
        everything = range(delivery.generations)
        return {name: [Stretch(everything, each.planned)] for name, each in plan.receivers.items()}
    spans = list(_phases_by_generation(allowances, delivery))
    return {
        name: [
            Stretch(generations, _fewest_layers(name, plan.phases[met], allowances[met]))
            for generations, met in spans
        ]
        for name in dict.fromkeys(name for phase in plan.phases for name in phase.receivers)
    }


def _fewest_layers(name: str, phases: Sequence[PlannedPhase], allowed: Sequence[Allowance]) -> int:
    if any(each.has_outage for each in allowed[1:]):
        return 0
    return min(phase.receivers.get(name, CUT_OFF).planned for phase in phases)


def unchecked_phases(
    plan: Plan, allowances: Sequence[Allowance], delivery: Delivery
) -> Iterator[str]:
    """A note if some phases plan layers of which no generation can be owed."""
    if not plan.phases or delivery.is_best_effort:
        return
    due = stretches(plan, allowances, delivery)
    times = []
    for phase, end in zip(plan.phases, [*(p.at for p in plan.phases[1:]), math.inf], strict=True):
        first, stop = (delivery.released_by(min(time, delivery.end)) for time in (phase.at, end))
        if first < stop and any(
            receiver.planned
            > max(n for each, n in due[name] if each.start < stop and first < each.stop)
            for name, receiver in phase.receivers.items()
        ):
            times.append(f"{phase.at:g} s")
    if times:
        yield (
            f"these links are allowed longer to settle than the time from {', '.join(times)} to "
            "the next event, so the layers that are planned only then are not owed"
        )


def owed_bytes(
    due: Sequence[Stretch], delivery: Delivery, lengths: Sequence[int], strides: Sequence[int]
) -> tuple[Ranges, ...]:
    """For each layer, the bytes without which the run fails. A generation has `strides` of them."""
    owed = [(delivery.owed(generations), layers) for generations, layers in due]
    return tuple(
        joined(
            (each.start * stride, min(each.stop * stride, length))
            for each, layers in owed
            if layer < layers
        )
        for layer, (length, stride) in enumerate(zip(lengths, strides, strict=True))
    )


def _phases_by_generation(
    allowances: Sequence[Allowance], delivery: Delivery
) -> Iterator[tuple[range, slice]]:
    if delivery.expires:
        starts = [0, *(delivery.released_by(each.at) for each in allowances[1:])]
        ends = [*(delivery.expired_by(each.at) for each in allowances[1:]), delivery.generations]
    else:
        known = list(accumulate((each.at + each.news for each in allowances), max))
        last = max(0, delivery.generations - 1)
        starts = [0, *(min(last, delivery.released_by(time)) for time in known[1:])]
        ends = list(_arrived_by_each_end(allowances, known, delivery))
    for start, stop in pairwise(sorted({*starts, *ends})):
        either = bisect_right(starts, start) - 1, bisect_right(ends, start)
        yield range(start, stop), slice(min(either), max(either) + 1)


def _arrived_by_each_end(
    allowances: Sequence[Allowance], known: Sequence[float], delivery: Delivery
) -> Iterator[int]:
    """For each phase, how many generations must have arrived before the next one begins."""
    longest_news = max(max(each.news, each.giving_up) for each in allowances)
    arrived = resumed = 0
    phase_ends = [*(each.at for each in allowances[1:]), math.inf]
    for phase, heard, end in zip(allowances, known, phase_ends, strict=True):
        # A receiver may ask for a second negotiation, to go back for a layer; see steering.py.
        agreed = heard + (2 if phase.at else 1) * phase.negotiation
        arrived = max(arrived, _arrived_by(end - phase.crossing, agreed, resumed, phase, delivery))
        yield arrived
        if agreed + longest_news <= end < math.inf:  # so no receiver will go further back
            resumed = min(arrived, delivery.live_edge(end))


def _arrived_by(
    time: float, agreed: float, resumed: int, phase: Allowance, delivery: Delivery
) -> int:
    """The generations whose turn has come, if they have been sent in order from `resumed` on."""

    def its_turn(number: int) -> float:
        backlog = max(0, number - resumed + 1) * phase.turn
        return max(delivery.release_time(number), agreed + backlog)

    return bisect_right(range(delivery.generations), time, key=its_turn)
