"""Seeded random combinations of all the options, judged by code that shares none with the product.

The judge reads the result as JSON, and the files on disk. It checks the bytes, that goodput is near
what the links allow, and that the figures agree with each other. A run that hangs fails by itself.
LAYERCAST_COMBINATIONS=1000 runs that many, in place of the quick sample.
"""

import json
import os
import struct
from pathlib import Path
from random import Random

import networkx as nx
import pytest
from PIL import Image

from layercast.orchestrator import InputError, run
from layercast.topologies import TopologyError, load
from support.clips import photograph, write_clip

SCHEMES = (
    "min-cut",
    "min-cut",
    "min-req",
    "complaint",
    "optimal",
    "intra-layer",
    "steiner",
    "pt2pt",
)
CONDITIONS = (
    {},
    {"delay": "5ms"},
    {"loss": "5%", "delay": "3ms"},
    {"loss": "10%", "burst": 2, "delay": "1ms"},
    {"delay": "4ms", "jitter": "2ms", "reorder": "3%", "duplicate": "3%", "corrupt": "2%"},
    {"trace": "trace", "delay": "1ms"},
    {"queue": 6, "loss": "2%"},
)
# Each of these is given in about one case in five.
RARER_OPTIONS = {
    "symbols": (1, 5, 16, 64),
    "symbol_size": (200, 333, 701),
    "max_datagram": (1200, 9000),
    "tie_break": ("random", "file-order", "source-first", "source-last"),
    "kernel": ("portable", "portable", "numpy"),
    "pcap": ("run.pcap",),
}
SLOW_BACK = 'back = { rate = "1Mbit" }'
OWN_CONDITIONS = (
    'delay = "1ms"',
    'delay = "12ms"',
    'back = { delay = "9ms" }',
    'back = { delay = "none", loss = "none" }',
    'back = { loss = "10%" }',
    SLOW_BACK,
)
OWN_CODE = "def coefficients(p):\n    return p.rng.integers(p.field_size, size=p.inputs)\n"
# What the manual says cannot go together. Any other refusal is a fault.
REFUSALS = (
    "must carry new mixes",
    "needs a code that is known beforehand",
    "cannot follow the events",
    "--no-adapt keeps the first agreement",
    "has a min-cut above",
    "too slow for any part",
    "fractional rates",
    "so that the event has one meaning",
    "cannot go with --image",
    "even the coarsest frame needs more",
    "but a datagram holds",
    "--layer-rates chooses them",
)


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


