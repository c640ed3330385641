"""Wireshark's own reading of our packets and captures."""

import csv
import shutil
import struct
import subprocess
from collections import Counter
from importlib.resources import files

import msgpack
import pytest

from layercast.nodes import wire
from layercast.nodes.guard import Checksum
from support.processes import layercast_json

pytestmark = pytest.mark.skipif(not shutil.which("tshark"), reason="tshark is not installed")

DISSECTOR = files("layercast.orchestrator.emulation") / "capture" / "layercast.lua"
RAW_IPV4 = 101
BAD, GOOD, UNVERIFIED = "012"
PACKETS = [
    wire.Data(3, 1, 70_000, 4, 17, 9, b"\x01\x02"),
    wire.Probe(3, 1, 8, 5, 7, 2, 90, 300),
    wire.Feedback(3, 1, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, ((2, 1, 5, 0, b""),)),
    wire.Message(2**40, 1, (0, "request", 2, True)),
    wire.Ping(12),
    wire.Ack(12, 4, 9000, 15),
    wire.Padding(b"\x01\x02"),
    wire.Uncoded(3, 1, 8, 0, 2, 301, b"\x01\x02"),
    wire.Closing(3, 1, 8, 17, 4, 1344, 302, (3, 0)),
]


def decode(capture, *names, dissector=DISSECTOR):
    """A row for each datagram. A name with no dot is one of the dissector's fields."""
    command = ["tshark", "-n", "-X", f"lua_script:{dissector}", "-r", capture, "-T", "fields"]
    command += ["-o", "udp.try_heuristic_first:TRUE"]  # as in the manual
    command += [word for n in names for word in ("-e", n if "." in n else f"layercast.{n}")]
    done = subprocess.run(command, capture_output=True, text=True, timeout=120)
    assert done.returncode == 0 and "Lua" not in done.stderr, done.stderr
    return list(csv.DictReader(done.stdout.splitlines(), names, delimiter="\t"))


def capture_of(folder, datagrams):
    parts = [struct.pack("<IHH8xII", 0xA1B2C3D4, 2, 4, 65535, RAW_IPV4)]
    for datagram in datagrams:
        size = 28 + len(datagram)
        parts.append(struct.pack("<8xII", size, size))
        parts.append(struct.pack("!BxH4xBB2xII", 0x45, size, 64, 17, 0x0A000001, 0x0A000002))
        parts.append(struct.pack("!HHH2x", 50001, 50002, size - 20) + datagram)
    (folder / "made.pcap").write_bytes(b"".join(parts))
    return folder / "made.pcap"


def test_every_field_of_every_kind_is_decoded(tmp_path):
    capture = capture_of(
        tmp_path, [wire.pack(0xFEDCBA98, Checksum(), 700, packet) for packet in PACKETS]
    )
    names = {name for kind in wire.KINDS for name in kind._fields}
    rows = decode(capture, "run", "kind", "link", "check_status", "_ws.col.Info", *sorted(names))
    assert tuple(map(type, PACKETS)) == wire.KINDS
    for packet, row in zip(PACKETS, rows, strict=True):
        assert (row["run"], row["link"], row["check_status"]) == ("0xfedcba98", "700", GOOD)
        assert wire.KINDS[int(row["kind"])] is type(packet)
        for name, value in packet._asdict().items():
            assert row[name] == str(value) or not isinstance(value, int)
    assert (rows[0]["body"], rows[2]["shortfalls"]) == ("0102", "1")
    assert rows[3]["content"] == "[0, request, 2, true]"
    assert rows[3]["_ws.col.Info"] == "message link=700 number=1 request q=2"


def test_no_flipped_bit_passes_as_good_or_breaks_the_dissector(tmp_path):
    whole = [wire.pack(1, Checksum(), 2, packet) for packet in PACKETS]
    flipped = [
        (int.from_bytes(datagram) ^ 1 << bit).to_bytes(len(datagram))
        for datagram in whole
        for bit in range(8 * len(datagram))
    ]
    rows = decode(capture_of(tmp_path, flipped), "check_status", "_ws.lua.error")
    assert {row["check_status"] for row in rows} == {BAD, ""}
    assert not any(row["_ws.lua.error"] for row in rows)


def test_a_long_check_is_left_unverified_and_other_traffic_alone(tmp_path):
    datagrams = [msgpack.packb((wire.VERSION, 1, 4, 2, 12, bytes(16))), b"x", b"hello" * 9]
    rows = decode(capture_of(tmp_path, datagrams), "check_status", "stamp")
    assert [tuple(row.values()) for row in rows] == [(UNVERIFIED, "12"), ("", ""), ("", "")]


def captured_run(folder, *options):
    capture = folder / "run.pcap"
    result = layercast_json("run", "butterfly", "--size", "100kB", "--pcap", capture, *options)
    names = ("link", "kind", "check_status", "ip.src")
    rows = decode(capture, *names, dissector=folder / "layercast.lua")
    assert len(rows) == result["capture"]["datagrams"]
    return result, rows


def test_a_lossless_capture_has_each_links_packets_by_kind(tmp_path):
    result, rows = captured_run(tmp_path)
    assert {row["check_status"] for row in rows} == {GOOD}
    counts = Counter((int(row["link"]), row["kind"] == "0") for row in rows)
    for number, link in enumerate(result["links"]):
        assert counts[number, True] == link["data_packets"] + link["repair_packets"]
        assert counts[number, False] == link["control_packets"]
    senders = {(int(row["link"]), row["ip.src"]) for row in rows if row["kind"] == "0"}
    address = {name: f"10.0.0.{place}" for place, name in enumerate(result["nodes"], 1)}
    assert senders == {(n, address[link["from"]]) for n, link in enumerate(result["links"])}


def test_a_capture_lacks_the_lost_packets_and_repeats_the_duplicated(tmp_path):
    result, rows = captured_run(tmp_path, "--loss", "10%", "--duplicate", "5%")
    counts = Counter(int(row["link"]) for row in rows)
    for number, link in enumerate(result["links"]):
        sent = link["data_packets"] + link["repair_packets"] + link["control_packets"]
        emulated = Counter(link["emulated"]) + Counter(link["emulated_back"])
        assert emulated["lost"]
        assert counts[number] == sent - emulated["lost"] + emulated["duplicated"]


def test_corrupt_packets_are_captured_and_never_shown_as_good(tmp_path):
    result, rows = captured_run(tmp_path, "--corrupt", "5%")
    ways = ("emulated", "emulated_back")
    corrupted = sum(link[way].get("corrupted", 0) for link in result["links"] for way in ways)
    assert sum(row["check_status"] != GOOD for row in rows) == corrupted > 0
