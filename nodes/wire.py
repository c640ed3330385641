"""The packet format. Each datagram is one msgpack array:

    [version, run, kind, link, ...fields of that kind, check]

`check` covers all the bytes before it; see guard.py. `run` is a random 32-bit number, and
`link` is the link's place in the topology, from 0.
"""

import struct
from typing import Any, Final, Literal, NamedTuple, Protocol

import msgpack

VERSION: Final = 2
SMALLEST_DATAGRAM_LIMIT: Final = 1200  # room for the largest control packet
EPOCHS: Final = 1 << 7  # their numbers wrap round in the packets of a flow
MOST_WITHHELD: Final = 127
STAMPS: Final = 1 << 7
BASE_REQUESTS: Final = 64  # the `flow` of packets that answer a request for the base layer
BURST_BYTES: Final = 65_000  # Linux takes at most this much in one segmented send
_BURST_DATAGRAMS: Final = 64  # and this many
SHORT_KINDS: Final = range(16, 25)  # data too, of generations with fewer symbols than the rest
MOST_SHORTFALLS: Final = 60
MOST_UNCODED_SHORTFALLS: Final = 22  # as each has a bitmap of up to 32 bytes


# Data packets give every number a fixed width, so that a burst is one array of equal rows. Their
# first bytes, the flow key, are the same for all of one flow on one link.
_FLOW_KEY: Final = struct.Struct("!BB BI B BH B B B")
_PREFIX: Final = struct.Struct(f"!{_FLOW_KEY.size}s I B B B")  # up to the sequence number
DATA_PREFIX_SIZE: Final = _PREFIX.size
DATA_HEADER_SIZE = DATA_PREFIX_SIZE + 7  # with the sequence number, and the body's type and length
DATA_PREFIX_FIELDS = struct.Struct(f"!{_FLOW_KEY.size}s I B B")  # key, generation, withheld, stamp
_ARRAY_OF_12, _UINT16 = 0x9C, 0xCD
_UINT32: Final = 0xCE
_packed_prefix: Final = _PREFIX.pack
_packed: Final = msgpack.Packer().pack  # `packb` would make a packer for each packet


class Rejected(Exception):
    """A datagram that must be dropped. The argument is the reason that it is counted under."""


class Check(Protocol):
    """Makes and tests a datagram's last field."""

    fault: str  # what a datagram that fails it is counted under

    def check_of(self, covered: bytes | memoryview) -> bytes: ...

    def is_intact(self, datagram: bytes | memoryview) -> bool: ...


Purpose = Literal["data", "repair", "control"]


class Burst:
    """Datagrams of one size, end to end.

    A view must be sent or copied before the next burst is taken. Bytes are kept until they are due.
    """

    def __init__(
        self, peer: tuple[str, int], data: bytes | memoryview, size: int, due: float = 0.0
    ) -> None:
        self.peer, self.data, self.size = peer, data, size
        self.due = due  # at the far end

    def with_data(self, data: bytes) -> "Burst":
        return Burst(self.peer, data, self.size, self.due)


class Data(NamedTuple):
    """One coded packet."""

    epoch: int  # the negotiation that the code comes from, modulo 128
    # The first unit that it may mix, from 0. In a tier below its link's highest, 16 and the units
    # up to that tier's top. In the answer to a request for the base layer, BASE_REQUESTS.
    flow: int
    generation: int
    withheld: int  # the tier's packets that the sender cannot make yet; see `withheld_unit`
    stamp: int  # when live data with a deadline was read; see delivery.py
    sequence: int  # counts the data and probes of one flow on one link
    body: bytes


class Probe(NamedTuple):
    """Asks for feedback. It takes a sequence number, so it shows losses just before it."""

    epoch: int
    flow: int
    frontier: int  # the sender has begun no generation from this one on
    expired: int  # and those before this one have expired
    finished: int  # with no repair, it will send no more of those before this one
    failing: int  # the tiers, from the highest down, that the link cannot be counted on for
    supply: int  # the percentage of the base layer that requests can fetch over it
    sequence: int


# A shortfall says what a receiver lacks of one generation. It holds the generation, the tier's
# place on the link, the number of missing packets, the escalation, and the missing symbols.
# The escalation is a count that rises each time the sender must first get more from upstream.
# Only an uncoded flow names symbols, with a bit for each that is missing, lowest first.
Shortfall = tuple[int, int, int, int, bytes]


class Feedback(NamedTuple):
    """Everything that a receiver has to tell its sender, so only the newest one matters."""

    epoch: int
    flow: int
    number: int
    acknowledged: int  # one past the highest sequence number that has arrived
    ack_delay: int  # microseconds since it arrived
    reordering: int  # the longest, in microseconds, that a packet has lagged behind a later one
    released: int  # no generation before this one will be asked for again
    limit: int  # no generation from this one on may be sent yet
    credit: int  # packets for which its socket has room
    lost: int  # packets lost among those before `acknowledged`
    gaps: int  # runs of consecutive losses among them
    onward: int  # 1 plus the microseconds to the farthest node below; 0 until all are ready
    base_share: int  # the percentage of generations whose base layer it requests
    shortfalls: tuple[Shortfall, ...]