class Case:
    def __init__(self, seed):
        self.random = random = Random(seed)
        self.layers, self.is_duplex = random.randint(1, 3), random.random() < 0.2
        self.rates = [random.choice((200, 300, 500)) for _ in range(self.layers)] * (
            random.random() < 0.35
        )
        self.units = [1 + (not self.rates and random.random() < 0.15) for _ in range(self.layers)]
        self._draw_network()
        self.options = {
            "scheme": random.choice(SCHEMES[:4] if self.events and not self.rates else SCHEMES),
            "schedule": random.choice(("sequential", "flooding")),
            "redundancy": random.choice((None, None, "0%", "20%", "auto")),
            "code": random.choice(("dense", "systematic", "systematic", "sparse:30%", "own.py")),
            "relay": random.choice(("recode", "recode", "recode", "forward")),
            "repair": random.choice(("feedback", "feedback", "feedback", "none")),
            "field": random.choice((8, 8, 8, 8, 1, 4, 16)),
            "clock": "virtual",
            "seed": seed,
            **random.choice(CONDITIONS),
        }
        if self.rates:
            self.options["no_adapt"] = random.random() < 0.25
        self._draw_payload()
        self._draw_rarer_options()
        self._draw_constraints()

    def _draw_network(self):
        random = self.random
        names = [f"n{number}" for number in range(random.randint(3, 7))]
        self.links = [
            (tail, head, random.choice((1, 1, 2, 3)), random.choice((1, 2, 4)))
            for place, head in enumerate(names[1:], 1)
            for tail in random.sample(names[:place], min(place, random.choice((1, 1, 2, 3))))
        ]
        self.receivers = random.sample(names[1:], random.randint(1, 2))
        tail, head, _, _ = random.choice(self.links)
        link, other = f'from = "{tail}", to = "{head}"', set(names[1:]) - set(self.receivers)
        choices = [
            [f'at = "1.2s", action = "fail", {link}', f'at = "1.8s", action = "restore", {link}'],
            [f'at = "1.5s", action = "change", {link}, capacity = 2, delay = "4ms"'],
            [f'at = "1.5s", action = "change", {link}, loss = "3%"'],
            *(
                [f'at = "1.5s", action = "{a}", node = "{min(other)}"']
                for a in ("join", "kill")
                if other
            ),
        ]
        self.events = random.choice(choices) if random.random() < 0.2 else []

    def _draw_payload(self):
        random, options = self.random, self.options
        self.kind = random.choice(("file", "file", "stream", "stream", "live", "live", "video"))
        if self.kind == "video":
            write_clip(Path("in.mp4"), frames=90 if self.events else 8)
            options["video"] = "in.mp4"
            return
        sizes = (300_000,) if self.kind == "file" and not self.rates else (1, 999, 40_000, 90_001)
        self.data = [random.randbytes(random.choice(sizes)) for _ in range(self.layers)]
        files = [f"in-{number}" for number in range(self.layers)]
        for file, data in zip(files, self.data, strict=True):
            Path(file).write_bytes(data)
        if self.kind == "live":
            sinks = {name: [f"{name}-{n}" for n in range(self.layers)] for name in self.receivers}
            options |= {"stream": files, "sink": sinks}
        else:
            options["layer_files"] = files
        if self.kind == "stream" or (self.rates and self.kind == "file"):
            options["duration"] = "3.5s" if self.events else "1s"
        needs_one = self.kind == "live" and options["repair"] == "none"
        if needs_one or (self.kind != "file" and random.random() < 0.4):
            options["deadline"] = "1s"

    def _draw_rarer_options(self):
        random, options = self.random, self.options
        for name, values in RARER_OPTIONS.items():
            if random.random() < 0.2:
                options[name] = random.choice(values)
        if random.random() < 0.1:
            options["back_trace"] = "trace"
        differ = random.random() < 0.4
        self.own_conditions = [random.choice(OWN_CONDITIONS) * differ for _ in self.links]
        if differ and random.random() < 0.7:  # which would replace the links' own
            options.pop("delay", None)
        if self.kind == "live" and random.random() < 0.3:
            options["stream_wait"] = random.choice(("2ms", "80ms"))
        if self.kind == "video" and (self.rates or random.random() < 0.3):
            options["codec"] = "h264"
        if self.kind in ("file", "stream") and not self.rates and random.random() < 0.15:
            self.kind, options["image"] = "image", "in.png"
            del options["layer_files"]
            Image.open(photograph("coffee.png")).resize((150, 100)).save("in.png")
        if self.events and random.random() < 0.3:
            tail, head, _, _ = random.choice(self.links)
            change = f'action = "change", from = "{tail}", to = "{head}", rate = "600kbit"'
            leave = f'action = "leave", node = "{self.receivers[-1]}"'
            may_leave = len(self.receivers) > 1 and random.random() < 0.5
            if may_leave or (self.rates and "trace" not in options):
                self.events = [f'at = "1.5s", {leave if may_leave else change}']

    def _draw_constraints(self):
        random = self.random
        self.max_layers, self.constraints = {}, {}
        for name in sorted({head for _, head, _, _ in self.links}):
            if random.random() >= 0.2:
                continue
            if name not in self.receivers:
                if not any(f'"join", node = "{name}"' in each for each in self.events):
                    self.constraints[name] = "decode = false"
            elif random.random() < 0.6:
                self.max_layers[name] = random.randint(1, self.layers)
                self.constraints[name] = f"max_layers = {self.max_layers[name]}"
            else:
                self.constraints[name] = 'delay_budget = "15ms"'
        self.has_budget = any("delay_budget" in each for each in self.constraints.values())

    def network(self):
        lines = [
            f"layers = {self.layers}",
            'source = "n0"',
            f"receivers = {json.dumps(self.receivers)}",
        ]
        if self.rates:
            lines.append(f"layer_rates = {json.dumps([f'{rate}kbit' for rate in self.rates])}")
        else:
            lines.append(f"layer_units = {self.units}")
        lines += ["undirected = true", "duplex = true"] * self.is_duplex
        lines.append(f"events = [{', '.join(f'{{ {each} }}' for each in self.events)}]")
        lines += [f"constraints.{name} = {{ {each} }}" for name, each in self.constraints.items()]
        for (tail, head, capacity, rate), own in zip(self.links, self.own_conditions, strict=True):
            speed = f"{rate * 400}kbit" if self.rates else "4Mbit"
            lines += ["[[links]]", f'from = "{tail}"', f'to = "{head}"']
            lines += [f"capacity = {capacity}", f'rate = "{speed}"', own]
        Path("network.toml").write_text("\n".join(lines))
        return load("network.toml")

    def max_flow(self, receiver):
        """In units of capacity, or with layer rates in kbit/s."""
        graph = nx.DiGraph()
        for (tail, head, capacity, rate), own in zip(self.links, self.own_conditions, strict=True):
            room = capacity * (rate * 400 if self.rates else 1)
            graph.add_edge(tail, head, capacity=room)
            if self.is_duplex:
                back = capacity * 1000 if self.rates and own == SLOW_BACK else room
                graph.add_edge(head, tail, capacity=back)
        return nx.maximum_flow_value(graph, "n0", receiver)


