"""One sentence for each receiver below its min-cut.

The first cause that applies is named: a delay budget or `max_layers`, a cut that earlier layers
filled, a cost to other receivers, an unlucky draw in a finite field, a complaint stage that found
no way or was cut short, a request that keeps a link low, or a mix that a node cannot use.
For a receiver that decodes g layers, a *low* link is one that mixes no layer above g. The one
named is, where there is one, on the minimum cut between it and the nodes that decode more.
"""

from collections.abc import Mapping
from functools import cached_property

from ..bandwidth import Bandwidth, why_rounded_down
from ..schemes import pushback
from ..schemes.problem import Assignment, Scheme
from ..solve import Solved
from .capacity import FullCuts, LateLinks
from .heights import Heights
from .requests import Requests


def held_back(
    scheme: Scheme,
    solved: Solved,
    min_cuts: Mapping[str, int],
    bandwidths: Mapping[str, Bandwidth],
) -> dict[str, str]:
    """`bandwidths` are empty unless the layers have rates."""
    causes, sentences = _Causes(scheme, solved), {}
    why = causes.why if solved.inner is solved.problem else causes.why_under_duplex
    for name, cut in min_cuts.items():
        got, in_cut = solved.assignment.layers.get(name, 0), solved.problem.layering.within(cut)
        most = bandwidths[name].layers if bandwidths else in_cut
        if got < most:
            cause = why(name) if got < in_cut else why_rounded_down(solved.problem.topology)
            sentences[name] = shortfall(name, got, most, cause)
    return sentences


def shortfall(receiver: str, got: int, most: int, cause: str) -> str:
    noun = "layers" if most > 1 else "layer"
    return f"{receiver} gets {got} of {most} {noun}: {cause}."


class _Causes:
    """Nothing is worked out until some receiver needs it."""

    def __init__(self, scheme: Scheme, solved: Solved) -> None:
        self._scheme, self._solved = scheme, solved
        self._problem, self._assignment = solved.inner, solved.assignment

    def why(self, receiver: str) -> str:
        problem, assignment = self._problem, self._assignment
        got = assignment.layers[receiver]
        if receiver in problem.unserved:
            return problem.unserved[receiver]
        if got == problem.wanted[receiver]:
            return f"its own max_layers is {got}"
        if problem.timing.late_links and got == problem.min_cuts[receiver]:
            return self._late_links.why(receiver)
        if not assignment.decodable:
            return self._full_cuts.why(receiver)
        if self._scheme.text is not None:  # why the user's rule chose so is not for us to say
            return self._under_own_scheme(receiver)
        if assignment.is_optimal is not None:
            return self._at_the_optimum(receiver)
        if self._is_unlucky(receiver):
            return self._unlucky(receiver)
        if self._scheme.complains:
            return self._after_complaints(receiver)
        return Requests(self._heights).why(receiver)

    def why_under_duplex(self, receiver: str) -> str:
        """The network is unfolded here, and no sentence may name a copy of a node."""
        problem, routes = self._problem, self._assignment.routes
        got = self._assignment.layers.get(receiver, 0)
        if receiver in problem.timing.unserved or got == problem.wanted.get(receiver):
            return self.why(receiver)
        if routes and not problem.timing.late_links:
            return self._folded_full_cuts.why(receiver)
        if got == problem.min_cuts[receiver] and problem.timing.late_links:
            return "the other routes that were found to it would miss a delay budget"
        if got == problem.min_cuts[receiver]:
            return "no routes were found that bring it more beside what the others get"
        if not self._solved.unfolding.homes:
            return self.why(receiver)
        if routes:
            return f"the layers below leave its routes in time no room for layer {got + 1}"
        if self._is_unlucky(receiver):
            return (
                f"its routes have unlucky coefficients in GF(2^{problem.field}); "
                f"in an infinite field it gets {self._with_luck.layers[receiver]}"
            )
        return f"under {self._scheme.name} its routes bring too few independent mixes"

    def _is_unlucky(self, receiver: str) -> bool:
        is_finite = isinstance(self._problem.field, int)
        return is_finite and self._with_luck.layers[receiver] > self._assignment.layers[receiver]

    def _under_own_scheme(self, receiver: str) -> str:
        heights, name = self._heights, self._scheme.name
        number = heights.bottleneck(receiver)
        if heights.of(number) > self._assignment.layers[receiver]:
            return f"under {name} its links bring too few independent mixes to decode more"
        return f"under {name}, {heights.describe(number)}"

    def _at_the_optimum(self, receiver: str) -> str:
        link = self._heights.describe(self._heights.bottleneck(receiver))
        if self._assignment.is_optimal:
            return f"{link} in the best code, and more for it would cost another receiver a layer"
        return f"{link} in the best code found, which is not proved optimal"

    def _after_complaints(self, receiver: str) -> str:
        now, before = self._heights, self._before_complaints
        upstream = now.upstream(receiver, self._problem.topology.layers)
        # Pushback's requests explain the code only where the complaints left it alone.
        is_same = self._assignment.layers[receiver] == before.assignment.layers[receiver]
        if is_same and all(now.of(number) == before.of(number) for number in upstream):
            cause = Requests(before).why(receiver)
        else:
            cause = now.describe(now.bottleneck(receiver))
        if receiver in self._assignment.unheard:
            return f"{cause}; the complaint stage reached its limit before this receiver's turn"
        if receiver in self._assignment.cut_short:
            return f"{cause}; the complaint stage reached its limit while still trying for more"
        return f"{cause}; the complaint stage found no way to give it more at no cost to others"

    def _unlucky(self, receiver: str) -> str:
        problem, lucky = self._problem, self._with_luck
        actual, ideal = self._heights.decodable, lucky.decodable or {}
        links = self._heights.upstream(receiver, problem.topology.layers)
        nodes = {problem.links[number].head for number in links}
        first = next(n for n in problem.topology.order() if n in nodes and actual[n] < ideal[n])
        return (
            f"with unlucky coefficients in GF(2^{problem.field}), the links into {first} let it "
            f"decode {actual[first]} instead of {ideal[first]}; "
            f"in an infinite field {receiver} gets {lucky.layers[receiver]}"
        )

    @cached_property
    def _heights(self) -> Heights:
        return Heights(self._problem, self._assignment)

    @cached_property
    def _before_complaints(self) -> Heights:
        return Heights(self._problem, pushback.solve(self._problem, "min-cut"))

    @cached_property
    def _full_cuts(self) -> FullCuts:
        return FullCuts(self._problem, self._assignment)

    @cached_property
    def _folded_full_cuts(self) -> FullCuts:
        return FullCuts(self._solved.problem, self._solved.folded)

    @cached_property
    def _late_links(self) -> LateLinks:
        return LateLinks(self._problem)

    @cached_property
    def _with_luck(self) -> Assignment:
        return self._scheme.solve(self._problem.variant(field="infinite"))
