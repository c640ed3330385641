"""What a benchmark measured. docs/measurements.md gives the method."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from statistics import median

from ..records import Record

FORMAT_VERSION = 1
OURS = "layercast"
ENCODE, RECODE, RELAY, DECODE, MULTIPLY = "encode", "recode", "add+recode", "decode", "multiply"
OPERATIONS = (ENCODE, RECODE, RELAY, DECODE, MULTIPLY)


class WrongResult(Exception):
    """Something that was timed did not do its work, so its time means nothing."""


@dataclass(frozen=True)
class Spread:
    median: float
    low: float
    high: float
    samples: int

    @classmethod
    def of(cls, values: Sequence[float]) -> "Spread":
        return cls(median(values), min(values), max(values), len(values))


@dataclass(frozen=True, kw_only=True)
class CodingPoint:
    library: str
    variant: str  # our kernel, or a peer's version or mode
    operation: str
    field: int
    symbols: int
    symbol_size: int
    mb_s: Spread


@dataclass(frozen=True, kw_only=True)
class RunPoint:
    nodes: int
    receivers: int
    layer_bytes: int
    link_packets: Spread  # data and repair, on all links
    cpu_seconds: Spread  # of the command and its descendants, with start-up and verification
    packets_s: Spread  # over the transfer
    packets_cpu_s: Spread
    verified_mb_s: Spread  # summed over the receivers
    verified_mb_cpu_s: Spread
    microseconds_a_packet: Spread
    startup_seconds: Spread
    memory_mb: Spread  # proportional set sizes; outside Linux, peak resident sizes


@dataclass(frozen=True, kw_only=True)
class CodingInRun:
    operation: str
    in_run_mb_s: Spread
    alone_mb_s: Spread


@dataclass(frozen=True, kw_only=True)
class Shares:
    """The long run's link packets a CPU-second, over those of each yardstick."""

    with_offload: float | None
    without_offload: float
    of_coding_limit: float


@dataclass(frozen=True, kw_only=True)
class RateTrial:
    rate_mbit_s: int
    layer_bytes: int
    runs: int
    trusted_runs: int
    transfer_seconds: Spread
    goodput_share: Spread | None  # real over virtual, at the worst receiver; None if untrusted
    keeps_up: bool  # whether every run is trusted, and that share within 10% of 1
    busy_cores: float = 0.0  # the nodes' processor time over the time of the transfer


@dataclass(frozen=True, kw_only=True)
class RealTime:
    # 20 Mbit, and then three that bisect seven rates from 2 to 15 or 25 to 100, unless it is quick
    trials: tuple[RateTrial, ...]
    highest_rate_mbit_s: int | None


@dataclass(frozen=True, kw_only=True)
class Network:
    base: RunPoint  # random-25 with --size
    more_payload: RunPoint  # the long run, with ten times as much
    more_nodes: RunPoint  # 250 nodes and 90 receivers, with --size
    no_offload: RunPoint  # the long run without segmentation offload
    impaired: RunPoint  # the long run with 5% loss and 5 ms of delay
    bare_packets_cpu_s: Spread  # without offload
    bare_offload_packets_cpu_s: Spread | None  # None if the system has no offload
    coding_limit_packets_cpu_s: Spread  # if the codec's time were the only cost
    shares: Shares
    coding: tuple[CodingInRun, ...]
    real_time: RealTime
    first_packet_seconds: Spread  # from launching the command
    import_seconds: Spread  # to import trio, numpy and msgpack


@dataclass(frozen=True, kw_only=True)
class Target:
    measure: str
    bound: float
    at_most: bool
    kernel: str | None = None
    ratio: float | None  # None if it was not measured
    met: bool | None
    avx2_ratio: float | None = None  # with only our own kernel held to AVX2
    both_avx2_ratio: float | None = None  # with ISA-L on its AVX2 code as well


@dataclass(frozen=True, kw_only=True)
class Machine:
    cpu: str
    cores: int
    system: str
    python: str
    layercast: str
    kernel: str  # the default, which whole runs use
    compiled: bool = False  # whether the transport is, which about triples its speed


@dataclass(frozen=True, kw_only=True)
class BenchResult(Record):
    format_version: int = FORMAT_VERSION
    ok: bool  # every result was right; a missed target is not a failure
    failures: tuple[str, ...]
    machine: Machine
    settings: Mapping[str, object]
    peers: Mapping[str, str | None]  # the version of each, or None if it is missing
    coding: tuple[CodingPoint, ...]
    network: Network | None
    real_time: RealTime | None = None  # as in `network`, but --quick measures it too
    targets: tuple[Target, ...]
    files: tuple[str, ...] = ()  # that it wrote, as paths from its folder
