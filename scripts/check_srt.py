"""Times live datagrams through Layercast and through SRT, over the same loss and delay.

Usage: .venv/bin/python scripts/check_srt.py [SECONDS]    on an otherwise idle Linux machine

One sender and one sink measure every row from outside, and a datagram counts if it comes out whole
and in order. Layercast emulates its own links, and SRT crosses those of `carry`. SRT's library is
called directly, because srt-live-transmit polls its UDP input and so adds about 6 ms. It runs in
two ways, with the same options on every hop:

- With a latency, it hands each datagram on at a fixed time, and drops what is later. The row is
  the run with the least latency, and then the fewest bytes, that delivered 99.9%. So chance is on
  its side.
- At once, with `tsbpdmode=0`, it drops nothing and hands each on as soon as it can, as Layercast
  does. The row is the setting with the shortest tail, among those that delivered 99.9%.

Three hops keep the setting that was best over one, and search only its latency.
The table goes to standard output, and every run of the searches to standard error.
"""

import ctypes
import json
import math
import multiprocessing
import os
import select
import signal
import socket
import struct
import subprocess
import sys
import tempfile
import threading
import time
from collections import deque
from collections.abc import Callable, Iterator, MutableSequence, Sequence
from contextlib import AbstractContextManager, ExitStack, contextmanager, suppress
from dataclasses import dataclass
from functools import partial
from itertools import pairwise
from pathlib import Path
from random import Random
from statistics import median

from layercast.topologies import Link, Topology, export

LAYERCAST = str(Path(sys.executable).with_name("layercast"))
HOST = "127.0.0.1"
DATAGRAM, BITS_A_SECOND, DELAY, LOSS = 1316, 4e6, 0.020, 0.05
INTERVAL = 8 * DATAGRAM / BITS_A_SECOND
ENOUGH = 0.999

# These seconds of the stream are not timed. The first let each side learn its links, and the last
# reveal any loss among the timed datagrams.
LEAD_IN, LEAD_OUT = 1.0, 0.3
LONGEST_START, LONGEST_DRAIN = 30.0, 2.0

# These numbers are from srt.h.
OPTIONS = {"rcvtimeo": 14, "tsbpdmode": 22, "latency": 23, "tlpktdrop": 31}
OPTIONS |= {"packetfilter": 60, "retransmitalgo": 61}
TIMED_OUT, NO_EXPIRY, IN_ORDER = 6003, -1, 1

LATENCIES_MS = (0, 5, 10, 15, *range(20, 330, 10))
# A reader that looks every millisecond need not wait for SRT's acknowledgement timer of 10 ms.
AT_ONCE = "tsbpdmode=0&tlpktdrop=0&rcvtimeo=1"
# Algorithm 0 answers every loss report, while the default saves bytes by ignoring some.
ARQ = ("retransmitalgo=0", "retransmitalgo=1")
FILTER = "retransmitalgo=0&packetfilter=fec,"
# Parity of at most a third costs about as many bytes as Layercast, and more may be quicker.
LIGHT_FEC = (
    FILTER + "cols:6,rows:6,layout:staircase,arq:always",
    FILTER + "cols:3,rows:1,arq:onreq",
    FILTER + "cols:3,rows:1,arq:always",
)
HEAVY_FEC = (
    FILTER + "cols:2,rows:2,layout:even,arq:always",
    FILTER + "cols:2,rows:2,layout:staircase,arq:always",
    FILTER + "cols:3,rows:3,layout:even,arq:always",
    FILTER + "cols:3,rows:3,layout:even,arq:never",
)

# It is given the sink's port, and yields the port to send to. By its end it has added the bytes
# that were sent on all links to a list of two: forwards and back.
Carrier = Callable[[int, list[float]], AbstractContextManager[int]]


@dataclass(frozen=True)
class Row:
    delivered: float
    median_ms: float
    tail_ms: float
    forwards: float
    back: float

    def __str__(self) -> str:
        times = f"{self.median_ms:8.1f}{self.tail_ms:8.1f}"
        return f"{self.delivered:10.2%}{times}{self.forwards:10.3f}{self.back:7.3f}"


def bound(port: int = 0) -> socket.socket:
    udp = socket.socket(type=socket.SOCK_DGRAM)
    udp.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 1 << 22)
    udp.bind((HOST, port))
    return udp


def port_of(each: socket.socket) -> int:
    return int(each.getsockname()[1])


def free_ports(count: int) -> list[int]:
    with ExitStack() as stack:
        return [port_of(stack.enter_context(bound())) for _ in range(count)]


