"""One node's part in the pushback and code assignment stages, by messages to its neighbours."""

from dataclasses import dataclass
from random import Random
from typing import Any

from ..config import NodeConfig
from ..transfer.duty import Duty
from ..wire import Rejected
from . import rules
from .duties import duty_from_codes
from .rules import Code, Holding
from .subspace import INFINITE

Message = tuple[Any, ...]


@dataclass(frozen=True, slots=True)
class Agreement:
    """How the negotiation ended for one node."""

    request: int
    decodable: int
    duty: Duty


class Negotiator:
    """Hears messages by link number, and leaves its own in `outbox`."""

    def __init__(self, config: NodeConfig, criterion: rules.Criterion) -> None:
        self._config = config
        self._criterion: rules.Criterion = criterion
        self._parents = [end.number for end in config.links if not end.outgoing]
        self._children = {end.number: end.capacity for end in config.links if end.outgoing}
        self._requests: dict[int, int] = {}
        self._codes: dict[int, Code] = {}
        self._request: int | None = None
        self.outbox: list[tuple[int, Message]] = []
        self.agreement: Agreement | None = None
        self._decide()

    def hear(self, link: int, message: Message) -> None:
        layers = self._config.session.layers
        match message:
            case ("request", int(q)) if link in self._children and 0 <= q <= layers:
                self._requests[link] = q
            case ("code", int(height), tuple(vectors)) if link in self._parents:
                self._codes[link] = _checked_code(height, vectors, layers)
            case _:
                raise Rejected("malformed")
        self._decide()

    def _decide(self) -> None:
        if self.agreement or len(self._requests) < len(self._children):
            return
        config, session = self._config, self._config.session
        if self._request is None:
            self._request = 0 if config.is_source else self._own_request()
            self.outbox += [(link, ("request", self._request)) for link in self._parents]
        if len(self._codes) < len(self._parents):
            return
        holding = (
            Holding.of_source(INFINITE, session.layers)
            if config.is_source
            else Holding(INFINITE, session.layers, list(self._codes.values()))
        )
        outgoing = {
            link: holding.assign(self._requests[link], capacity, Random(f"{session.seed}/{link}"))
            for link, capacity in self._children.items()
        }
        self.outbox += [(link, ("code", c.height, c.vectors)) for link, c in outgoing.items()]
        decodable = holding.space.decodable
        deliver = decodable if config.is_receiver else 0
        duty = duty_from_codes(holding, self._codes, outgoing, deliver, session.layout.symbols)
        self.agreement = Agreement(self._request, decodable, duty)

    def _own_request(self) -> int:
        config = self._config
        return rules.request(
            self._criterion, config.min_cut, config.is_receiver, self._requests.values()
        )


def _checked_code(height: int, vectors: tuple[Any, ...], layers: int) -> Code:
    if not len(vectors) <= height <= layers:
        raise Rejected("malformed")
    for vector in vectors:
        if type(vector) is not tuple or len(vector) != layers or any(vector[height:]):
            raise Rejected("malformed")
        if not all(type(value) is int and 0 <= value < INFINITE.order for value in vector):
            raise Rejected("malformed")
    return Code(height, vectors)
