"""What a run measured. The comments on its fields go into docs/reference.md."""

from collections.abc import Mapping, Sequence
from dataclasses import InitVar, dataclass
from importlib.metadata import version
from typing import Any, Literal

from ..options.declared import Clock, Codec
from ..options.settings import Settings
from ..planning.plan import PlannedLink, PlannedPhase, PlannedReceiver
from ..records import Json, Record, frame_of
from .byte_ranges import Ranges
from .folder import FORMAT_VERSION, ORIGINAL, TABLES
from .quality import Quality
from .timeline import Played

VERSION = version("layercast")


@dataclass(frozen=True, kw_only=True)
class MediaInfo:
    kind: Literal["image", "video"]
    name: str
    width: int
    height: int
    original: str = ORIGINAL  # the file to compare with; of a video, its frame `original_frame`
    frame_rate: float | None = None
    frames: int | None = None
    deadline_seconds: float | None = None
    first_frame_seconds: float | None = None  # when the first frame was released
    original_frame: int | None = None
    codec: Codec | None = None
    buffer_seconds: float | None = None  # the longest that a frame waited at the source
    key_interval: int | None = None  # in frames; None where each is coded alone


@dataclass(frozen=True, kw_only=True)
class PictureResult:
    file: str
    psnr_db: float | None  # None if it is identical to the original
    frame: int | None = None  # of a video, from 0


@dataclass(frozen=True, kw_only=True)
class FrameResult:
    layers: int  # 0 for a frame that was skipped
    planned: int
    psnr_db: float | None = None  # None for a skipped JPEG frame, and for one that is identical
    latency_seconds: float | None = None  # until its last layer, with any wait in the buffer


@dataclass(frozen=True, kw_only=True)
class VideoResult:
    file: str
    shown_percent: float
    skipped: int
    mean_psnr_db: float | None  # over the frames that have one
    # with frozen frames under either codec, so compare codecs by this
    screen_psnr_db: float | None = None
    frames: tuple[FrameResult, ...]


@dataclass(frozen=True, kw_only=True)
class LiveInput:
    stream: str
    bytes: int  # that were read
    datagrams: int  # 0 for a pipe
    sha256: str | None  # None if the source gave no report
    dropped_bytes: int  # of those, because the network had no room for them in time
    dropped_datagrams: int
    overflowed_datagrams: int  # that the system dropped before they could be read


@dataclass(frozen=True, kw_only=True)
class LiveOutput:
    sink: str | None
    bytes: int  # that came out
    datagrams: int
    sha256: str
    late_bytes: int  # that missed the deadline: dropped or lost on the way, or decoded after it
    late_datagrams: int
    unread_bytes: int  # dropped because the sink's reader was slow or absent
    unread_datagrams: int


@dataclass(frozen=True, kw_only=True)
class LiveResult:
    ended_by: str  # input, duration, interrupt (also if every reader left), limit or failure
    layers: tuple[LiveInput, ...]


@dataclass(frozen=True, kw_only=True)
class CaptureResult:
    file: str
    datagrams: int


@dataclass(frozen=True, kw_only=True)
class Spell:
    """A time during which a receiver had one code."""

    start_seconds: float
    end_seconds: float
    layers: int
    first_generation: int
    generations: int


@dataclass(frozen=True, kw_only=True)
class PhaseResult(PlannedPhase):
    layers: Mapping[str, int | None]  # at the end of the phase; None while negotiating
    settled: bool  # whether those are the planned layers
    noticed_seconds: float | None  # after the event; None if it needed no negotiation
    converged_seconds: float | None


@dataclass(frozen=True, kw_only=True)
class Latency:
    """From a generation's release until the receiver has decoded all that it gets of it."""

    median: float
    p99: float
    max: float
    percentiles: tuple[float, ...]  # from 0 to 100; rounded to 0.1% beyond 8,192 generations


