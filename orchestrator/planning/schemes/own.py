"""A user's own scheme: a `request` rule that runs in the nodes, or `heights` chosen centrally."""

import inspect
import re
from collections.abc import Callable, Collection, Mapping, Sized
from contextlib import suppress
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from ....nodes.user_code import UserCode, is_count
from ....topologies.errors import some
from ....topologies.model.links import link_label
from ...errors import InputError
from . import optimal, pushback
from .network_code import NetworkCode
from .problem import Assignment, Problem, Scheme
from .user_functions import as_bad_input, pack_function, read_file

_KINDS = {"request": "node", "heights": "topology"}  # each function, and its argument
_EITHER = "request(node) or heights(topology)"
_IN_A_RESULT = ("received", "result.json", "report.html", "original.jpg")


def from_file(file: Path, built_in: Collection[str]) -> Scheme:
    code = read_file(file, "--scheme")
    with as_bad_input():
        kinds = [kind for kind in _KINDS if callable(code.names().get(kind))]
    if len(kinds) != 1:
        ending = ", not both" if kinds else ""
        raise InputError(f"--scheme {file}: it must define {_EITHER}{ending}")
    scheme = _scheme(safe_name(file.stem, built_in), kinds[0], replace(code, function=kinds[0]))
    return replace(scheme, file=file)


def from_function(function: Callable[[Any], Any], built_in: Collection[str]) -> Scheme:
    inner = getattr(function, "func", function)  # of a partial call
    name = getattr(inner, "__name__", type(function).__name__)
    argument = ""
    with suppress(TypeError, ValueError):
        argument = next(iter(inspect.signature(function).parameters), "")
    kind = next((k for k, usual in _KINDS.items() if name == k or argument == usual), None)
    if kind is None:
        raise InputError(f"--scheme: {name} must be {_EITHER}, by its own name or its argument's")
    return _scheme(safe_name(name.strip("<>"), built_in), kind, pack_function(function, "--scheme"))


def safe_name(stem: str, built_in: Collection[str]) -> str:
    """Make a scheme's name safe for its folder, and unlike any name that we use."""
    name = re.sub(r"^\.|[^\w.+=@ -]", "_", stem)[:60]
    return f"own-{name}" if name.casefold() in (*built_in, *_IN_A_RESULT) else name


def _scheme(name: str, kind: str, code: UserCode) -> Scheme:
    if kind == "request":
        return Scheme(name, partial(_by_requests, code), code, text=code.text)
    return Scheme(name, partial(_by_heights, code), duties=optimal.duties, text=code.text)


def _by_requests(code: UserCode, problem: Problem) -> Assignment:
    with as_bad_input():
        return pushback.solve(problem, code)


def _by_heights(code: UserCode, problem: Problem) -> Assignment:
    with as_bad_input():
        heights = _checked_heights(code, problem)
    shapes = {n: (heights[n], link.capacity) for n, link in problem.links.items() if heights[n]}
    network = NetworkCode(problem, shapes)
    lowered = dict.fromkeys(
        _users_link(problem, number)
        for number, height in enumerate(heights)
        if height > (network.codes[number].height if number in network.codes else 0)
        and number not in problem.inside
    )
    named = some(list(lowered), 4)
    note = f"{code.file} gave heights that cannot be filled, so they carry less: {named}"
    return replace(network.assignment(), notes=(note,) if lowered else ())


def _users_link(problem: Problem, number: int) -> str:
    link = problem.topology.links[number]
    if problem.home:
        return f"link {problem.home(link.tail)} -> {problem.home(link.head)}"
    return link_label(number, link.tail, link.head)


def _checked_heights(code: UserCode, problem: Problem) -> list[int]:
    topology = problem.topology
    answer = code.call(topology)
    wanted = f"a height for each of the {len(topology.links):,} links, in order"
    if not isinstance(answer, Sized) or isinstance(answer, str | bytes | Mapping | set):
        raise code.refuse(topology, f"heights must return a list with {wanted}, not {answer!r:.60}")
    heights: list[Any] = list(answer)  # type: ignore[call-overload]
    if len(heights) != len(topology.links):
        raise code.refuse(topology, f"heights must return {wanted}, not {len(heights):,}")
    for number, (height, link) in enumerate(zip(heights, topology.links, strict=True)):
        if not is_count(height, topology.layers):
            raise code.refuse(
                topology,
                f"the height of {link_label(number, link.tail, link.head)} must be a whole number "
                f"from 0 to {topology.layers}, not {height!r:.60}",
            )
    return list(map(int, heights))