@contextmanager
def forked(work: Callable[..., None], *arguments: object) -> Iterator[None]:
    def end_with_parent() -> None:
        parent = multiprocessing.parent_process()
        assert parent
        parent.join()
        os._exit(1)

    def main() -> None:
        signal.signal(signal.SIGINT, signal.SIG_DFL)
        threading.Thread(target=end_with_parent, daemon=True).start()
        work(*arguments)

    process = multiprocessing.get_context("fork").Process(target=main)
    process.start()
    try:
        yield
    finally:
        process.kill()
        process.join()


def carry(far_ports: dict[socket.socket, int], sent: MutableSequence[float]) -> None:
    """Each socket is a link, with loss and delay, between its far port and whoever else calls."""
    random = Random(1)
    callers: dict[socket.socket, int] = {}
    lossy: set[socket.socket] = set()
    on_the_way: deque[tuple[float, socket.socket, bytes, int]] = deque()
    while True:
        wait = max(0.0, on_the_way[0][0] - time.monotonic()) if on_the_way else None
        for link in select.select(list(far_ports), [], [], wait)[0]:
            datagram, (_, origin) = link.recvfrom(2048)
            if origin == far_ports[link]:
                sent[1] += len(datagram)
                target = callers[link]
            else:
                sent[0] += len(datagram)
                callers[link], target = origin, far_ports[link]
            # Loss begins with the data, because SRT sets its clock by the handshake.
            if len(datagram) >= DATAGRAM:
                lossy.add(link)
            if link not in lossy or random.random() >= LOSS:
                on_the_way.append((time.monotonic() + DELAY, link, datagram, target))
        while on_the_way and on_the_way[0][0] <= time.monotonic():
            _, link, datagram, target = on_the_way.popleft()
            link.sendto(datagram, (HOST, target))


@contextmanager
def carrying(far_ports: dict[socket.socket, int], sent: list[float]) -> Iterator[None]:
    """The links have a process to themselves, so that the sender and the sink cannot delay them."""
    counts = multiprocessing.RawArray("d", 2)
    with forked(carry, far_ports, counts):
        for link in far_ports:
            link.close()
        yield
        sent[:] = counts


@contextmanager
def plain_udp(hops: int, sink: int, sent: list[float]) -> Iterator[int]:
    links = [bound() for _ in range(hops)]
    ports = [*map(port_of, links), sink]
    with carrying(dict(zip(links, ports[1:], strict=True)), sent):
        yield ports[0]


def srt_library() -> ctypes.CDLL:
    for name in ("libsrt.so.1.5", "libsrt-gnutls.so.1.5"):
        with suppress(OSError):
            return ctypes.CDLL(name)
    sys.exit("SRT's library, libsrt 1.5, is missing. On Debian, install srt-tools.")


def srt_node(options: str, inward: int, outward: int, is_first: bool, is_last: bool) -> None:
    """Passes datagrams from one port to another, by SRT except at the two ends of the chain."""
    library = srt_library()
    library.srt_getlasterror_str.restype = ctypes.c_char_p
    library.srt_startup()
    library.srt_setloglevel(0)

    def checked(result: int) -> int:
        if result < 0:
            sys.exit(f"SRT failed with {options}: {library.srt_getlasterror_str().decode()}")
        return result

    def opened(attach: Callable[..., int], port: int) -> int:
        handle = checked(library.srt_create_socket())
        for option in options.split("&"):
            name, text = option.split("=")
            value = struct.pack("i", int(text)) if text.isdecimal() else text.encode()
            checked(library.srt_setsockflag(handle, OPTIONS[name], value, len(value)))
        address = struct.pack("H", socket.AF_INET) + port.to_bytes(2) + socket.inet_aton(HOST)
        checked(attach(handle, address + bytes(8), 16))
        return handle

    udp, buffer = bound(inward if is_first else 0), ctypes.create_string_buffer(2048)
    writer = None if is_last else opened(library.srt_connect, outward)
    if not is_first:
        listener = opened(library.srt_bind, inward)
        checked(library.srt_listen(listener, 1))
        reader = checked(library.srt_accept(listener, None, None))
    while True:
        if is_first:
            size = udp.recv_into(buffer)
        else:
            size = library.srt_recvmsg(reader, buffer, len(buffer))
            if size < 0 and library.srt_getlasterror(None) == TIMED_OUT:
                continue
        if writer is None:
            udp.sendto(buffer.raw[: checked(size)], (HOST, outward))
        else:
            checked(library.srt_sendmsg(writer, buffer, checked(size), NO_EXPIRY, IN_ORDER))


