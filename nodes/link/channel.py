"""Reliable, ordered messages to the neighbour at the other end of a link."""

import math
from collections import deque
from itertools import islice
from typing import Any

from ..wire import Message
from .timers import RoundTrip

_WINDOW = 8


class Channel:
    def __init__(self, round_trip: RoundTrip) -> None:
        self._round_trip = round_trip
        self._waiting: deque[tuple[Any, ...]] = deque()
        self._acknowledged = 0
        self._transmitted = 0
        self._waiting_since = 0.0
        self._early: dict[int, tuple[Any, ...]] = {}
        self.delivered = 0
        self.deadline = math.inf

    @property
    def is_idle(self) -> bool:
        return not self._waiting

    def send(self, content: tuple[Any, ...]) -> None:
        self._waiting.append(content)

    def due(self, now: float, stamp: int) -> list[Message]:
        """The messages to put on the link now: new ones, and after a timeout all unanswered."""
        if self._transmitted == self._acknowledged:
            self._waiting_since = now
        first = self._acknowledged if now >= self.deadline else self._transmitted
        contents = islice(self._waiting, first - self._acknowledged, _WINDOW)
        messages = [Message(stamp, first + i, content) for i, content in enumerate(contents)]
        if messages:
            self._transmitted = first + len(messages)
            if first == self._acknowledged:
                self.deadline = now + self._round_trip.timeout(now - self._waiting_since)
        return messages

    def acknowledge(self, delivered: int) -> None:
        while self._acknowledged < min(delivered, self._transmitted):
            self._waiting.popleft()
            self._acknowledged += 1
        if self._acknowledged == self._transmitted:
            self.deadline = math.inf

    def receive(self, message: Message) -> list[tuple[Any, ...]]:
        """The contents that are now next in order."""
        if self.delivered <= message.number < self.delivered + _WINDOW:
            self._early[message.number] = message.content
        ready = []
        while self.delivered in self._early:
            ready.append(self._early.pop(self.delivered))
            self.delivered += 1
        return ready
