"""Turns the measured rate of one link out into its capacity, for layers that have rates.

The capacity falls once the link has been too slow for its code for a while, and rises once it has
had room for more for a while. In between it stays, so a steady link never changes. A rate shows
only while the link is busy, so the gauge fills it with padding when in doubt, and now and then
while somebody below wants more. Padding goes after all data, and so takes none of its room.
"""

import math
from typing import NamedTuple

from ..config import RunConfig
from ..transport.port import Port

LOOK_SECONDS = 0.1  # the time over which a path averages its rate
_FULL = 0.95  # of what a link delivers: with more data than this, repairs find no room
_REFILLED = 0.9  # what a new capacity may fill of it
_NEAR_NOMINAL = 0.03  # the error of a measured rate, which must not cost or win a unit
_FALL_SECONDS = 0.25  # longer than a burst of repairs, and shorter than a usual deadline
# Nothing can go round a link that is the only way, and its scheduler already drops the top layer.
# A lower capacity only stops that layer from flickering, so it waits out a cellular link's dips,
# and takes up its peaks.
_SOLE_FALL_SECONDS, _SOLE_RISE_SECONDS = 4.0, 0.15
_RISE_SECONDS, _LONGEST_RISE_SECONDS = 0.5, 8.0  # it doubles each time that a rise does not last
_LASTING_SECONDS = 10.0
_PROBE_INTERVAL = 1.5  # so that a link which has recovered is in use again within about 3 s
_STILL_RISING = 1.02
_LOSS_MARGIN = 3  # with 2, a full butterfly at 15% loss kept a layer that made it stall


def _useful_share(loss: float) -> float:
    """Give the share of a link that is left for data, as heavy loss takes many rounds to repair."""
    return max(1 - loss - _LOSS_MARGIN * loss**2, (1 - loss) / 2)


class Below(NamedTuple):
    """What a child says of itself and all the nodes below it."""

    is_sole_way: bool = False  # this link is the only one by which any of them is reached
    wants_more: bool = True  # some receiver among them lacks a layer


class Gauge:
    def __init__(self, port: Port, run: RunConfig) -> None:
        self._port, self._path, self._run = port, port.path, run
        self._unit = run.room_for_a_unit / 8
        self.capacity = self._units_in(self._path.rate, self._unit)
        self.below = Below()
        self._trend, self._since = 0, 0.0  # which way the readings point, and since when
        self._readings: list[float] = []
        self._rise_seconds, self._rose_at = _RISE_SECONDS, -math.inf
        self._next_probe, self._last_rate = 0.0, math.inf

    def has_changed(self, rank: int, now: float) -> bool:
        """Look at the link, and say if its capacity has changed. This node gets `rank` units."""
        path = self._path
        path.look_at_queue(now)
        trend = self._trend_now(rank, now)
        if trend != self._trend:
            self._trend, self._since, self._readings = trend, now, []
        else:
            self._readings += [path.proven_rate] * abs(trend)
        if trend or self._is_probing(rank, now):
            self._port.pad(now + LOOK_SECONDS, self._run.max_datagram)
        self._last_rate = path.rate
        if not self._readings or now - self._since < self._patience:
            return False
        self._trend = 0
        settled = self._readings[len(self._readings) // 2 :]  # the first lag behind a change
        rate = max(settled) if self.below.is_sole_way else min(settled)
        if trend > 0:
            return self._rise(self._fitting(rate, now), rank, now)
        return self._fall(rate, now)

    def _trend_now(self, rank: int, now: float) -> int:
        path, fitting = self._path, self._fitting(self._path.rate, now)
        delivered = path.rate * _useful_share(path.losses.least_share)
        if fitting < self.capacity and self._port.scheduler.load(now) > _FULL * delivered:
            return -1
        return int(self._would_help(fitting, rank))

    @property
    def _patience(self) -> float:
        if self.below.is_sole_way:
            return _SOLE_RISE_SECONDS if self._trend > 0 else _SOLE_FALL_SECONDS
        return self._rise_seconds if self._trend > 0 else _FALL_SECONDS

    def _would_help(self, capacity: int, rank: int) -> bool:
        useful, within = min(capacity, rank), self._run.layering.within
        if self.below.is_sole_way and within(useful) <= within(self.capacity):
            return False
        return self.below.wants_more and useful > self.capacity

    def _is_probing(self, rank: int, now: float) -> bool:
        if not self._would_help(rank, rank):
            return False
        if now < self._next_probe:
            return self._path.rate > _STILL_RISING * self._last_rate
        self._next_probe = now + _PROBE_INTERVAL
        return True

    def _rise(self, capacity: int, rank: int, now: float) -> bool:
        if not self._would_help(capacity, rank):
            return False
        self.capacity, self._rose_at = capacity, now
        return True

    def _fall(self, rate: float, now: float) -> bool:
        capacity = self._fitting(rate, now)
        if self.below.is_sole_way:
            # It gives up no layer that it still carries, and part of the base layer beats none.
            carried = self._units_in(rate, self._unit_load(now) / self._survival / _FULL)
            capacity = max(capacity, carried, self._run.base_height)
        elif now - self._rose_at < _LASTING_SECONDS:
            self._rise_seconds = min(2 * self._rise_seconds, _LONGEST_RISE_SECONDS)
        else:
            self._rise_seconds = _RISE_SECONDS
        if capacity >= self.capacity:
            return False
        self.capacity, self._rose_at = capacity, -math.inf
        return True

    def _fitting(self, rate: float, now: float) -> int:
        """Count the units that fit in so many bytes a second, with room to spare."""
        path = self._path
        if abs(rate / path.nominal_rate - 1) < _NEAR_NOMINAL:
            rate = path.nominal_rate
        safely, barely = (
            self._units_in(rate, max(self._unit, self._unit_load(now) / survival / _REFILLED))
            for survival in (self._survival, 1 - path.losses.share)
        )
        # Caution must not leave two lossy ways too thin for the base layer between them.
        return max(safely, min(barely, math.ceil(self._run.base_height / 2)))

    @property
    def _survival(self) -> float:
        # A link that carries nothing cannot find out that its loss has ended.
        return _useful_share(self._path.losses.cautious_share) if self.capacity else 1.0

    def _unit_load(self, now: float) -> float:
        """Give the bytes a second that one unit takes, with its headers."""
        run = self._run
        return run.layout.symbols * run.datagram_size(run.layering.total) * run.delivery.pace(now)

    def _units_in(self, rate: float, unit: float) -> int:
        return int(min(rate / unit + 1e-9, self._run.layering.total))
