"""The graph of a symmetric matrix, in which one edge stands for two cells."""

from dataclasses import replace

from .graph import Edge, Graph


class SymmetricGraph(Graph):
    def both_ways(self) -> Graph:
        """With an edge for each cell, as one who asks for one-way links means it."""
        graph = replace(self, edges=list(self.edges))
        for edge in self.edges:
            if edge.tail != edge.head:
                graph.add_edge(Edge(edge.head, edge.tail, edge.attributes, edge.line))
        return graph
