"""Which negotiator a node uses."""

from .complaint.negotiator import ComplaintNegotiator
from .negotiator import Negotiator, Position, Terms
from .subspace import INFINITE, Scalars


def negotiator_for(terms: Terms, position: Position, scalars: Scalars = INFINITE) -> Negotiator:
    kind = ComplaintNegotiator if terms.complains else Negotiator
    return kind(terms, position, scalars)
