"""The network as a value: its nodes, links and events, and what makes them valid.

Each part is checked against plain values, so none needs the `Topology` that holds them all.
"""
