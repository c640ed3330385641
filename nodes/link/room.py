"""How many packets a node's socket can hold, which its parents must not exceed."""

from typing import NamedTuple

from ..config import Impairments

# The kernel charges for bookkeeping too, and rounds a lone datagram's size up to a power of two.
_KERNEL_OVERHEAD = 1024
_SHARE_FOR_DATA = 0.6  # the rest is for control packets, and for memory that is freed late


class Room(NamedTuple):
    """The socket's buffer, or a part of it."""

    size: int
    keeps_bursts: bool  # what is sent by one system call is stored, and charged for, as one

    def divided(self, parts: int) -> "Room":
        return self._replace(size=self.size // parts)

    def credit(self, datagram_size: int, burst: int, link: Impairments) -> int:
        """The packets that may be in flight on a link, if they are sent `burst` at a time."""
        if not self.keeps_bursts or not link.is_orderly:
            burst = 1
        elif link.loss:  # each is followed by a repair, which is itself repaired, and so on
            burst = max(1, int(burst * (1 - link.loss) ** 2 / 2))
        cost = datagram_size + (datagram_size + _KERNEL_OVERHEAD) / burst
        share = self.size * _SHARE_FOR_DATA / cost / (1 + link.duplicate)
        # A paced link holds packets in its own delay, and lets them out no faster than its rate.
        on_the_link = link.round_trip / link.seconds_for(datagram_size) if link.rate else 0
        return max(1, int(share + on_the_link))