@dataclass(frozen=True, kw_only=True)
class Timing:
    clock: Clock
    slowdown: float | None  # real seconds in one of the clock's; None on the virtual clock
    trusted: bool | None  # whether the times are the network's; None if no link has a rate
    instant: tuple[str, ...] = ()  # receivers with no rate or delay, which the verdict leaves out
    error_percent: float | None = None  # the most that the machine is thought to have added
    lateness_seconds: float | None = None  # that a node adds to a hop, on average
    idle_seconds: float | None = None  # the most, of any link, for want of a processor


@dataclass(frozen=True, kw_only=True)
class InputFile:
    option: str
    path: str
    bytes: int
    sha256: str


@dataclass(frozen=True, kw_only=True)
class ReceiverResult(PlannedReceiver):
    layers: int  # verified, of which it has some and all that is owed
    verified: bool  # false if it is below its plan in any way
    whole_layers: int  # those with no gap
    verified_bytes: int
    held: tuple[Ranges, ...]  # for each layer, the byte ranges [start, end) that were verified
    owed: tuple[Ranges, ...]  # the ranges without which the run fails
    timeline: tuple[Spell, ...]
    progress: tuple[tuple[float, int], ...]  # up to 400 of [seconds, bytes written by then]
    picture: PictureResult | None
    video: VideoResult | None
    goodput_mbit_s: float | None
    latency_seconds: Latency | None  # of a stream
    folder: str  # in --out, with unsafe characters percent-encoded
    live: tuple[LiveOutput, ...] | None = None  # for each layer
    # of a stream, but of live input only with a deadline; or with no repair
    quality: Quality | None = None
    # of a stream: steps of [seconds, its max-flow in Mbit/s], which is None with no limit
    bandwidth: tuple[tuple[float, float | None], ...] = ()


@dataclass(frozen=True, kw_only=True)
class LinkResult(PlannedLink):
    data_packets: int
    repair_packets: int
    redundant_packets: int  # of the repair, those sent ahead of any loss
    control_packets: int  # both ways
    received_packets: int  # at the far end
    innovative_packets: int  # of those, the ones that raised its rank
    bytes_sent: int
    shortest_round_trip_seconds: float | None
    emulated: Mapping[str, int]  # datagrams: lost, queue_full, corrupted, duplicated, reordered
    emulated_back: Mapping[str, int]  # the same, in the other direction
    # datagrams that a node dropped, by reason, such as checksum, or no_code if theirs had ended
    rejected: Mapping[str, int]


@dataclass(frozen=True, kw_only=True)
class NodeResult:
    """A node that gave no report has only its pid, and one that never started not even that."""

    pid: int | None
    worker: str | None  # its Dask worker
    reported: bool = False
    min_cut: int | None = None  # as it probed it, so capped
    data_packets: int = 0
    repair_packets: int = 0
    redundant_packets: int = 0
    control_packets: int = 0
    innovative_packets: int = 0
    rejected: Mapping[str, int] | None = None
    os_drops: int | None = None  # at its socket; on Linux a batch counts once
    cpu_seconds: float | None = None
    peak_resident_bytes: int | None = None
    private_bytes: int | None = None
    proportional_bytes: int | None = None  # its share of memory at the end, on Linux


@dataclass(frozen=True, kw_only=True)
class Seconds:
    """The three times of negotiation are of the first that no event interrupted."""

    startup: float  # from launch until all nodes are ready
    survey: float | None  # until every node knew its min-cut; None if one never did
    convergence: float | None  # until the last request or code changed
    negotiation: float | None  # until the last node knew its code to be final
    first_packet: float | None
    transfer: float  # from the first packet to the last decoded generation
    verification: float


@dataclass(frozen=True, kw_only=True)
class Coding:
    """Over all nodes: 10^6 bytes a second of processor time in those calls, without allocation."""

    kernel: str | None
    encode_mb_s: float | None  # of packets made from original or decoded symbols
    recode_mb_s: float | None  # of packets made from coded ones, with a relay's elimination
    decode_mb_s: float | None  # of symbols recovered, with elimination


