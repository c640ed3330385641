"""Judges from the nodes' statuses whether a run can go on. Both clocks' supervisors use it."""

from collections.abc import Sequence

from ...nodes.delivery import Stream
from ...nodes.drivers.control import Status
from ...nodes.netem.conditions import worst_working
from ...nodes.own_code import OwnCode
from ...topologies import Topology
from ...topologies.model.links import link_label
from ...topologies.model.phases import phases
from ..planning.timescales import every_state, impairments_of, longest_path
from ..verification.settling import chance_silence
from .scenario import Scenario

# A last resort, for a fault of our own: dead nodes and links are named much sooner.
_STUCK_SECONDS = 60.0
_STUCK_ROUND_TRIPS = 200
_STUCK_CROSSINGS = 20  # by a whole generation, of the longest path; a negotiation takes seven
_RETRY_SECONDS = 0.25  # the longest that a node waits before it tries again
_ONE_WAY_SECONDS = 30.0  # for which one end's complaint may only mean that the other is busy
_OVERDUE_SECONDS = 7.0  # after a stream's last deadline; as long as a dead link is given


class RunFailed(Exception):
    """The message says what went wrong, and where."""


class Health:
    """Times are on the run's clock."""

    def __init__(self, scenario: Scenario) -> None:
        self._scenario = scenario
        self.patience = _patience(scenario)
        self._progress: dict[int, int] = {}
        self._moved_at = 0.0
        self._complaints: dict[int, dict[int, float]] = {}  # by link, then node: since when

    def note(self, node: int, status: Status, now: float) -> None:
        if status.progress > self._progress.get(node, 0):
            self._progress[node], self._moved_at = status.progress, now
        for link, nodes in self._complaints.items():
            if link not in status.dead_links:
                nodes.pop(node, None)
        for link in status.dead_links:
            self._complaints.setdefault(link, {}).setdefault(node, now)

    def check(self, now: float, waiting: str, workers: Sequence[str | None] = ()) -> None:
        """Raises RunFailed. `waiting` names the nodes that have not finished."""
        topology = self._scenario.topology
        if topology.events:  # nodes that keep their routes do not know that one may fail a link
            self._complaints.clear()
        for number, nodes in sorted(self._complaints.items()):
            link = topology.links[number]
            # A node cannot tell a dead link from a long gap or a run of losses, but we can.
            grace = chance_silence(worst_working([impairments_of(link)]), self._scenario.config)
            if len(nodes) < 2 and not link.conditions.is_dead:
                grace += _ONE_WAY_SECONDS
            if nodes and (link.conditions.is_dead or now - max(nodes.values()) >= grace):
                places = [topology.nodes.index(end) for end in (link.tail, link.head)]
                hosts = [workers[place] for place in places] if workers else [None]
                advice = ""
                if len(set(hosts)) > 1:
                    advice = f"; is UDP blocked between workers {hosts[0]} and {hosts[1]}?"
                label = link_label(number, link.tail, link.head)
                raise RunFailed(f"{label} delivers nothing{advice}")
        is_stuck, delivery = now - self._moved_at > self.patience, self._scenario.config.delivery
        is_over = isinstance(delivery, Stream) and delivery.expires
        is_over = is_over and now > max(delivery.end, self._scenario.quiet_from) + _OVERDUE_SECONDS
        if (is_stuck or is_over) and (half_dead := _half_dead_link(self._scenario.topology)):
            raise RunFailed(f"{half_dead}; still waiting: {waiting}")
        if is_stuck:
            advice = ""
            if isinstance(self._scenario.config.code, OwnCode):
                advice = f"; does --code {self._scenario.settings.code} keep making new mixes?"
            raise RunFailed(
                f"nothing has moved for {self.patience:.0f} s; still waiting: {waiting}{advice}"
            )


def _half_dead_link(topology: Topology) -> str | None:
    """Describe a link that ends up working one way only.

    Nodes that renegotiate report no dead links. They go round one that is dead both ways, but an
    end that still hears the other waits for it for ever.
    """
    for number, link in enumerate(phases(topology)[-1].links):
        ways = link.conditions, link.conditions.way_back
        there, back = (1 in (way.loss, way.corrupt) for way in ways)
        if there != back:
            label = link_label(number, link.tail, link.head)
            return f"{label} delivers nothing" + " on its way back" * back
    return None


def _patience(scenario: Scenario) -> float:
    """How long a run may go with no receiver getting anything."""
    config, size = scenario.config, scenario.config.max_datagram
    states = [worst_working([link]) for link in every_state(scenario.topology)]
    exchange = max(
        (link.round_trip + link.seconds_for(size) + _RETRY_SECONDS)
        * (link.burst or 1)
        / (link.survival or 1) ** 2
        + link.stall(size)
        for link in states
    )
    packets = config.layering.total * config.layout.symbols
    crossing = longest_path(
        scenario.topology,
        lambda link: link.round_trip + packets * link.seconds_for(size) / (link.survival or 1),
    )
    slowest = max(packets * link.seconds_for(size) for link in states)
    still = max(_STUCK_ROUND_TRIPS * exchange, _STUCK_CROSSINGS * max(crossing, slowest))
    return max(_STUCK_SECONDS, still) + max(config.delivery.end, scenario.quiet_from)
