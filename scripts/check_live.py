"""Measures live layers from outside: a lone write's latency, and a long stream's loss and memory.

Usage: .venv/bin/python scripts/check_live.py [SECONDS]    on an otherwise idle Linux machine
"""

import json
import os
import signal
import socket
import subprocess
import sys
import tempfile
import time
from contextlib import contextmanager
from hashlib import sha256
from pathlib import Path
from statistics import median

COMMAND = str(Path(sys.executable).with_name("layercast"))
DATAGRAM, MBIT_S = 1316, 20


@contextmanager
def reading(*arguments):
    command = [COMMAND, "run", "butterfly", "--json", *map(str, arguments)]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE) as process:
        try:
            assert b"reading the input" in process.stderr.readline()
            yield process
        finally:
            process.kill()


def lone_writes(folder):
    entry, way_out = folder / "in", folder / "out"
    os.mkfifo(entry), os.mkfifo(way_out)
    options = "--layers", 1, "--delay", "10ms", "--stream", entry, "--sink", f"r1={way_out}"
    with reading(*options), entry.open("wb", 0) as writer:
        writer.write(b"?")  # so that the sink is opened
        with way_out.open("rb", 0) as reader:
            reader.read(1)
            times = []
            for _ in range(50):
                time.sleep(0.3)
                began = time.monotonic()
                writer.write(bytes(100))
                assert len(reader.read(100)) == 100
                times.append(1000 * (time.monotonic() - began))
    print(
        f"100 bytes over two links of 10 ms: median {median(times):.1f} ms, most {max(times):.1f}"
    )


def resident_megabytes(pid):
    children = Path(f"/proc/{pid}/task/{pid}/children").read_text().split()
    pages = int(Path(f"/proc/{pid}/statm").read_text().split()[1])
    return pages * os.sysconf("SC_PAGE_SIZE") / 1e6 + sum(map(resident_megabytes, children))


def free_port():
    with socket.socket(type=socket.SOCK_DGRAM) as port:
        port.bind(("127.0.0.1", 0))
        return port.getsockname()[1]


def long_stream(seconds):
    ports, digests, memory, sent = [free_port(), free_port()], [sha256(), sha256()], [], 0
    streams = [f"--stream=udp://127.0.0.1:{port}" for port in ports]
    with reading(*streams) as process, socket.socket(type=socket.SOCK_DGRAM) as sender:
        began = time.monotonic()
        while (now := time.monotonic() - began) < seconds:
            while sent < now * MBIT_S * 125_000 / DATAGRAM:
                for port, digest in zip(ports, digests, strict=True):
                    digest.update(datagram := os.urandom(DATAGRAM))
                    sender.sendto(datagram, ("127.0.0.1", port))
                sent += 1
            if now > (len(memory) + 1) * seconds / 8.01:
                memory.append(round(resident_megabytes(process.pid), 1))
            time.sleep(0.002)
        time.sleep(0.2)
        process.send_signal(signal.SIGINT)
        result = json.loads(process.communicate()[0])
    print(f"{sent:,} datagrams a layer in {seconds:g} s; resident MB of all processes: {memory}")
    for name, each in result["receivers"].items():
        is_whole = [out["sha256"] for out in each["live"]] == [d.hexdigest() for d in digests]
        latency = {key: round(1000 * each["latency_seconds"][key]) for key in ("median", "max")}
        print(f"{name}: identical {is_whole}, latency in ms {latency}")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        lone_writes(Path(folder))
    long_stream(float(sys.argv[1]) if sys.argv[1:] else 120)
