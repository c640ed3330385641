"""One sentence for each receiver below its min-cut. docs/held-back.md lists the causes."""

from collections.abc import Mapping
from functools import cached_property

from ..schemes import pushback
from ..schemes.problem import Assignment, Problem, Scheme
from .capacity import Budgets, FullCuts
from .heights import Heights
from .requests import Requests


def held_back(
    problem: Problem, scheme: Scheme, assignment: Assignment, min_cuts: Mapping[str, int]
) -> dict[str, str]:
    causes = _Causes(problem, scheme, assignment)
    return {
        name: f"{name} gets {got} of {most} layer{'s' if most > 1 else ''}: {causes.why(name)}."
        for name, cut in min_cuts.items()
        if (got := assignment.layers[name]) < (most := min(cut, problem.topology.layers))
    }


class _Causes:
    """Nothing is worked out until some receiver needs it."""

    def __init__(self, problem: Problem, scheme: Scheme, assignment: Assignment) -> None:
        self._problem, self._scheme, self._assignment = problem, scheme, assignment
        self._budgets = Budgets(problem)

    def why(self, receiver: str) -> str:
        problem, assignment = self._problem, self._assignment
        got = assignment.layers[receiver]
        if receiver in problem.timing.unserved:
            return problem.timing.unserved[receiver]
        if got == problem.wanted[receiver]:
            return f"its own max_layers is {got}"
        if problem.timing.late_links and got == problem.min_cuts[receiver]:
            return self._budgets.why(receiver)
        if not assignment.decodable:
            return self._full_cuts.why(receiver)
        if self._scheme.text is not None:  # why the user's rule chose so is not for us to say
            return self._under_own_scheme(receiver)
        if assignment.is_optimal is not None:
            return self._at_the_optimum(receiver)
        if isinstance(problem.field, int) and self._with_luck.layers[receiver] > got:
            return self._unlucky(receiver)
        if self._scheme.complains:
            return self._after_complaints(receiver)
        return Requests(self._heights).why(receiver)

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
        return f"{cause}; the complaint stage found no way to give it more at no cost to others"

    def _unlucky(self, receiver: str) -> str:
        problem, lucky = self._problem, self._with_luck
        actual, ideal = self._heights.decodable, lucky.decodable or {}
        links = self._heights.upstream(receiver, problem.topology.layers)
        nodes = {problem.links[number].head for number in links}
        first = next(
            node
            for node in problem.topology.order()
            if node in nodes and actual[node] < ideal[node]
        )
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
    def _with_luck(self) -> Assignment:
        return self._scheme.solve(self._problem.variant(field="infinite"))
