"""A stored result as one HTML page, and drawings of a plan as files."""
