"""Shares a node's socket buffer among the links that send to it."""

from ..link.impairments import Impairments

# The kernel charges for a datagram's bookkeeping too, and rounds its size up to a power of two.
_KERNEL_OVERHEAD = 1024
_SHARE_FOR_DATA = 0.6  # the rest is for control packets, and for memory that is freed late


def packet_credit(buffer_bytes: int, inflows: int, datagram_size: int, link: Impairments) -> int:
    """How many packets one inflow may have in flight, so that the socket never overflows."""
    cost = 2 * datagram_size + _KERNEL_OVERHEAD
    share = buffer_bytes * _SHARE_FOR_DATA / cost / inflows / (1 + link.duplicate)
    # A paced link holds packets in its own delay, and lets them out no faster than its rate.
    on_the_link = link.round_trip / link.seconds_for(datagram_size) if link.rate else 0
    return max(1, int(share + on_the_link))
