"""Whatever arrives, the parser and the core count it and carry on."""

from collections import Counter
from contextlib import suppress
from zlib import crc32

import msgpack
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from layercast.nodes import wire
from layercast.nodes.guard import Checksum, Signature
from layercast.topologies import load
from support.memory import MemoryNetwork
from support.networks import impaired

CRC = Checksum()
COUNTS = st.integers(0, 12) | st.integers(0, 2**62 - 1)
VALUES = st.recursive(
    COUNTS | st.none() | st.booleans() | st.floats() | st.binary(max_size=40) | st.text(max_size=8),
    lambda inner: (
        st.lists(inner, max_size=4).map(tuple) | st.dictionaries(COUNTS, inner, max_size=2)
    ),
    max_leaves=12,
)
WORDS = st.sampled_from(["request", "code", "reach", "needs", "probe"])
VECTORS = st.lists(st.tuples(COUNTS, COUNTS), max_size=3).map(tuple)
CONTROL = st.one_of(
    st.builds(wire.Probe, *[st.just(0)] * 2, *[COUNTS] * 6),
    st.builds(
        wire.Feedback,
        *[st.just(0)] * 2,
        *[COUNTS] * 11,
        st.lists(st.tuples(*[COUNTS] * 4, st.binary(max_size=4)), max_size=4).map(tuple),
    ),
    st.builds(wire.Ping, COUNTS),
    st.builds(wire.Ack, *[COUNTS] * 4),
    st.builds(wire.Padding, st.binary(max_size=20)),
)
MESSAGES = st.builds(
    wire.Message,
    COUNTS,
    st.integers(0, 3),
    st.builds(
        lambda word, rest: (0, word, *rest),
        WORDS,
        st.lists(COUNTS | st.booleans() | VECTORS | VALUES, max_size=4),
    ),
)


def with_check(covered):
    return covered + b"\xc4\x04" + crc32(covered).to_bytes(4)


def forge(*fields):
    return with_check(msgpack.packb((*fields, bytes(4)))[:-6])


def under_way(until=0.008):
    """A butterfly, and the datagrams that `a` has sent to `c` so far."""
    network, seen = MemoryNetwork(impaired(load("butterfly"), delay="0.5ms"), 8, window=2), []
    network.tap = lambda *hop: hop[:2] != ("a", "c") or not seen.append(hop[2])
    return network.run(until=until), seen


def inject(network, datagram, sender="a"):
    sender = network.addresses.get(sender, ("127.0.0.1", 1))
    network.cores["c"].receive(memoryview(datagram), len(datagram), sender, network.now)
    network.wake("c")


def rejected(network):
    report = network.reports["c"]
    return sum((link.rejected for link in report.links.values()), Counter(report.rejected))


@given(CONTROL, COUNTS)
def test_control_packets_round_trip(packet, link):
    assert wire.unpack(7, CRC, memoryview(wire.pack(7, CRC, link, packet))) == (link, packet)


def test_a_count_too_large_to_answer_is_malformed():
    probe = wire.pack(7, CRC, 0, wire.Probe(*[0] * 7, 2**64 - 1))
    with pytest.raises(wire.Rejected, match="malformed"):
        wire.unpack(7, CRC, probe)


def test_every_datagram_is_one_ordinary_msgpack_array():
    network, seen = under_way()
    values = [msgpack.unpackb(datagram) for datagram in seen]
    assert {tuple(value[:2]) for value in values} == {(wire.VERSION, network.config.run_id)}
    assert {value[2] for value in values} >= {0, 3, 5}


@pytest.mark.parametrize(
    ("count", "bitmap"), [(wire.MOST_SHORTFALLS, b""), (wire.MOST_UNCODED_SHORTFALLS, bytes(32))]
)
def test_the_largest_feedback_fits_the_smallest_datagram(count, bitmap):
    shortfalls = ((2**32 - 1, 16, 4096, 2**16 - 1, bitmap),) * count
    packet = wire.Feedback(*[2**32 - 1] * 13, shortfalls)
    assert (
        len(wire.pack(2**32 - 1, Signature(b"key"), 2**32 - 1, packet))
        <= wire.SMALLEST_DATAGRAM_LIMIT
    )