class Message(NamedTuple):
    """One step of the negotiation, repeated until it is acknowledged."""

    stamp: int  # the sender's clock, in microseconds
    number: int
    content: tuple[Any, ...]  # the epoch, and then a message or nothing


class Ping(NamedTuple):
    stamp: int


class Ack(NamedTuple):
    stamp: int  # echoed, to measure the round trip
    delivered: int  # messages so far
    heard: int  # bytes of data and padding so far
    heard_by: int  # the answerer's clock, in microseconds


class Padding(NamedTuple):
    """Keeps a link busy, so that its rate can be measured."""

    body: bytes


class Uncoded(NamedTuple):
    """One symbol of live data, which is sent before its generation has closed."""

    epoch: int
    flow: int
    generation: int
    layer: int  # from 0
    place: int  # among that layer's symbols
    sequence: int
    body: bytes


class Closing(NamedTuple):
    """Follows a generation's uncoded symbols, and says how many there were in each layer."""

    epoch: int
    flow: int
    generation: int
    stamp: int
    symbols: int  # these two are its layout
    symbol_size: int
    sequence: int
    counts: tuple[int, ...]


OfAFlow = Data | Probe | Feedback | Uncoded | Closing
Packet = OfAFlow | Message | Ping | Ack | Padding

KINDS: tuple[type[Packet], ...] = (
    Data,
    Probe,
    Feedback,
    Message,
    Ping,
    Ack,
    Padding,
    Uncoded,
    Closing,
)
_LAST_FIELD: dict[type[Packet], type] = {
    Data: bytes,
    Padding: bytes,
    Uncoded: bytes,
    Closing: tuple,
    Feedback: tuple,
    Message: tuple,
}
_SHAPES: Final = {
    number: (kind, len(kind._fields), _LAST_FIELD.get(kind))
    for number, kind in (*enumerate(KINDS), *((number, Data) for number in SHORT_KINDS))
}
_BEYOND_COUNTS: Final = 1 << 62  # so that an answer, which may add to a count, can still be packed


def check_size(authenticated: bool) -> int:
    """Return the size of the check, with its two bytes of msgpack type and length."""
    return 18 if authenticated else 6


def data_overhead(authenticated: bool) -> int:
    return DATA_HEADER_SIZE + check_size(authenticated)


def pack(run: int, guard: Check, link: int, packet: Packet) -> bytes:
    """A control packet as a datagram."""
    covered = _packed((VERSION, run, KINDS.index(type(packet)), link, *packet, None))[:-1]
    return covered + guard.check_of(covered)


def flow_key(run: int, link: int, epoch: int, flow: int, short: int = 0) -> bytes:
    """Return the bytes that open all of a flow's data packets on a link.

    `short` is the number of symbols in a short generation. No two such counts lie in one octave.
    """
    kind = SHORT_KINDS[(short - 1).bit_length()] if short else 0
    return _FLOW_KEY.pack(
        _ARRAY_OF_12, VERSION, _UINT32, run, kind, _UINT16, link, epoch, flow, _UINT32
    )


def most_in_a_burst(size: int) -> int:
    return min(_BURST_DATAGRAMS, BURST_BYTES // size) or 1


def withheld_unit(packets: int) -> int:
    """Return how many packets one count of `withheld` stands for, in a tier of `packets`."""
    return -(-packets // MOST_WITHHELD)


def data_prefix(key: bytes, generation: int, withheld: int, stamp: int) -> bytes:
    """The bytes that all the data packets of one burst start with."""
    return _packed_prefix(key, generation, withheld, stamp, _UINT32)


def unpack(run: int, guard: Check, datagram: bytes | memoryview) -> tuple[int, Packet]:
    """Return the link number and the packet in a datagram, or raise Rejected."""
    if not guard.is_intact(datagram):
        raise Rejected(guard.fault)
    try:
        array = msgpack.unpackb(datagram, use_list=False)
    except (ValueError, TypeError, OverflowError):
        raise Rejected("malformed") from None
    if type(array) is not tuple or len(array) < 6 or not _are_counts(array[:4]):
        raise Rejected("malformed")
    version, its_run, kind, link = array[:4]
    if version != VERSION:
        raise Rejected("other_version")
    if its_run != run:
        raise Rejected("other_run")
    return link, _checked(kind, array[4:-1])


def _checked(kind_number: int, fields: tuple[Any, ...]) -> Packet:
    if kind_number not in _SHAPES:
        raise Rejected("malformed")
    kind, count, last = _SHAPES[kind_number]
    if len(fields) != count or (last and type(fields[-1]) is not last):
        raise Rejected("malformed")
    if not _are_counts(fields[:-1] if last else fields):
        raise Rejected("malformed")
    if kind is Feedback and fields[-1] and not _are_shortfalls(fields[-1]):
        raise Rejected("malformed")
    if kind is Closing and not _are_counts(fields[-1]):
        raise Rejected("malformed")
    return tuple.__new__(kind, fields)


def _are_shortfalls(values: tuple[Any, ...]) -> bool:
    for each in values:
        if type(each) is not tuple or len(each) != 5:
            return False
        if type(each[4]) is not bytes or not _are_counts(each[:4]):
            return False
    return True


def _are_counts(values: tuple[Any, ...]) -> bool:
    return all(type(each) is int and 0 <= each < _BEYOND_COUNTS for each in values)