def check_plan(case, result):
    start = (result["phases"] or [result])[0]["receivers"]
    for name in case.receivers:
        each, flow = start[name], case.max_flow(name)
        assert each["planned"] <= case.max_layers.get(name, case.layers)
        if case.has_budget and not case.rates:  # which leaves slow links unused
            assert flow >= each["min_cut"] >= sum(case.units[: each["planned"]])
        elif not case.rates:
            assert each["min_cut"] == flow >= sum(case.units[: each["planned"]])
        elif "trace" not in case.options:
            assert each["max_flow_mbit_s"] == pytest.approx(flow / 1000)
            assert sum(case.rates[: each["layers_that_fit"]]) <= 0.8 * flow + 1e-6
            assert each["planned"] <= each["layers_that_fit"]


def is_owed_whole(case, result):
    settings = result["settings"]
    return not (settings["deadline"] or settings["repair"] == "none" or case.events)


def check_files(case, result):
    for each in result["receivers"].values():
        for number, (data, held) in enumerate(zip(case.data, each["held"], strict=True)):
            found = list(Path("out", each["folder"]).glob(f"layer-{number + 1}.bin*"))
            copy = found[0].read_bytes() if found else b""
            assert all(copy[start:end] == data[start:end] for start, end in held)
            assert sum(map(bool, copy)) <= sum(end - start for start, end in held)
            if is_owed_whole(case, result):
                assert copy == (data if number < each["planned"] else b"")
        assert each["verified_bytes"] == sum(b - a for ranges in each["held"] for a, b in ranges)


def check_picture(case, result):
    by_layers = {}
    for each in result["receivers"].values():
        if is_owed_whole(case, result):
            assert each["whole_layers"] == each["planned"]
            assert each["verified_bytes"] == sum(result["layer_bytes"][: each["planned"]])
            assert bool(each["picture"]) == bool(each["planned"])
        if each["picture"]:
            (file,) = Path("out", each["folder"]).glob("*.jp*g")
            copy = Image.open(file)
            assert copy.size == (150, 100)
            assert by_layers.setdefault(each["whole_layers"], copy.tobytes()) == copy.tobytes()


def is_made_of(copy, data):
    """Whether the copy is pieces of the data, in order. A piece of under 4 bytes proves nothing."""
    at = start = 0
    while start < len(copy):
        if (found := data.find(copy[start : start + 4], at)) < 0:
            found = data.find(copy[start : start + 1], at)
        if found < 0:
            return False
        pairs = enumerate(zip(copy[start:], data[found:], strict=False))
        same = next((n for n, (a, b) in pairs if a != b), min(len(copy) - start, len(data) - found))
        at, start = found + 1, start + same
    return True


