"""Pushback, and then the complaint stage's waves, by messages to a node's neighbours.

A node reports once it has a report from every child, and offers once it has an offer from every
parent. Each link therefore alternates between the two, and no outcome depends on timing.
"""

from ...config import PushbackConfig
from ...wire import Rejected
from ..negotiator import Message, Negotiator, Position
from ..subspace import INFINITE, Scalars
from .messages import Offer, Order, Report, read_offer, read_report
from .trials import Trials


class ComplaintNegotiator(Negotiator):
    def __init__(
        self, config: PushbackConfig, position: Position, scalars: Scalars = INFINITE
    ) -> None:
        self._pushback = Negotiator(config, position, scalars)
        self._trials: Trials | None = None
        self._reports: dict[int, Report] = {}
        self._offers: dict[int, Offer] = {}
        self._has_reported = False
        super().__init__(config, position, scalars)

    def hear(self, link: int, message: Message) -> None:
        if self.agreement:
            raise Rejected("malformed")
        trials, layers = self._trials, self._config.layers
        if trials is None and message[:1] != ("report",):
            self._pushback.hear(link, message)
            self.changes = self._pushback.changes
        elif self._has_reported:
            offer = read_offer(message, self._config.layering, self._scalars)
            if not trials or link not in trials.parents or link in self._offers:
                raise Rejected("malformed")
            if any(offer.order != other.order for other in self._offers.values()):
                raise Rejected("malformed")
            self._offers[link] = offer
        else:
            # Under flooding a child can finish pushback, and report, before this node does.
            children = trials.children if trials else self._position.children
            if link not in children or link in self._reports:
                raise Rejected("malformed")
            self._reports[link] = read_report(message, layers)
        self._decide()

    def _decide(self) -> None:
        trials = self._trials or self._follow_pushback()
        if trials is None:
            return
        if not self._has_reported and len(self._reports) == len(trials.children):
            reports = trials.ascend(self._reports)
            self.outbox += [(link, report.message()) for link, report in reports.items()]
            self._reports, self._has_reported = {}, True
        if self._has_reported and len(self._offers) == len(trials.parents):
            order = self._offers[trials.parents[0]].order if trials.parents else trials.decide()
            self._descend(trials, order)

    def _follow_pushback(self) -> Trials | None:
        self.outbox += self._pushback.outbox
        self._pushback.outbox.clear()
        if agreement := self._pushback.agreement:
            trials = Trials(self._config, self._position, self._scalars, agreement)
            if trials.parents or trials.children:
                self._trials = trials
                self._reports = {n: r for n, r in self._reports.items() if n in trials.children}
            else:
                self.agreement = agreement
        return self._trials

    def _descend(self, trials: Trials, order: Order) -> None:
        before = trials.kept
        offers = trials.descend(order, self._offers)
        self.outbox += [(link, offer.message()) for link, offer in offers.items()]
        self._offers, self._has_reported = {}, False
        self.changes += trials.kept is not before and trials.kept.incoming != before.incoming
        if order.endswith("-end"):
            self.agreement = trials.kept
        elif not trials.children:
            self._decide()