@contextmanager
def srt(hops: int, options: str, sink: int, sent: list[float]) -> Iterator[int]:
    links = [bound() for _ in range(hops)]
    inward, outward = free_ports(1 + hops), [*map(port_of, links), sink]
    with carrying(dict(zip(links, inward[1:], strict=True)), sent), ExitStack() as stack:
        for place in reversed(range(1 + hops)):
            ports = inward[place], outward[place]
            stack.enter_context(forked(srt_node, options, *ports, place == 0, place == hops))
        yield inward[0]


@contextmanager
def layercast(hops: int, code: str, sink: int, sent: list[float]) -> Iterator[int]:
    names = [f"n{number}" for number in range(hops + 1)]
    links = [Link(tail, head) for tail, head in pairwise(names)]
    chain = Topology(layers=1, source=names[0], receivers=[names[-1]], links=links)
    (entry,) = free_ports(1)
    with tempfile.TemporaryDirectory() as folder:
        network, capture = Path(folder, "chain.toml"), Path(folder, "run.pcap")
        export(chain, network)
        command = [LAYERCAST, "run", str(network), "--json", f"--pcap={capture}", f"--code={code}"]
        command += [f"--loss={LOSS:.0%}", f"--delay={1000 * DELAY:g}ms"]
        command += [f"--stream=udp://{HOST}:{entry}", f"--sink={names[-1]}=udp://{HOST}:{sink}"]
        with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE) as process:
            try:
                assert process.stderr
                if b"reading the input" not in (note := process.stderr.readline()):
                    sys.exit(f"Layercast did not start: {note.decode()}")
                yield entry
                process.send_signal(signal.SIGINT)
                output, errors = process.communicate(timeout=30)
            finally:
                process.kill()
        if process.returncode:
            sys.exit(f"Layercast failed: {errors.decode()}")
        result = json.loads(output)
        assert list(result["nodes"]) == names
        sent[0] = sum(link["bytes_sent"] for link in result["links"])
        # Only the capture has the bytes of the way back, and it lacks those that were lost.
        sent[1] = bytes_back(capture.read_bytes()) / (1 - LOSS)


def bytes_back(capture: bytes) -> int:
    """Sums the UDP payloads that go to a lower address, which in a chain is towards the source."""
    record = struct.Struct("!16x12xII4xH2x")  # the headers of pcap, IPv4 and UDP
    total, place = 0, 24  # after the file's header
    while place < len(capture):
        origin, target, length = record.unpack_from(capture, place)
        payload = length - 8
        if target < origin:
            total += payload
        place += record.size + payload
    return total


def wait_for_a_path(sender: socket.socket, entry: int, sink: socket.socket) -> None:
    """Sends datagrams that have no number, until one of them comes out."""
    give_up = time.monotonic() + LONGEST_START
    while not select.select([sink], [], [], 0.1)[0]:
        if time.monotonic() > give_up:
            sys.exit(f"Nothing crossed the chain in {LONGEST_START:g} s.")
        sender.sendto(datagram_of(-1), (HOST, entry))


