"""Moving generations: sending, receiving, credit and repair."""
