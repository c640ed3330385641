"""Every option of a network and of a run. Each keyword is the flag of the same name."""

import math
from collections.abc import Callable, Mapping, Sequence
from os import PathLike
from typing import TYPE_CHECKING, Annotated, Any, Literal, TypedDict, get_args

from ...nodes.coding.layout import MAX_BITS, MAX_SYMBOLS
from ...nodes.config import Schedule
from ...nodes.wire import SMALLEST_DATAGRAM_LIMIT
from ...topologies.formats import FORMATS
from .kinds import (
    Choice,
    CodeName,
    Duration,
    File,
    Files,
    Kernel,
    Number,
    PercentageOrAuto,
    Places,
    Quantities,
    Rate,
    Switch,
    Texts,
    Whole,
)
from .option import Option, collect

if TYPE_CHECKING:
    from distributed import Client

Clock = Literal["real", "slow", "virtual"]
Codec = Literal["jpeg", "h264"]
Relay = Literal["recode", "forward"]
Repair = Literal["feedback", "none"]
TieBreak = Literal["arbitrary", "random", "file-order", "source-first", "source-last"]
FilePath = str | PathLike[str]

DEFAULT_TIE_BREAK: TieBreak = "arbitrary"
DEFAULT_TIME_LIMIT = 60.0
DEFAULT_SIZE = "1MB"
DEFAULT_CODEC: Codec = "jpeg"
DEFAULT_DEADLINE = "300ms"
DEFAULT_RATES_DEADLINE = "500ms"
DEFAULT_RATES_DURATION = 10.0
DEFAULT_STREAM_WAIT = "20ms"
DEFAULT_PROMPT_WAIT = 0.04  # seconds; only repair waits, and a longer generation needs less
DEFAULT_SYMBOLS = 32
DEFAULT_SYMBOL_SIZE = 1024
DEFAULT_DATAGRAM = 1472  # what is left of an Ethernet frame after the IPv4 and UDP headers
LARGEST_DATAGRAM = 65_507
MAX_SEED = 2**63 - 1
MAX_SLOWDOWN = 10_000
_MOST_BITRATE = 10**9  # about the most that any level of H.264 allows


class RoleOptions(TypedDict, total=False):
    source: Annotated[str | None, Option("NAME", "The node that sends, by label or id.")]
    receiver: Annotated[
        Sequence[str] | None, Option("NAME", "A receiver; repeat for more.", Texts())
    ]
    receivers: Annotated[int | None, Option("COUNT", "Choose this many receivers.", Whole())]
    layers: Annotated[int | None, Option("L", "The number of layers, 1 to 16.", Whole())]


class ShapeOptions(TypedDict, total=False):
    """These can also change a network that is already loaded."""

    layer_units: Annotated[
        str | Sequence[int] | None,
        Option(
            "1,2,4", "The units of capacity that each layer takes; 1 each if none.", Quantities()
        ),
    ]
    layer_rates: Annotated[
        str | Sequence[str | float] | None,
        Option(
            "1Mbit,2Mbit",
            "Each layer's bit rate. Receivers then get the layers that their links' rates allow.",
            Quantities(),
            is_usual=True,
        ),
    ]
    duplex: Annotated[
        bool | None,
        Option(
            None,
            "Use two-way links in both directions at once.",
            Switch(),
            flags=("--duplex/--no-duplex",),
        ),
    ]


class FileOptions(TypedDict, total=False):
    unit: Annotated[str | None, Option("1Gbit", "The link speed that makes one unit of capacity.")]
    columns: Annotated[
        Sequence[str],
        Option(
            "MEANING",
            "Of the third column, as in delay:ms, or of a named one, as in weight=capacity. "
            "A matrix's values are called weight.",
            Texts(),
            flags=("--column",),
        ),
    ]
    delay_from_distance: Annotated[
        bool, Option(None, "Delay each link as fibre of its length.", Switch(), default=False)
    ]
    directed: Annotated[
        bool | None,
        Option(
            None, "Read links as one-way or two-way.", Switch(), flags=("--directed/--undirected",)
        ),
    ]
    format: Annotated[
        str | None,
        Option(
            "NAME",
            f"{', '.join(FORMATS)}; by the suffix if none. "
            "edges and matrix say which kind a table is.",
            flags=("--format", "--input-format"),
        ),
    ]
    encoding: Annotated[
        str | None, Option("NAME", "Of a file that is not Unicode, such as cp1252.")
    ]