class _Runs(Record):
    """What a run and a comparison of runs have in common."""

    def _each(self) -> "Sequence[RunResult]":
        raise NotImplementedError

    def stored_runs(self) -> tuple[list[Json], list[Mapping[str, Played]]]:
        """Each run's JSON, and its generations by receiver, which are too many for that."""
        runs = self._each()
        return [run.to_json() for run in runs], [vars(run)["_played"] or {} for run in runs]

    def to_frame(self, table: Literal["receivers", "links", "timeline"] = "receivers") -> Any:
        """A pandas table, with the rows and columns of the CSV file of that name."""
        from .tables import rows_of

        if f"{table}.csv" not in TABLES:
            raise ValueError(f"the tables are receivers, links and timeline, not {table!r}")
        header, rows = rows_of(f"{table}.csv", *self.stored_runs())
        if table == "timeline" and not rows:
            raise ValueError("only a stream has a timeline; run with duration=, video= or stream=")
        return frame_of({key: row.get(key) for key in header} for row in rows)

    def _repr_html_(self) -> str:
        from ..reports.notebook import runs_cell  # only a notebook needs these
        from .stored import topology_of

        runs, _ = self.stored_runs()
        return runs_cell(runs, topology_of(runs[0]))


@dataclass(frozen=True, kw_only=True)
class RunResult(_Runs):
    format_version: int = FORMAT_VERSION
    version: str = VERSION
    ok: bool  # whether all that is owed arrived, and all that was written is right
    failures: tuple[str, ...]  # a sentence for each cause
    name: str
    scheme: str
    scheme_text: str | None  # of your own scheme
    code_text: str | None = None  # of your own code
    schedule: str | None
    seed: int
    source: str
    layers: int
    layer_units: tuple[int, ...]
    layer_rates: tuple[float, ...] = ()  # in bits a second, if they were given
    duplex: bool
    layer_bytes: tuple[int, ...]
    generations: int
    receivers: Mapping[str, ReceiverResult]
    happy_percent: float | None  # of verified layers; None if no receiver is connected at the end
    rate_percent: float | None
    requests: Mapping[str, int] | None
    messages: int
    survey_messages: int  # those before pushback, apart from `messages`
    complaint_rounds: int | None
    complaint_messages: int | None
    is_optimal: bool | None
    bound: int | None
    held_back: Mapping[str, str]
    media: MediaInfo | None
    live: LiveResult | None = None
    capture: CaptureResult | None
    unserved: Mapping[str, str]
    secondary_sources: tuple[str, ...]
    phases: tuple[PhaseResult, ...]
    coding: Coding
    started_at: float | None  # the Unix time from which the nodes count
    timing: Timing
    seconds: Seconds
    nodes: Mapping[str, NodeResult]
    links: tuple[LinkResult, ...]
    notes: tuple[str, ...]
    settings: Settings
    inputs: tuple[InputFile, ...]  # the payload's files, if it has any, and then the traces
    topology: str  # as a TOML file, with the options applied
    files: tuple[str, ...] = ()  # that it wrote, as paths from its folder
    _played: InitVar[Mapping[str, Played] | None] = None  # no field, so no part of its value

    def __post_init__(self, played: Mapping[str, Played] | None) -> None:
        object.__setattr__(self, "_played", played)

    def _each(self) -> "Sequence[RunResult]":
        return [self]


@dataclass(frozen=True, kw_only=True)
class Comparison(_Runs):
    format_version: int = FORMAT_VERSION
    version: str = VERSION
    ok: bool
    failures: tuple[str, ...]
    runs: Mapping[str, RunResult]  # by scheme
    files: tuple[str, ...] = ()  # that it wrote, as paths from its folder

    def _each(self) -> Sequence[RunResult]:
        return list(self.runs.values())
