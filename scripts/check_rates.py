"""Measures how well layers with rates follow the links, on the virtual clock.

Usage: .venv/bin/python scripts/check_rates.py steady [NETWORKS] [SCHEME,...] [LOSS]
       .venv/bin/python scripts/check_rates.py changing [NETWORKS] [SCHEME,...]
       .venv/bin/python scripts/check_rates.py bottleneck
       .venv/bin/python scripts/check_rates.py traces FILE...

NETWORKS is a number of random ones, or a folder of topology files with an INDEX.tsv, whose first
two columns are each file and its layer rates.
"""

import csv
import sys
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from functools import partial
from pathlib import Path
from random import Random
from statistics import fmean

from layercast.orchestrator import run
from layercast.topologies import Conditions, Event, Link, Topology, Trace, load
from layercast.topologies.generate import random_topology

LAYER_RATES = ((400e3, 400e3, 400e3), (200e3, 400e3, 600e3))
SLOWEST, FASTEST = 250e3, 2200e3
FIRST_SEED = 7001


def drawn(seed, nodes, receivers):
    """Each link has 5 ms of delay, and a rate that is uniform on a logarithmic scale."""
    random, network = Random(seed), random_topology(nodes, receivers, 3, seed)
    links = [
        Link(link.tail, link.head, 1, Conditions(rate=any_rate(random), delay=0.005))
        for link in network.links
    ]
    return replace(network, links=links, layer_rates=LAYER_RATES[seed % 2])


def any_rate(random):
    return round(SLOWEST * (FASTEST / SLOWEST) ** random.random(), -4)


def with_changes(network, seed):
    """Every 2 s, one link takes a new rate."""
    random, count = Random(-seed), len(network.links)
    events = [
        Event(at, "change", link=random.randrange(count), rate=any_rate(random))
        for at in range(3, 18, 2)
    ]
    return replace(network, events=events)


def receivers_of(network, **options):
    result = run(network, clock="virtual", **options)
    assert result.ok, (network.name, result.failures)
    return result.receivers


def on_each(networks, **options):
    with ProcessPoolExecutor() as pool:
        results = pool.map(partial(receivers_of, **options), networks)
        return [each for receivers in results for each in receivers.values()]


def steady(which="12", schemes="min-cut", loss="0%"):
    if which.isdecimal():
        networks = [drawn(FIRST_SEED + number, 25, 7) for number in range(int(which))]
    else:
        with Path(which, "INDEX.tsv").open() as index:
            rows = list(csv.reader(index, delimiter="\t"))[1:]
        networks = [load(Path(which, row[0]), layer_rates=row[1]) for row in rows]
    for scheme in schemes.split(","):
        found = on_each(networks, scheme=scheme, duration="30s", deadline="1s", loss=loss)
        served = [each for each in found if each.layers_that_fit]
        fitting = sum(each.layers_that_fit for each in served)
        on_time = sum(each.quality.mean_layers for each in served)
        with_base = sum(each.quality.on_time_percent[0] >= 97 for each in served)
        switches = [each.quality.switches for each in served]
        print(
            f"{scheme}: {on_time:.1f} of {fitting} layers ({on_time / fitting:.1%}); "
            f"the base layer at {with_base} of {len(served)}; "
            f"{sum(switches)} switches, and at most {max(switches)}"
        )


def changing(count="100", schemes="min-cut,steiner"):
    seeds = range(FIRST_SEED, FIRST_SEED + int(count))
    networks = [with_changes(drawn(seed, 12, 4), seed) for seed in seeds]
    for scheme in schemes.split(","):
        found = [each.quality for each in on_each(networks, scheme=scheme, duration="20s")]
        print(
            f"{scheme}: {fmean(each.mean_layers for each in found):.3f} layers; "
            f"{sum(each.stalls for each in found)} stalls, "
            f"for {fmean(each.stall_percent for each in found):.2f}% of the time"
        )


def bottleneck(rate="1.3Mbit"):
    """The butterfly's middle link falls to a tenth at 5 s, and returns at 15 s."""
    network = load("butterfly", layer_rates="1Mbit,1Mbit")
    middle = next(n for n, link in enumerate(network.links) if link.head == "d")
    whole = float(rate.removesuffix("Mbit")) * 1e6
    events = [Event(at, "change", link=middle, rate=whole * x) for at, x in ((5, 0.1), (15, 1))]
    options = {"rate": rate, "delay": "10ms", "duration": "25s"}
    for name, each in receivers_of(replace(network, events=events), **options).items():
        codes = [f"{code.layers} from {code.start_seconds:.2f} s" for code in each.timeline]
        print(f"{name}: stalled for {each.quality.stall_seconds:.2f} s; layers {', '.join(codes)}")


def traces(*files):
    """Three layers of 1 Mbit/s go through a relay to a traced link, and to a fast one."""
    fast = Conditions(rate=30e6, delay=0.015)
    for file in files:
        traced = Conditions(trace=Trace(file), delay=0.015)
        links = [Link("s", "a", 1, fast), Link("a", "car", 1, traced), Link("a", "tv", 1, fast)]
        network = Topology(layers=3, source="s", receivers=["car", "tv"], links=links)
        for name, each in receivers_of(network, layer_rates=[1e6] * 3, duration="60s").items():
            shares = ", ".join(f"{share:.1f}%" for share in each.quality.on_time_percent)
            print(f"{Path(file).name}, {name}: {shares}; {each.quality.mean_layers:.2f} layers")


if __name__ == "__main__":
    checks = {each.__name__: each for each in (steady, changing, bottleneck, traces)}
    if sys.argv[1:2] and sys.argv[1] in checks:
        checks[sys.argv[1]](*sys.argv[2:])
    else:
        sys.exit(__doc__)