class SchemeOptions(TypedDict, total=False):
    schedule: Annotated[
        Schedule,
        Option(
            "NAME",
            "How pushback's messages go: sequential or flooding.",
            Choice(get_args(Schedule)),
            default="sequential",
            is_planned=True,
        ),
    ]
    seed: Annotated[
        int,
        Option(
            "N",
            "Fixes every random choice.",
            Whole(0, MAX_SEED),
            default=1,
            is_planned=True,
        ),
    ]
    time_limit: Annotated[
        str | None,
        Option("60s", "When the optimal scheme settles for its best.", Duration(math.inf)),
    ]
    tie_break: Annotated[
        TieBreak,
        Option(
            "RULE",
            f"For ties in the layer-by-layer schemes: {', '.join(get_args(TieBreak))}.",
            Choice(get_args(TieBreak)),
            default=DEFAULT_TIE_BREAK,
            is_planned=True,
        ),
    ]


class PayloadOptions(TypedDict, total=False):
    layer_files: Annotated[
        Sequence[FilePath],
        Option("FILE", "A layer to send; repeat, base layer first.", Files(), flags=("--layer",)),
    ]
    size: Annotated[
        int | str | None,
        Option(
            "4MB", f"Seeded random bytes a unit of a layer; {DEFAULT_SIZE} if none.", is_usual=True
        ),
    ]
    image: Annotated[
        FilePath | None,
        Option("FILE", "A picture, sent as a progressive JPEG.", File(), is_usual=True),
    ]
    video: Annotated[FilePath | None, Option("FILE", "A clip, sent at its frame rate.", File())]
    codec: Annotated[
        Codec | None,
        Option(
            "NAME",
            f"For --video: jpeg or h264; {DEFAULT_CODEC} if none, or h264 with --layer-rates.",
            Choice(get_args(Codec)),
        ),
    ]
    bitrate: Annotated[
        str | None,
        Option(
            "2Mbit",
            "Of all layers of h264 together; by the clip's size if none.",
            Rate(most=_MOST_BITRATE),
        ),
    ]
    stream: Annotated[
        Sequence[FilePath],
        Option(
            "FROM",
            "A live layer: a file, a FIFO, - or udp://HOST:PORT; repeat, base first.",
            Places(),
        ),
    ]
    sink: Annotated[
        Sequence[str] | Mapping[str, Sequence[FilePath]],
        Option(
            "NAME=TO",
            "Where a receiver's live layer goes: a file, a FIFO, - or udp://HOST:PORT; repeat.",
            Texts(),
            not_swept="every run of a sweep would write to the same place",
        ),
    ]
    stream_wait: Annotated[
        str | None,
        Option(DEFAULT_STREAM_WAIT, "The longest that live input waits for more.", Duration()),
    ]
    deadline: Annotated[
        str | None,
        Option(
            DEFAULT_DEADLINE,
            "The time that each part of a stream has to arrive; later is lost.",
            Duration(),
        ),
    ]
    no_adapt: Annotated[
        bool,
        Option(
            None,
            "With --layer-rates, keep the first agreement whatever the links do.",
            Switch(),
            default=False,
        ),
    ]
    duration: Annotated[
        str | None,
        Option(
            "10s",
            "Stream the payload over this time; of a video or live input, send this much.",
            Duration(),
        ),
    ]


class LinkOptions(TypedDict, total=False):
    """Their units and ranges are those of a topology file, in topologies/model/conditions.py."""

    loss: Annotated[
        str | None, Option("5%", "Datagrams lost on every link, each way.", is_usual=True)
    ]
    burst: Annotated[float | None, Option("N", "The mean length of bursts of loss.", Number())]
    delay: Annotated[str | None, Option("10ms", "The one-way delay of every link.", is_usual=True)]
    jitter: Annotated[str | None, Option("2ms", "Spread on either side of the delay.")]
    reorder: Annotated[str | None, Option("1%", "Datagrams held back behind later ones.")]
    duplicate: Annotated[str | None, Option("1%", "Datagrams delivered twice.")]
    corrupt: Annotated[str | None, Option("1%", "Datagrams with one bit flipped.")]
    rate: Annotated[
        str | None, Option("10Mbit", "The rate of one unit of capacity.", is_usual=True)
    ]
    trace: Annotated[
        FilePath | None,
        Option("FILE", "A Mahimahi trace or a throughput log, in place of --rate.", File()),
    ]
    back_trace: Annotated[FilePath | None, Option("FILE", "A trace for the way back.", File())]
    queue: Annotated[int | None, Option("N", "Datagrams that may wait for the rate.", Whole())]


