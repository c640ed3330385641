"""One node's state from wave to wave: what is kept, what is on trial, and whose turn it is."""

from collections.abc import Mapping
from dataclasses import replace

from ...config import PushbackConfig
from ..negotiator import Agreement, Position
from ..rules import Code
from ..subspace import Scalars
from . import rules
from .messages import Demand, Offer, Order, Report, Tally
from .supply import Supply

_NOTHING = Tally()


class Trials:
    """`ascend` and `descend` alternate, and `ascend` comes first."""

    def __init__(
        self, config: PushbackConfig, position: Position, scalars: Scalars, pushback: Agreement
    ) -> None:
        self._config, self._position, self._scalars = config, position, scalars
        # The other links come from nodes that the source cannot reach, or lead to no receiver.
        self.parents = tuple(sorted(n for n, code in pushback.incoming.items() if code.height))
        self.children = tuple(sorted(n for n, code in pushback.outgoing.items() if code.height))
        self.kept = pushback
        self._router = rules.Router(position, config.layers, self.parents)
        self._supply = self._kept_supply = Supply(config, position, scalars, pushback.incoming)
        self._outgoing = pushback.outgoing
        self._requests = self._kept_requests = dict.fromkeys(self.parents, pushback.request)
        self._tried_requests = self._requests  # those that `_supply` answers
        self._demands: dict[int, Demand] = {}
        self._kept_harms = self._router.harms
        self._target = 0  # above zero while the trial is this node's
        self._turns = 0  # taken since this node last gained
        # The link towards the most patient receiver, or None for this node.
        self._turn_if_kept: int | None = None
        self._turn_if_undone: int | None = None
        self._tally = Tally()
        self._most = min(position.wanted, position.min_cut)
        self._tries = rules.TRIES  # the first reports end an empty trial
        self._waves = 0

    def ascend(self, reports: Mapping[int, Report]) -> dict[int, Report]:
        """Take every child's report, and return one for each parent."""
        self._demands = demands = {link: reports[link].demand for link in self.children}
        self._tally = self._count(reports)
        if not self.parents:
            return {}
        supply, router = self._supply, self._router
        goal = self._target or self.kept.deliver
        router.weigh(supply, goal, demands)
        if not self._waves:
            self._kept_harms = router.harms
        unmet = [(p.least, p.request) for n, p in demands.items() if p.least and self._lacks(n, p)]
        complaints = {}
        if unmet or supply.decodable < goal:
            self._requests = dict(self._requests)
            for link, request, least in router.route(supply, goal, unmet):
                self._requests[link], complaints[link] = request, least
        # Counts go to one parent only, so that they reach the source once each.
        return {
            link: Report(
                Demand(self._requests[link], complaints.get(link, 0), router.harms[link]),
                self._tally if link == self.parents[0] else _NOTHING,
            )
            for link in self.parents
        }

    def _lacks(self, link: int, demand: Demand) -> bool:
        """Whether the new request alone would bring the child nothing new."""
        code = self._supply.serve(link, demand.request)
        if demand.least <= code.height <= self._supply.decodable:
            return False
        return code.height < demand.least or code.height == self._outgoing[link].height

    def _count(self, reports: Mapping[int, Report]) -> Tally:
        change = self._supply.deliver - self.kept.deliver
        gained, lost = max(change, 0), max(-change, 0)
        if_undone = rules.patience(self.kept.deliver, self._most, self._turns)
        if_kept = rules.patience(self._supply.deliver, self._most, 0 if gained else self._turns)
        self._turn_if_kept = self._turn_if_undone = None
        for link in self.children:
            tally = reports[link].tally
            gained += tally.gained
            lost += tally.lost
            if tally.patience_if_kept > if_kept:
                if_kept, self._turn_if_kept = tally.patience_if_kept, link
            if tally.patience_if_undone > if_undone:
                if_undone, self._turn_if_undone = tally.patience_if_undone, link
        return Tally(gained, lost, if_kept, if_undone)

    def decide(self) -> Order:
        """At the source, in place of offers."""
        order = rules.verdict(self._tally, self._tries, self._waves)
        self._tries = self._tries + 1 if order == "try" else 0
        return order

    def descend(self, order: Order, offers: Mapping[int, Offer]) -> dict[int, Offer]:
        """Take every parent's offer, and return one for each child."""
        self._waves += 1
        has_turn = order in ("keep", "undo") and (
            not self.parents or offers[self.parents[0]].has_turn
        )
        if order == "try":
            self._try({link: offer.code for link, offer in offers.items()})
        else:
            self._end_trial(order.startswith("keep"))
        turn = self._turn_if_kept if order == "keep" else self._turn_if_undone
        if has_turn and turn is None and self.kept.deliver < self._most:
            self._target = rules.target(self.kept.deliver, self._most, self._turns)
            self._turns += 1
        self._router.prices = {link: offer.prices for link, offer in offers.items()}
        prices = self._router.quote(self._supply)
        return {
            link: Offer(order, has_turn and link == turn, self._outgoing[link], prices)
            for link in self.children
        }

    def _try(self, codes: Mapping[int, Code]) -> None:
        codes = {**self._supply.codes, **codes}
        if codes != self._supply.codes:
            self._supply = Supply(self._config, self._position, self._scalars, codes)
        self._tried_requests = self._requests
        served = {n: self._supply.serve(n, demand.request) for n, demand in self._demands.items()}
        self._outgoing = {**self._outgoing, **served}

    def _end_trial(self, is_kept: bool) -> None:
        if is_kept:
            supply = self._kept_supply = self._supply
            self._kept_requests, self._kept_harms = self._tried_requests, self._router.harms
            if supply.deliver > self.kept.deliver:
                self._turns = 0
            self.kept = replace(
                self.kept,
                holding=supply.holding,
                incoming=supply.codes,
                outgoing=self._outgoing,
                deliver=supply.deliver,
            )
        self._supply, self._outgoing = self._kept_supply, self.kept.outgoing
        self._requests = self._tried_requests = self._kept_requests
        self._router.harms = self._kept_harms
        self._target = 0
