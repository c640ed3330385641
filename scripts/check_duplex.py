"""Measures what each scheme gets of the two-way min-cuts, with --duplex and without.

Usage: .venv/bin/python scripts/check_duplex.py [DRAWS [SEED [SCHEME ...]]]
"""

import sys
from collections import Counter
from dataclasses import replace
from random import Random

import networkx as nx

from layercast.orchestrator import plan
from layercast.topologies import load, networks


def draws(count, seed):
    """A backbone from SNDlib or the Zoo in turn, a source, 2 to 12 receivers and 2 to 4 layers."""
    random = Random(seed)
    names = [[n for n in networks() if n.startswith(each)] for each in ("sndlib/", "topozoo/")]
    for number in range(count):
        network = load(random.choice(names[number % 2]), duplex=True)
        graph = nx.DiGraph()
        for link in network.arcs:
            before = graph.get_edge_data(link.tail, link.head, {"capacity": 0})["capacity"]
            graph.add_edge(link.tail, link.head, capacity=before + link.capacity)
        nodes = sorted(max(nx.strongly_connected_components(graph), key=len))
        source, *receivers = random.sample(nodes, min(len(nodes), random.randint(3, 13)))
        layers = random.randint(2, 4)
        most = sum(min(layers, nx.maximum_flow_value(graph, source, each)) for each in receivers)
        yield replace(network, source=source, receivers=receivers, layers=layers), most


def main(count="100", seed="1", *schemes):
    got, possible = Counter(), 0
    for network, most in draws(int(count), int(seed)):
        possible += most
        for duplex in (False, True):
            for scheme in schemes or ["min-cut"]:
                receivers = plan(network, scheme=scheme, time_limit="10s", duplex=duplex).receivers
                got[scheme, duplex] += sum(each.planned for each in receivers.values())
    for (scheme, duplex), layers in sorted(got.items()):
        way = "--duplex" if duplex else "one way"
        print(f"{scheme:12} {way:8} {layers:,} of {possible:,} layers, {layers / possible:.2%}")


if __name__ == "__main__":
    main(*sys.argv[1:])
