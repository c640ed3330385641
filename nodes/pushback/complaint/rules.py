"""The rules of the complaint stage, for one node.

After pushback, each link has a request of its own, and the stage changes a few at a time. It runs
in waves: reports go up from the receivers, and offers come down from the source with the codes
that Algorithm 2 gives for the newest requests.

A trial belongs to one unsatisfied receiver. For each vector that it lacks, it changes the request
of one link in and complains on it. A parent that cannot meet a complaint does the same with one of
its own links, so the complaint climbs, raising or lowering a path, until it finds a node that
holds what is needed. Any receiver that loses a layer by this complains in the next wave.

A node picks the cheapest link by two guesses. Reports bring the harm that each height of a link
would do downstream, and offers the price of having the parent supply that height.

The source only counts. It keeps a trial as soon as some receiver gains and none loses, and undoes
it after TRIES codes. The stage ends when every receiver is satisfied or has had PATIENCE trials
since it last gained, and in any case after MOST_WAVES.
"""

from collections import Counter
from collections.abc import Iterator, Mapping
from random import Random

from ..negotiator import Position
from . import estimates
from .messages import MOST_COST, Costs, Demand, Order, Tally
from .supply import Supply

# On 100 networks of 25 nodes and five layers, 4 and 4 won 6% more layers in twice the rounds.
PATIENCE = 2
TRIES = 3
MOST_WAVES = 64  # bounds the wait in large networks; 25 nodes seldom need half as many

# Costs, on the scale of estimates.LAYER.
_HOP = 1
_NOISE = 4  # so that a second trial does not retrace the first
_ASKED_BEFORE = 5  # for each time
_UNCHANGED = 5  # the link has that height already, so the fault lies further up
_DISPLACES = 20  # the link brings something that the complainer may already rely on
_FUTILE = 1000  # the node would give up one vector that it needs to get another


def verdict(tally: Tally, tries: int, waves: int) -> Order:
    """The source's order, after `tries` codes in this trial and `waves` waves in all."""
    is_better = tally.gained > 0 and tally.lost == 0
    if waves >= MOST_WAVES:
        return "keep-end" if is_better else "undo-end"
    if not is_better and tries < TRIES:
        return "try"
    if is_better:
        return "keep" if tally.patience_if_kept else "keep-end"
    return "undo" if tally.patience_if_undone else "undo-end"


def patience(layers: int, most: int, turns: int) -> int:
    """The trials left to a receiver that has had `turns` since it last gained."""
    return max(PATIENCE - turns, 0) if layers < most else 0


def target(kept: int, most: int, turns: int) -> int:
    """The layers that a receiver asks for: one more, and after each failure the next number."""
    return kept + 1 + turns % (most - kept)


class Router:
    """Chooses the links in by which one node passes complaints on."""

    def __init__(self, position: Position, layers: int, parents: tuple[int, ...]) -> None:
        self._position = position
        self._layers = layers
        self._parents = parents
        self._asked: Counter[tuple[int, int]] = Counter()
        self._random: Random | None = None
        self.harms: dict[int, Costs] = {}
        self.prices: dict[int, Costs] = dict.fromkeys(parents, (0,) * (layers + 1))

    def weigh(self, supply: Supply, goal: int, demands: Mapping[int, Demand]) -> None:
        """Estimate the harms of the links in, for a node that must decode `goal` layers."""
        codes = [supply.codes[link] for link in self._parents]
        rows = estimates.harms(
            tuple([code.height for code in codes]),
            tuple([len(code.vectors) or 1 for code in codes]),
            self._position.min_cut if self._position.may_decode else 0,
            goal,
            tuple([(demand.request, demand.harms) for demand in demands.values()]),
            self._layers,
        )
        self.harms = dict(zip(self._parents, rows, strict=True))

    def quote(self, supply: Supply) -> Costs:
        """The price of each height to this node's children."""
        prices = [0] * (self._layers + 1)
        if not self._parents:
            return tuple(prices)
        for height in range(supply.reencodable + 1, self._layers + 1):
            if height in supply.heights:
                prices[height] = _HOP
            else:
                cost = min([self._cost(supply, link, height) for link in self._parents])
                prices[height] = min(max(cost, 0) + _HOP, MOST_COST)
        return tuple(prices)

    def _cost(self, supply: Supply, link: int, height: int) -> int:
        harms = self.harms[link]
        harm = harms[height] - harms[supply.codes[link].height]
        return harm + self.prices[link][height] + _ASKED_BEFORE * self._asked.get((link, height), 0)

    def route(
        self, supply: Supply, goal: int, complaints: list[tuple[int, int]]
    ) -> Iterator[tuple[int, int, int]]:
        """A link, its new request and the least height, for each vector that is lacking.

        `complaints` are the least and most heights that children asked for in vain.
        """
        taken: set[int] = set()
        needs = [(least, most, False) for least, most in complaints]
        if supply.decodable < goal:
            ranks = (0, *supply.span(goal, taken).ranks(goal))
            needs[:0] = [(h, goal, True) for h in range(goal, 0, -1) if ranks[h] == ranks[h - 1]]
        asked: list[int] = []
        for least, most, is_own in needs:
            if not is_own and any(least <= h <= most for h in asked):
                continue  # one new vector can serve several children
            options = list(self._options(supply, least, most, is_own, taken))
            if options:
                _, link, height = min(options)
                taken.add(link)
                asked.append(height)
                self._asked[link, height] += 1
                yield link, height, least

    def _options(
        self, supply: Supply, least: int, most: int, is_own: bool, taken: set[int]
    ) -> Iterator[tuple[float, int, int]]:
        # Not from the seed or the links' numbers, so that the plan depends on neither.
        random = self._random = self._random or Random(len(self._parents))
        rank = supply.span(most, taken).rank
        for link in self._parents:
            if link in taken:
                continue
            now = supply.codes[link].height
            is_spare = supply.span(most, taken | {link}).rank == rank
            if is_spare:
                penalty = 0
            elif is_own:
                penalty = _FUTILE
            else:
                penalty = _DISPLACES if now >= least else 0
            for height in range(max(least, supply.reencodable + 1), most + 1):
                cost = self._cost(supply, link, height) + penalty + _UNCHANGED * (height == now)
                yield cost + _NOISE * random.random(), link, height