def check_sinks(case, result):
    for name, files in case.options["sink"].items():
        each = result["receivers"][name]
        for number, (file, data) in enumerate(zip(files, case.data, strict=True)):
            copy = Path(file).read_bytes()
            assert len(copy) == each["live"][number]["bytes"] and is_made_of(copy, data)
            if is_owed_whole(case, result):
                assert copy == (data if number < each["planned"] else b"")


def check_figures(case, result):
    for link in result["links"]:
        sent = link["data_packets"] + link["repair_packets"]
        assert link["innovative_packets"] <= link["received_packets"] <= sent
        assert link["redundant_packets"] <= link["repair_packets"]
    for each in result["receivers"].values():
        assert bool(each["verified_bytes"]) or not each["goodput_mbit_s"]
        if latency := each["latency_seconds"]:
            assert 0 <= latency["median"] <= latency["p99"] <= latency["max"]
            assert case.kind == "live" or latency["max"] <= (result["settings"]["deadline"] or 1e9)
        if quality := each["quality"]:
            shares = quality["on_time_percent"]
            assert shares == sorted(shares, reverse=True) and shares[-1] >= 0 and shares[0] <= 100
            assert quality["mean_layers"] == pytest.approx(sum(shares) / 100)
            assert (quality["stalls"] == 0) == (shares[0] == 100)
        if video := each["video"]:
            assert video["skipped"] == sum(not frame["layers"] for frame in video["frames"])
    assert result["happy_percent"] is None or 0 <= result["happy_percent"] <= 100


def check_goodput(case, result):
    """A file on links of 4 Mbit/s a unit should arrive at about that for each unit."""
    options = case.options
    is_plain = options["field"] >= 8 and "sparse" not in options["code"] and "trace" not in options
    if case.kind != "file" or not is_plain or not is_owed_whole(case, result):
        return
    for each in (each for each in result["receivers"].values() if each["planned"]):
        # A duplex link's way back carries data too, and plans without layer rates ignore its rate.
        slowest = 1 if case.is_duplex and SLOW_BACK in case.own_conditions else 4
        allowed = slowest * each["planned"] * min(case.units)
        if "symbols" in options or "symbol_size" in options:
            allowed *= payload_share(case, result["settings"])
        assert 0.4 * allowed < each["goodput_mbit_s"] <= 4 * each["min_cut"]


def payload_share(case, settings):
    """Of a datagram, which also holds a header and a coefficient for each symbol that it mixes."""
    coefficients = sum(case.units) * settings["symbols"] * settings["field"] / 8
    return settings["symbol_size"] / (settings["symbol_size"] + coefficients + 40)


def check_datagrams(case, result):
    largest = case.options.get("max_datagram", 1472)
    for name in ("symbols", "symbol_size"):
        assert result["settings"][name] == case.options.get(name, result["settings"][name])
    if "pcap" not in case.options:
        return
    capture, at, times = Path("run.pcap").read_bytes(), 24, []
    while at < len(capture):
        seconds, fraction, kept, size = struct.unpack_from("<4I", capture, at)
        assert size <= largest + 42  # with the headers of Ethernet, IP and UDP
        times.append((seconds, fraction))
        at += 16 + kept
    assert at == len(capture) and times == sorted(times)
    assert len(times) >= sum(link["received_packets"] for link in result["links"])


@pytest.mark.parametrize("seed", range(int(os.environ.get("LAYERCAST_COMBINATIONS", 24))))
def test_a_combination_is_right_or_is_refused_for_a_stated_reason(seed):
    Path("trace").write_text("1\n1\n2\n5\n")
    Path("own.py").write_text(OWN_CODE)
    case = Case(seed)
    try:
        run(case.network(), out="out", **case.options)
    except (InputError, TopologyError) as error:
        assert any(reason in str(error) for reason in REFUSALS), (error, case.options)
        return
    result = json.loads(Path("out/result.json").read_text())
    is_late = [each for each in result["failures"] if each.endswith("by its deadline")]
    may_be_late = case.events or case.options["repair"] == "none" or case.options["field"] == 1
    assert result["failures"] == (is_late if may_be_late else []), case.options
    check_plan(case, result)
    check_figures(case, result)
    check_goodput(case, result)
    check_datagrams(case, result)
    if case.kind == "image":
        check_picture(case, result)
    elif case.kind != "video":
        (check_sinks if case.kind == "live" else check_files)(case, result)
