"""Traces a low link under pushback to the request behind it, or to a node that cannot decode."""

from ....topologies.model.rates import unit_rate
from ..bandwidth import in_mbit
from .heights import Heights
from .wording import arrow, layers_up_to


class Requests:
    def __init__(self, heights: Heights) -> None:
        self._heights, self._problem = heights, heights.problem
        self._requests = heights.assignment.requests or {}

    def why(self, receiver: str) -> str:
        heights = self._heights
        number = blamed = heights.bottleneck(receiver)
        while not self._is_as_requested(number):
            link = self._problem.links[number]
            feed = heights.highest_into(link.tail)
            if feed is None or not heights.of(feed):
                return heights.describe(blamed)
            if heights.of(feed) > self._requests[link.head]:
                return f"{heights.describe(number)}, because {self._cannot_decode(number, feed)}"
            number = feed
        if heights.is_blocked(number) and heights.of(number) > heights.assignment.layers[receiver]:
            feed = heights.highest_into(self._problem.links[number].tail)
            assert feed is not None
            return self._cannot_decode(number, feed)
        head = self._problem.links[number].head
        return f"{heights.describe(blamed)}, because {self._origin(head)}"

    def _is_as_requested(self, link: int) -> bool:
        return 0 < self._heights.of(link) == self._requests[self._problem.links[link].head]

    def _origin(self, node: str) -> str:
        """A node's request, followed down to where it starts."""
        q, chain = self._requests[node], [node]
        while child := self._child_asking(chain[-1], q):
            chain.append(child)
        last, cuts = chain[-1], self._problem.min_cuts
        if last not in self._problem.wanted:
            # A relay's own min-cut counts only when some child asks for less.
            child = min(self._children(last), key=self._requests.__getitem__)
            role = "relay"
            reason = f"{self._cut(last)} and whose child {child} requests {self._requests[child]}"
        else:
            role = "receiver"
            reason = self._cut(last) if cuts[last] == q else f"max_layers is {q}"
        if self._problem.timing.late_links:
            reason = reason.replace("min-cut", "min-cut in time", 1)
        if last == node:
            return f"{role} {node}, whose {reason}, requests {q}"
        text = f"{node} requests {q} on behalf of {role} {last}, whose {reason}"
        barred = [n for n in chain if not self._problem.may_decode(n) and cuts[n] > q]
        return f"{text}, and {barred[0]} may not decode" if barred else text

    def _cut(self, node: str) -> str:
        units, layers = self._problem.unit_cuts[node], self._problem.min_cuts[node]
        if (rated := self._problem.rated) is not None:
            rate = in_mbit(units * unit_rate(rated.layer_rates, rated.layer_units))
            return f"paths have room for {rate}, or {layers_up_to(layers)}"
        if units == layers:
            return f"min-cut is {units}"
        return f"min-cut of {units} units holds {layers_up_to(layers)}"

    def _children(self, node: str) -> list[str]:
        heads = (self._problem.links[number].head for number in self._problem.links_out[node])
        return [head for head in heads if self._requests[head]]

    def _child_asking(self, node: str, q: int) -> str | None:
        """The child whose request this node passes on, if it does not make its own."""
        problem, children = self._problem, self._children(node)
        if node in problem.wanted:
            if q in (problem.min_cuts[node], problem.wanted[node]):
                return None
        elif any(self._requests[child] < q for child in children):
            return None
        return next(child for child in children if self._requests[child] == q)

    def _cannot_decode(self, number: int, feed: int) -> str:
        link, heights = self._problem.links[number], self._heights
        decodable = heights.decodable[link.tail]
        decoded = f"only {layers_up_to(decodable)}" if decodable else "nothing"
        return (
            f"{link.tail} decodes {decoded}, and the mix of {layers_up_to(heights.of(feed))} on "
            f"{arrow(self._problem.links[feed])} is too high to pass to {link.head}, "
            f"which requests {self._requests[link.head]}"
        )
