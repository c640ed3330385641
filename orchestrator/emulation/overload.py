"""Says when a stream was too fast for a link, and its layers had no rates to be planned by."""

from collections.abc import Iterator

from ...nodes.endpoints.tally import SourceReport
from ...topologies.errors import some
from .observed import Observed
from .scenario import Scenario

_FULL = 0.97  # of the stream's time; a link that keeps up leaves more than that for its repairs


def too_fast(scenario: Scenario, observed: Observed) -> Iterator[str]:
    if scenario.topology.layer_rates or not (seconds := _stream_seconds(scenario, observed)):
        return
    busy: dict[int, float] = {}
    arcs = scenario.solved.unfolding.arcs
    for name, final in observed.finals.items():
        for lane, counters in (each for c in final.node.with_copies for each in c.links.items()):
            if (arc := arcs[lane]) is not None and scenario.plan.links[arc].tail == name:
                busy[arc] = busy.get(arc, 0.0) + counters.busy_seconds
    full = [scenario.plan.links[arc] for arc in sorted(busy) if busy[arc] >= _FULL * seconds]
    if not full:
        return
    cost = "drops layers" if scenario.settings.deadline else "holds up every receiver"
    yield (
        f"the stream is too fast for {some([f'{k.tail} -> {k.head}' for k in full], 3)}, which "
        f"{cost}; --layer-rates gives each receiver the layers that its links' rates allow"
    )


def _stream_seconds(scenario: Scenario, observed: Observed) -> float:
    """Give the time over which the payload was offered, or 0 if it came as fast as it was taken."""
    source = observed.finals.get(scenario.topology.source)
    if not source or not isinstance(source.live, SourceReport):
        return scenario.config.delivery.span
    is_paced = scenario.settings.deadline or any(each.bytes for each in source.live.dropped)
    return source.live.ended_at - (source.node.first_sent or 0.0) if is_paced else 0.0
