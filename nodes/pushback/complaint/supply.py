"""What one node can make of one set of codes. Most waves leave them as they were."""

from collections.abc import Mapping

from ...config import PushbackConfig
from ..negotiator import Position
from ..rules import Code, Holding, link_random
from ..subspace import Scalars, Subspace


class Supply:
    def __init__(
        self,
        config: PushbackConfig,
        position: Position,
        scalars: Scalars,
        codes: Mapping[int, Code],
    ) -> None:
        self._config = config
        self._position = position
        self._scalars = scalars
        self._served: dict[tuple[int, int], Code] = {}
        self.codes = codes
        self.holding = (
            Holding.of_source(scalars, config.layering)
            if position.is_source
            else Holding(scalars, config.layering, list(codes.values()))
        )
        self.decodable = self.holding.space.decodable
        self.reencodable = self.decodable if position.may_decode else 0
        self.deliver = min(self.decodable, position.wanted)
        self.heights = {code.height for code in codes.values() if code.vectors}

    def serve(self, link: int, request: int) -> Code:
        """Algorithm 2, as in pushback, but for a request that belongs to this link alone."""
        if (link, request) not in self._served:
            height = request
            while not self._position.may_decode and self._needs_decoding(height):
                height -= 1
            random = link_random(self._config.seed, link)
            code = self.holding.assign(height, self._position.children[link], random)
            self._served[link, request] = code
        return self._served[link, request]

    def _needs_decoding(self, request: int) -> bool:
        if self._position.is_source:
            return False
        holding = self.holding
        height = holding.height_for(request)
        return holding.mixable(height).ranks(height) != holding.received_within(height).ranks(
            height
        )

    def span(self, height: int, without: set[int]) -> Subspace:
        """Of the codes no higher than `height`, leaving out some links."""
        codes = (c for link, c in self.codes.items() if c.height <= height and link not in without)
        return Subspace(self._scalars, self._config.layering, (v for c in codes for v in c.vectors))
