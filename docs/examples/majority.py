"""A request rule: a relay that can decode serves everyone, and any other follows most children."""

from statistics import median_low


def request(node):
    if node.is_receiver:
        return min(node.min_cut, node.max_layers)
    asked = [q for q in node.child_requests if q]
    if not asked:
        return 0
    if node.min_cut >= max(asked):
        return node.min_cut
    # Unlike pushback, this may leave a child that asked for less with no base layer.
    return median_low(asked)