def datagram_of(number: int) -> bytes:
    return number.to_bytes(4, signed=True) * (DATAGRAM // 4)


def measure(carrier: Carrier, hops: int, seconds: float, may_give_up: bool = False) -> Row | None:
    """Streams through the carrier. If it may, it gives None as soon as too much is lost."""
    timed = range(round(LEAD_IN / INTERVAL), round((LEAD_IN + seconds) / INTERVAL))
    count = timed.stop + round(LEAD_OUT / INTERVAL)
    sent_at: list[float] = []
    latencies: dict[int, float] = {}
    sent = [0.0, 0.0]
    with bound() as sender, bound() as sink, carrier(port_of(sink), sent) as entry:
        wait_for_a_path(sender, entry, sink)
        began, newest = time.monotonic(), -1
        end = began + count * INTERVAL + LONGEST_DRAIN
        while newest < count - 1 and (now := time.monotonic()) < end:
            due = began + len(sent_at) * INTERVAL if len(sent_at) < count else end
            if select.select([sink], [], [], max(0.0, due - now))[0]:
                datagram, arrived_at = sink.recv(2048), time.monotonic()
                number = int.from_bytes(datagram[:4], signed=True)
                if number <= newest or datagram != datagram_of(number):
                    continue
                newest = number
                if number in timed:
                    latencies[number] = 1000 * (arrived_at - sent_at[number])
                    missing = number + 1 - timed.start - len(latencies)
                    if may_give_up and missing > (1 - ENOUGH) * len(timed):
                        return None
            elif len(sent_at) < count:
                datagram = datagram_of(len(sent_at))
                sent_at.append(time.monotonic())
                sender.sendto(datagram, (HOST, entry))
    if not latencies:
        return None
    ordered = sorted(latencies.values())
    tail = ordered[math.ceil(ENOUGH * len(ordered)) - 1]
    forwards, back = (each / (hops * count * DATAGRAM) for each in sent)
    return Row(len(ordered) / len(timed), median(ordered), tail, forwards, back)


@dataclass(frozen=True)
class Found:
    setting: str
    latency_ms: int
    row: Row


def attempt(hops: int, seconds: float, setting: str, latency_ms: int) -> Found | None:
    options = f"latency={latency_ms}&{setting}"
    row = measure(partial(srt, hops, options), hops, seconds, may_give_up=True)
    print(f"  {hops}, {options}: {row or 'lost too much'}", file=sys.stderr)
    if row is None or row.delivered < ENOUGH:
        return None
    return Found(setting, latency_ms, row)


def least_latency(hops: int, seconds: float, settings: Sequence[str], least: int) -> Found | None:
    """Climbs from `least` with the first setting, and then lets each other try to do better.

    A run that loses too much ends early, so climbing is quicker than bisecting.
    """
    for latency_ms in LATENCIES_MS[LATENCIES_MS.index(least) :]:
        if best := attempt(hops, seconds, settings[0], latency_ms):
            break
    else:
        return None
    for setting in settings[1:]:
        for latency_ms in reversed(LATENCIES_MS[: LATENCIES_MS.index(best.latency_ms) + 1]):
            if not (other := attempt(hops, seconds, setting, latency_ms)):
                break
            best = min(best, other, key=lambda each: (each.latency_ms, each.row.forwards))
    return best


def shortest_tail(hops: int, seconds: float, settings: Sequence[str]) -> Found | None:
    """With no retransmission, one loss would hold up all that follows it."""
    usable = (each for each in settings if "arq:never" not in each)
    found = (attempt(hops, seconds, f"{AT_ONCE}&{each}", 0) for each in usable)
    return min(filter(None, found), key=lambda each: each.row.tail_ms, default=None)


def show(hops: int, name: str, row: Row | None, setting: str = "") -> None:
    figures = row or "  too little was delivered"
    print(f"{hops:4}  {name:24}{figures}  {setting}".rstrip(), flush=True)


def compare(seconds: float) -> None:
    version = ".".join(map(str, srt_library().srt_getversion().to_bytes(3)))
    print(f"{DATAGRAM:,} bytes at {BITS_A_SECOND / 1e6:g} Mbit/s for {seconds:g} s,", end=" ")
    print(f"over hops of {1000 * DELAY:g} ms with {LOSS:.0%} loss each way.")
    print(f"SRT is {version}. Times are in ms, of what was delivered.")
    print("Plain UDP crosses the same links as SRT, and shows what they add.")
    print("Forwards and back are a link's bytes of UDP payload, lost or not, over those offered.")
    print(f"{'Hops':30} Delivered  Median   99.9%  Forwards   Back  SRT's setting", flush=True)
    searches: dict[str, Sequence[str]]
    searches = {"SRT": ARQ, "SRT, light FEC": LIGHT_FEC, "SRT, heavy FEC": HEAVY_FEC}
    least, at_once = dict.fromkeys(searches, LATENCIES_MS[0]), dict(searches)
    for hops in (1, 3):
        show(hops, "Plain UDP", measure(partial(plain_udp, hops), hops, min(seconds, 3)))
        for code in ("dense", "systematic"):
            show(hops, f"Layercast, {code}", measure(partial(layercast, hops, code), hops, seconds))
        for name, settings in searches.items():
            if not (best := least_latency(hops, seconds, settings, least[name])):
                show(hops, name, None)
                continue
            show(hops, name, best.row, f"latency={best.latency_ms}&{best.setting}")
            searches[name], least[name] = [best.setting], best.latency_ms
        for name, settings in at_once.items():
            if not (best := shortest_tail(hops, seconds, settings)):
                show(hops, f"{name}, at once", None)
                continue
            show(hops, f"{name}, at once", best.row, best.setting)
            at_once[name] = [best.setting.removeprefix(f"{AT_ONCE}&")]


if __name__ == "__main__":
    if sys.argv[2:] or not all(each.isdecimal() and int(each) for each in sys.argv[1:]):
        sys.exit(__doc__)
    compare(int(sys.argv[1]) if sys.argv[1:] else 10)
