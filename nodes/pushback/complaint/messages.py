"""What neighbours say in the complaint stage. Reports go up a link, and offers come down it."""

from typing import Any, Literal, NamedTuple, get_args

from ...layering import Layering
from ...wire import Rejected
from ..negotiator import Message, checked_code
from ..rules import Code
from ..subspace import Scalars

MOST_COST = 10_000
MOST_COUNT = 2**32

# "try" the newest requests, or end the trial, and maybe the stage, with or without them.
Order = Literal["try", "keep", "undo", "keep-end", "undo-end"]
Costs = tuple[int, ...]  # one for each height, from 0


class Demand(NamedTuple):
    """The child's side of one link."""

    request: int
    least: int  # a complaint: "send something new, at least this high"; 0 for none
    harms: Costs  # what would be lost downstream if the link had each height


class Tally(NamedTuple):
    """Counts over a node and all that report through it."""

    gained: int = 0  # layers above those last kept
    lost: int = 0  # layers below them
    # The most trials that any one unsatisfied receiver has left, on each outcome of this one.
    patience_if_kept: int = 0
    patience_if_undone: int = 0


class Report(NamedTuple):
    demand: Demand
    tally: Tally

    def message(self) -> Message:
        return ("report", *self.demand, *self.tally)


class Offer(NamedTuple):
    order: Order
    has_turn: bool  # the next trial belongs to the child, or to a node that reports through it
    code: Code
    prices: Costs  # what would be lost elsewhere if the parent had to supply each height

    def message(self) -> Message:
        code = self.code
        return ("offer", self.order, self.has_turn, code.height, code.vectors, self.prices)


_ORDERS = get_args(Order)
KINDS = ("report", "offer")


def read_report(message: Message, layers: int) -> Report:
    if len(message) == 8 and message[0] == "report":
        _, request, least, harms = message[:4]
        if (
            _within((request, least), layers)
            and least <= request
            and _are_costs(harms, layers)
            and _within(message[4:], MOST_COUNT)
        ):
            return Report(Demand(request, least, harms), Tally(*message[4:]))
    raise Rejected("malformed")


def read_offer(message: Message, layering: Layering, scalars: Scalars) -> Offer:
    if len(message) == 6 and message[0] == "offer":
        _, order, has_turn, height, vectors, prices = message
        if (
            order in _ORDERS
            and (type(has_turn), type(height), type(vectors)) == (bool, int, tuple)
            and _are_costs(prices, layering.layers)
        ):
            return Offer(order, has_turn, checked_code(height, vectors, layering, scalars), prices)
    raise Rejected("malformed")


def _are_costs(costs: Any, layers: int) -> bool:
    return type(costs) is tuple and len(costs) == layers + 1 and _within(costs, MOST_COST)


def _within(values: tuple[Any, ...], most: int) -> bool:
    for value in values:  # noqa: SIM110 (a generator doubles the time that this takes)
        if type(value) is not int or not 0 <= value <= most:
            return False
    return True
