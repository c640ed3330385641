"""One copy of a node: its ports, the steering that gives it duties, and a flow for each of those.

When the duties change, the flows are thrown away with all that they hold, and packets of the old
code are counted under `no_code`. If the steering hands over, they first finish their generations.
"""

from collections import Counter
from collections.abc import Mapping
from contextlib import suppress

from . import wire
from .config import Address, CopyConfig, Notice, RunConfig
from .negotiation.adapting import Adapting
from .negotiation.resuming import Resuming
from .negotiation.steering import Agreed, Negotiating, Steering
from .report import EpochReport, NodeReport
from .transport.coder import Coder, Store
from .transport.credit import SocketBuffer
from .transport.flow import Flow, Intake
from .transport.flows import flow_type
from .transport.port import Port
from .transport.prompt import PromptFlow

Intakes = dict[Address, dict[tuple[bytes, int], Intake]]  # by sender, flow key and datagram size


class Agent:
    """Runs one copy of a node, and enters the data that it expects in the shared `intakes`."""

    def __init__(
        self,
        run: RunConfig,
        config: CopyConfig,
        ports: Mapping[int, Port],
        coder: Coder,
        store: Store,
        buffer: SocketBuffer,
        intakes: Intakes,
        now: float,
    ) -> None:
        self.ports = ports
        self.flows: dict[tuple[int, int], Flow] = {}  # by epoch and first unit
        self.epoch: EpochReport | None = None  # of the code in use, if there is one
        self.steering = _steering_for(run, config, ports, store)
        self.deadline = self._next_upkeep = now
        self._run, self._coder, self._store = run, coder, store
        self._buffer, self._intakes = buffer, intakes
        self._early: dict[tuple[int, int], wire.Feedback] = {}  # sent before we had our code
        self._ending: list[Flow] = []  # of earlier codes
        self._follow_duties(now)

    def hear(self, port: Port, packet: wire.Packet, now: float) -> None:
        """Take any packet but the data that an intake expects. Raises Rejected."""
        link = port.end.number
        port.liveness.heard(now)
        if isinstance(packet, wire.Feedback):
            if self._is_ahead(packet):
                self._early[link, packet.flow] = packet
            else:
                self._flow_for(link, packet).take_feedback(link, packet, now)
        elif isinstance(packet, wire.Probe):
            if not self._is_ahead(packet):  # a parent may have its code well before we do
                self._flow_for(link, packet).take_probe(link, packet, now)
        elif isinstance(packet, wire.Uncoded | wire.Closing):
            if not isinstance(flow := self._flow_for(link, packet), PromptFlow):
                raise wire.Rejected("malformed")
            flow.take_prompt(link, packet, now)
        elif isinstance(packet, wire.Data):
            self._flow_for(link, packet)
            raise wire.Rejected("malformed")  # or an intake would have taken it
        elif isinstance(packet, wire.Padding):
            port.path.heard += len(packet.body)
        else:
            self._next_upkeep = now
            for message in port.hear(packet, now):
                try:
                    self.steering.hear(link, message, now)
                except wire.Rejected as rejection:
                    port.counters.rejected[rejection.args[0]] += 1

    def _is_ahead(self, packet: wire.Probe | wire.Feedback) -> bool:
        """Say whether a packet may belong to a code that has yet to start here."""
        is_negotiating = self.epoch is not self.steering.history[-1]
        return is_negotiating and (packet.epoch, packet.flow) not in self.flows

    def _flow_for(self, link: int, packet: wire.OfAFlow) -> Flow:
        flow = self.flows.get((packet.epoch, packet.flow))
        if flow is None:
            raise wire.Rejected("no_code")
        if link not in (flow.senders if isinstance(packet, wire.Feedback) else flow.receivers):
            raise wire.Rejected("no_code")
        return flow

    def notice(self, notice: Notice, now: float) -> None:
        self.steering.notice(notice, now)
        self._next_upkeep = now

    def advance(self, now: float) -> float:
        """Do all that is due but sending data, and return when more will be."""
        if now >= self._next_upkeep:
            self._upkeep(now)
        deadline = self._next_upkeep
        for flow in self.flows.values():
            if now >= flow.deadline:
                flow.advance(now)
            if flow.deadline < deadline:
                deadline = flow.deadline
        return deadline

    def _upkeep(self, now: float) -> None:
        """Serve the steering and the ports, after a link's own packet or a timer."""
        self.steering.step(now)
        self._follow_duties(now)
        due = [port.upkeep(now) for port in self.ports.values()]
        self._next_upkeep = min([self.steering.deadline, *due])

    def _follow_duties(self, now: float) -> None:
        agreed = self.steering.in_use
        if (agreed.report if agreed else None) is not self.epoch:
            self._end_code(agreed, now)
            if agreed:
                self._begin(agreed, now)
        expired = self._run.delivery.expired_by(now) if self._ending else 0
        for flow in [each for each in self._ending if each.stretch.stop <= expired]:
            self._ending.remove(flow)
            self._close(flow)

    def _end_code(self, successor: Agreed | None, now: float) -> None:
        if self.epoch:
            self.epoch.ended_at, self.epoch = now, None
        flows = list(self.flows.values())
        if successor and self.steering.hands_over:
            self._ending = flows
            for flow in flows:
                flow.end_at(successor.report.first_generation, now)
        else:
            for flow in flows:
                self._close(flow)

    def _close(self, flow: Flow) -> None:
        flow.close()
        del self.flows[flow.name]
        for intake in flow.intakes():
            del self._intakes[intake.peer][intake.key, intake.size]

    def _begin(self, agreed: Agreed, now: float) -> None:
        run, (duties, epoch, layers) = self._run, agreed
        ends = [run.ends[layer] for layer, _ in run.layering.places]
        stretches = [each for duty in duties if not duty.is_idle for each in duty.stretches(ends)]
        buffer = self._buffer.divided(sum(len(duty.inflows) for duty, _ in stretches) or 1)
        self.epoch, epoch.layers, epoch.started_at = epoch, layers, now
        if epoch.layers:
            self._store.begin(epoch.layers, epoch.first_generation)
        for duty, stretch in stretches:
            kind = flow_type(run, duty)
            flow = kind(duty, stretch, run, self._coder, self.ports, buffer, epoch, now)
            self.flows[flow.name] = flow
            for intake in flow.intakes():
                self._intakes[intake.peer][intake.key, intake.size] = intake
        while self._early:
            (link, _), feedback = self._early.popitem()
            with suppress(wire.Rejected):  # it was for an epoch that has been overtaken
                self._flow_for(link, feedback).take_feedback(link, feedback, now)

    def report(self, rejected: Counter[str]) -> NodeReport:
        epochs = self.steering.history
        return NodeReport(
            kernel=self._coder.kernel.name,
            epochs=tuple(epochs),
            links={number: port.counters for number, port in self.ports.items()},
            round_trips={n: port.path.round_trip.min_rtt for n, port in self.ports.items()},
            rejected=rejected + Counter(malformed=sum(epoch.malformed for epoch in epochs)),
            work=self._coder.work,
        )


def _steering_for(
    run: RunConfig, config: CopyConfig, ports: Mapping[int, Port], store: Store
) -> Steering:
    if run.pushback is None:
        return Steering(run, config, ports)
    if run.adapts:
        return Adapting(run, config, ports, run.pushback)
    if run.news_seconds is None:
        return Negotiating(run, config, ports, run.pushback)
    return Resuming(run, config, ports, run.pushback, store.next_missing)
