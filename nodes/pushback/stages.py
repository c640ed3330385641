"""Which negotiator a node uses."""

from .negotiator import Negotiator, Position, Terms
from .subspace import INFINITE, Scalars


def negotiator_for(terms: Terms, position: Position, scalars: Scalars = INFINITE) -> Negotiator:
    return Negotiator(terms, position, scalars)