class CodingOptions(TypedDict, total=False):
    code: Annotated[
        "FilePath | Callable[[Any], Any] | None",
        Option(
            "NAME",
            "How coefficients are chosen: dense (the default), systematic, sparse:20% or FILE.py.",
            CodeName(),
        ),
    ]
    relay: Annotated[
        Relay,
        Option(
            "NAME",
            "recode, or forward to pass packets on unchanged.",
            Choice(get_args(Relay)),
            default="recode",
        ),
    ]
    repair: Annotated[
        Repair,
        Option(
            "NAME",
            "feedback, or none to send only the packets and their --redundancy.",
            Choice(get_args(Repair)),
            default="feedback",
        ),
    ]
    redundancy: Annotated[
        str | None,
        Option(
            "20%",
            "Sent ahead of any loss: auto for a stream, and 0% for a file.",
            PercentageOrAuto(most=1000),
            formerly="0%",
        ),
    ]
    field: Annotated[
        int,
        Option(
            "BITS", "Code over GF(2^BITS), 1 to 16.", Whole(1, MAX_BITS), default=8, is_planned=True
        ),
    ]
    symbols: Annotated[
        int | None,
        Option(
            "G",
            f"Of each unit of a layer in a generation; {DEFAULT_SYMBOLS} if none.",
            Whole(1, MAX_SYMBOLS),
        ),
    ]
    symbol_size: Annotated[
        int | None,
        Option("BYTES", "1,024 if none, or less if the datagram needs it.", Whole(1, 1 << 30)),
    ]
    max_datagram: Annotated[
        int,
        Option(
            "BYTES",
            "The largest UDP payload.",
            Whole(SMALLEST_DATAGRAM_LIMIT, LARGEST_DATAGRAM),
            default=DEFAULT_DATAGRAM,
        ),
    ]
    kernel: Annotated[
        str | None,
        Option("NAME", "Such as avx2, portable or numpy; the fastest if none.", Kernel()),
    ]


class OutputOptions(TypedDict, total=False):
    pcap: Annotated[
        FilePath | None,
        Option(
            "FILE",
            "Capture the datagrams, for Wireshark.",
            File(),
            not_swept="a sweep captures no packets; use `layercast run` with a seed from runs.csv",
        ),
    ]


class MachineOptions(TypedDict, total=False):
    cluster: Annotated[
        "str | Client | None",
        Option(
            "ADDRESS",
            "A Dask scheduler, such as tcp://HOST:8786.",
            not_swept="a sweep has one cluster, which --cluster names",
        ),
    ]
    clock: Annotated[
        Clock | None,
        Option(
            "NAME",
            "real (the default), slow (until this machine keeps up) or virtual (simulated).",
            Choice(get_args(Clock)),
        ),
    ]
    slowdown: Annotated[
        float | None, Option("N", "Fix the factor of --clock slow.", Number(1, MAX_SLOWDOWN))
    ]


class NetworkOptions(RoleOptions, ShapeOptions, FileOptions, total=False):
    """Those of every command that reads a topology."""


class LoadOptions(FileOptions, total=False):
    """The keywords of `load`, which `plan`, `run` and `compare` take too."""

    source: Any
    receivers: "Sequence[Any] | int | None"
    layers: int | None


class RunOptions(
    ShapeOptions,
    SchemeOptions,
    PayloadOptions,
    LinkOptions,
    CodingOptions,
    OutputOptions,
    MachineOptions,
    total=False,
):
    """The options of a run, on a network that is already loaded."""


class RunKeywords(RunOptions, LoadOptions, total=False):
    """The keywords of `run` and `compare`."""


OPTIONS = collect(
    {
        RoleOptions: "Network",
        ShapeOptions: "Network",
        FileOptions: "Reading the file",
        SchemeOptions: "Tuning a scheme",
        PayloadOptions: "Other payloads",
        LinkOptions: "More conditions of every link",
        CodingOptions: "Coding",
        OutputOptions: "More output",
        MachineOptions: "Clock and machines",
    }
)
NETWORK_KEYS = NetworkOptions.__optional_keys__
LOAD_KEYS = LoadOptions.__optional_keys__
RUN_KEYS = RunOptions.__optional_keys__
