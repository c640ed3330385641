"""Checks the slow clock: runs that overload the machine, beside the same on the virtual clock.

Usage: .venv/bin/python scripts/check_slow_clock.py    on an otherwise idle machine
"""

import sys
from statistics import fmean

from layercast.orchestrator import run
from layercast.topologies import load
from layercast.topologies.generate import random_topology

# A transfer ends with a few rounds of repair, whose number is chance. In a shorter one, that alone
# sets two seeds on the virtual clock more than 5% apart.
SECONDS = 3
CASES = [
    *((load("random-25"), rate) for rate in (5, 20, 100)),
    (random_topology(100, 30, 3, 1), 10),
]


def differences(result, true):
    return [
        result.receivers[name].goodput_mbit_s / each.goodput_mbit_s - 1
        for name, each in true.receivers.items()
    ]


def main():
    is_met = True
    for network, rate in CASES:
        options = {"rate": f"{rate}Mbit", "size": rate * 125_000 * SECONDS}
        options |= {"loss": "5%", "delay": "5ms"}
        slow, virtual = (run(network, **options, clock=clock) for clock in ("slow", "virtual"))
        off = differences(slow, virtual)
        chance = differences(run(network, **options, clock="virtual", seed=2), virtual)
        worst = max(map(abs, off))
        print(
            f"{len(network.nodes)} nodes, {rate} Mbit: slowed {slow.timing.slowdown:g} times, "
            f"trusted {slow.timing.trusted}, mean {fmean(off):+.1%}, worst receiver {worst:.1%}; "
            f"another seed on the virtual clock, {max(map(abs, chance)):.1%}",
            flush=True,
        )
        is_met &= slow.ok and slow.timing.trusted and worst <= 0.05
    return not is_met


if __name__ == "__main__":
    sys.exit(main())
