"""Turns a node's codes, which count in layers, into its duty, which counts in packets."""

from collections.abc import Mapping

from ..duty import Duty, Inflow, Outflow, Pool
from .rules import Code, Holding


def duty_from_codes(
    holding: Holding,
    incoming: Mapping[int, Code],
    outgoing: Mapping[int, Code],
    deliver: int,
    symbols: int,
) -> Duty:
    """`incoming` and `outgoing` are by link number; `deliver` is the layers to write."""
    inflows = tuple(
        Inflow(link, code.height, len(code.vectors) * symbols)
        for link, code in incoming.items()
        if code.vectors
    )
    side_pools: list[Pool] = []
    outflows = []
    needed = deliver
    for link, code in outgoing.items():
        if not code.vectors:
            continue
        ranks = holding.mixable(code.height).ranks(code.height)
        if ranks == holding.space.ranks(code.height):
            pool = 0
            needed = max(needed, code.height)
        else:
            # Higher codes would cancel down to this height, but Algorithm 2 leaves them out.
            side = Pool(code.height, tuple(rank * symbols for rank in ranks))
            if side not in side_pools:
                side_pools.append(side)
            pool = 1 + side_pools.index(side)
        packets = len(code.vectors) * symbols
        outflows.append(Outflow(link, code.height, packets, pool, holding.must_decode(code.height)))
    main = Pool(
        max((inflow.height for inflow in inflows), default=needed),
        tuple(rank * symbols for rank in holding.space.ranks(needed)),
    )
    return Duty(inflows, tuple(outflows), (main, *side_pools), deliver)
