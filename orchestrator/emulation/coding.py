"""The code that a run's options name, and whether its relays can do without mixing."""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

from ...nodes.coding.codes import Code, Packet, code_named
from ...nodes.config import RunConfig
from ...nodes.own_code import OwnCode
from ...topologies.errors import some
from ..errors import InputError
from ..options.kinds import is_python_file
from ..options.settings import Settings
from ..planning.schemes import optimal
from ..planning.schemes.problem import Duties, Scheme
from ..planning.solve import Solved

_MOST_ZERO_PACKETS = 20_000  # if one in 1,000 is not zero, so many all are once in 10^8


def code_for(given: Any) -> Code:
    """A file or a function is run only because the caller has named it here."""
    if not (callable(given) or is_python_file(given)):
        return code_named(given or "dense")
    from ..planning.schemes.user_functions import as_bad_input, pack_function, read_file

    if callable(given):
        return OwnCode(pack_function(given, "--code"))
    code = replace(read_file(Path(given), "--code"), function="coefficients")
    with as_bad_input():
        if not callable(code.names().get(code.function)):
            raise InputError(f"--code {given}: it must define coefficients(packet)")
    return OwnCode(code)


def text_of(code: Code) -> str | None:
    return code.function.text if isinstance(code, OwnCode) else None


def try_out(code: Code, settings: Settings) -> None:
    """Ask a user's function for one useful packet, so that its plainest mistakes show early."""
    if not isinstance(code, OwnCode):
        return
    from numpy.random import default_rng

    from ..planning.schemes.user_functions import as_bad_input

    inputs, size = settings.symbols, 1 << settings.field
    packet = Packet(index=0, inputs=inputs, field_size=size, is_source=True, rng=default_rng(0))
    with as_bad_input():
        for index in range(_MOST_ZERO_PACKETS):
            if any(code.row_for(replace(packet, index=index), settings.field)):
                return
    raise InputError(
        f"--code {settings.code}: every coefficient of the source's first "
        f"{_MOST_ZERO_PACKETS:,} packets is zero, so they carry nothing"
    )


def idle_options(scheme: Scheme, settings: Settings) -> Iterator[str]:
    if not scheme.layout.names_symbols:
        return
    if settings.redundancy not in (None, "0%"):
        yield f"{scheme.name} does not code, so it can send nothing ahead of a loss"
    if settings.code != "dense" or settings.relay != "recode":
        yield f"{scheme.name} does not code, so --code and --relay have no effect on it"


def check_forwarding(solved: Solved, duties: Duties, config: RunConfig) -> None:
    from ...nodes.transport.forwarding import feeds_of  # loads numpy

    if config.news_seconds is not None:
        raise InputError(
            "--relay forward needs a code that is known beforehand, and the nodes would negotiate "
            "new ones; take out the network's events, or with --layer-rates add --no-adapt"
        )
    problem, home = solved.inner, solved.unfolding.home
    duties = duties or optimal.duties(problem, solved.assignment, config.layout.symbols)
    ends = [config.ends[layer] for layer, _ in config.layering.places]
    mixing: dict[str, None] = {}
    for whole in (duty for own in duties.values() for duty in own if duty.inflows):
        for part, _ in whole.stretches(ends):
            duty = part.in_tiers(config.layering.edges) if config.delivery.expires else part
            for link in (problem.links[o.link] for o in duty.outflows if not feeds_of(o, duty)):
                mixing[f"{home(link.tail)} -> {home(link.head)}"] = None
    if mixing:
        raise InputError(
            f"--relay forward: {some(list(mixing), 4)} must carry new mixes, as no packets that "
            "reach the relay make up that code; use --relay recode, or a routing scheme such as "
            "steiner"
        )
