"""A user's `coefficients(packet)` in a run, whose mistakes are reported with their line."""

from dataclasses import dataclass
from typing import Any

from .coding.codes import ByFunction, Packet
from .user_code import UserCode


@dataclass(frozen=True)
class OwnCode(ByFunction):
    function: UserCode

    def _call(self, packet: Packet) -> Any:
        return self.function.call(packet, lambda: f", for {packet}")

    def _refusal(self, packet: Packet, reason: str) -> ValueError:
        return self.function.refuse(packet, reason)