@settings(max_examples=400)
@given(
    st.binary(max_size=60)
    | st.binary(max_size=60).map(with_check)
    | st.builds(
        lambda kind, rest: forge(wire.VERSION, 7, kind, 0, *rest),
        COUNTS,
        st.lists(VALUES, max_size=10),
    )
)
def test_the_parser_returns_a_packet_or_a_reason(datagram):
    try:
        assert type(wire.unpack(7, CRC, memoryview(datagram))[1]) in wire.KINDS
    except wire.Rejected as rejection:
        assert rejection.args[0] in {"checksum", "malformed", "other_run", "other_version"}


@pytest.mark.parametrize("bomb", [b"\xdd\xff\xff\xff\xff", b"\xc6\xff\xff\xff\xff", b"\x91" * 1400])
def test_huge_lengths_and_deep_nesting_are_refused(bomb):
    with pytest.raises(wire.Rejected, match="malformed"):
        wire.unpack(7, CRC, memoryview(with_check(bomb)))


def test_each_kind_of_bad_datagram_is_counted_under_its_reason():
    network, seen = under_way()
    data, run = max(seen, key=len), network.config.run_id
    link = msgpack.unpackb(data)[3]
    inject(network, data[:-9])
    inject(network, b"")
    inject(network, data + bytes(2000))
    inject(network, data, sender="elsewhere")
    inject(network, data, sender="b")
    inject(network, wire.pack(run - 1, CRC, link, wire.Ping(0)))
    inject(network, forge(wire.VERSION + 1, run, 4, link, 0))
    inject(network, forge(wire.VERSION, run, 4, link, "soon"))
    inject(
        network,
        with_check(wire.data_prefix(wire.flow_key(run, link, 0, 0), 99, 0, 0) + data[-45:-6]),
    )
    assert rejected(network) == {
        "checksum": 2,
        "oversized": 1,
        "stranger": 2,
        "other_run": 1,
        "other_version": 1,
        "malformed": 1,
        "outside_window": 1,
    }
    assert network.run().layers == network.planned


@settings(max_examples=60)
@given(st.lists(st.tuples(st.integers(0), st.integers(0), st.integers(0, 255)), max_size=20))
def test_damaged_and_replayed_datagrams_never_spoil_a_byte(damage):
    network, seen = under_way()
    for which, place, mask in damage:
        datagram = bytearray(seen[which % len(seen)])
        datagram[place % len(datagram)] ^= mask
        inject(network, bytes(datagram))
    assert network.run().layers == network.planned


@settings(max_examples=250)
@given(
    st.sampled_from([0.0, 0.002, 0.004, 0.008]),
    st.lists(st.tuples(st.sampled_from("abd"), CONTROL | MESSAGES), max_size=8),
)
def test_a_neighbour_that_talks_nonsense_cannot_crash_or_hang_a_core(moment, packets):
    network, _ = under_way(moment)
    numbers = {
        ({link.tail, link.head} - {"c"}).pop(): n
        for n, link in enumerate(network.topology.links)
        if "c" in (link.tail, link.head)
    }
    for neighbour, packet in packets:
        with suppress(OverflowError):
            datagram = wire.pack(network.config.run_id, CRC, numbers[neighbour], packet)
            inject(network, datagram, (neighbour, 0))
    assert network.run(until=0.1).cores["c"].deadline > 0.1


def test_with_a_key_only_its_holders_are_heard():
    topology = impaired(load("butterfly"), delay="0.5ms", corrupt="5%", loss="5%")
    network, seen = MemoryNetwork(topology, 30, window=2, authenticated=True), []
    network.tap = lambda *hop: hop[:2] != ("a", "c") or not seen.append(hop[2])
    network.run(until=0.1)
    before, data = rejected(network)["unauthenticated"], max(seen, key=len)
    assert len(msgpack.unpackb(data)[-1]) == 16
    altered = data[:30] + bytes([data[30] ^ 1]) + data[31:-18]
    for guard in (CRC, Signature(b"another key")):
        inject(network, altered + guard.check_of(altered))
    assert rejected(network)["unauthenticated"] == before + 2
    assert network.run().layers == network.planned
