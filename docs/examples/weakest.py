"""Heights chosen centrally: each link mixes as much as the weakest receiver below it can decode."""

import networkx as nx


def heights(topology):
    graph = nx.DiGraph()
    for link in topology.links:
        before = graph.get_edge_data(link.tail, link.head, {"capacity": 0})["capacity"]
        graph.add_edge(link.tail, link.head, capacity=before + link.capacity)
    min_cuts = {
        name: min(topology.layers, nx.maximum_flow_value(graph, topology.source, name))
        for name in topology.receivers
    }

    def weakest_from(node):
        below = {node, *nx.descendants(graph, node)}
        return min((cut for name, cut in min_cuts.items() if name in below), default=0)

    return [weakest_from(link.head) for link in topology.links]
