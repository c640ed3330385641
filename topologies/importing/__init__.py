"""From another tool's graph to a draft: names, link values, positions and directions."""
