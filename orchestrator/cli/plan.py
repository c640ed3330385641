"""`layercast plan`."""

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Option

from ...topologies.model.rates import unit_rate
from ..options.declared import NETWORK_KEYS, SchemeOptions
from ..options.network import load_network
from ..planning.bandwidth import in_mbit
from ..planning.plan import Plan, PlannedPhase, PlannedReceiver, plan
from ..planning.schemes.problem import Carried, parse_field
from ..records import to_json
from ..reports.wording import counted, layers_in_words, room, room_heading
from ..results.figures import percent
from . import flags
from .terminal import print_json, print_notes, print_table, say

if TYPE_CHECKING:
    from ..results.run import RunResult

_MOST_EXPLAINED = 12
CUT_BESIDE_SCHEMES = "its min-cut"  # a scheme is called min-cut too


@flags.takes(NETWORK_KEYS | SchemeOptions.__optional_keys__ | {"rate"})
def command(
    topology: flags.Network,
    scheme: flags.Schemes = None,
    *,
    field: Annotated[
        str,
        Option(
            metavar="BITS",
            help="The paper's model of pushback with no repair: 1 to 16, infinite or pattern.",
        ),
    ] = "infinite",
    links: Annotated[bool, Option("--links", help="Also show what each link carries.")] = False,
    draw: Annotated[
        Path | None, Option(metavar="FILE", help="Draw the network in this .svg or .png file.")
    ] = None,
    overwrite: Annotated[bool, Option("--overwrite", help="Replace the file in --draw.")] = False,
    json: flags.Json = False,
    **given: Any,
) -> None:
    """Compute who gets which layers, with no processes."""
    network, schemes = load_network(topology, given), flags.schemes_named(scheme)
    if draw:
        from ..reports.drawing import files

        files.check_drawable(network, draw, overwrite, [Path(topology)])
    options = {key: given[key] for key in given.keys() - NETWORK_KEYS}
    options["field"] = parse_field(field)
    plans = {each.name: plan(network, scheme=each, **options) for each in schemes}
    if draw:
        files.save_drawing(network, list(plans.values()), draw, overwrite)
    first, *others = plans.values()
    print_notes(dict.fromkeys(note for each in plans.values() for note in each.notes))
    print_notes(flags.idle_scheme_options(given, schemes))
    if field != "infinite" and all(each.requests is None for each in plans.values()):
        print_notes([f"--field models pushback, and has no effect on {', '.join(plans)}"])
    if json:
        print_json({"plans": to_json(plans)} if others else first.to_json())
    elif others:
        _print_comparison(list(plans.values()), links)
    else:
        _print_plan(first, links)
    if draw and not json:
        say(f"Saved the drawing in {draw}")


def _title(result: Plan) -> str:
    layers = layers_in_words(result.layer_units, result.duplex, result.layer_rates)
    return f"{result.name}: {layers} from {result.source}"


def _print_comparison(plans: list[Plan], links: bool) -> None:
    first = plans[0]
    say(f"{_title(first)}, layers planned")
    rows: list[Sequence[object]] = [
        (name, *_cuts(receiver), *(each.receivers[name].planned for each in plans))
        for name, receiver in first.receivers.items()
    ]
    blanks = [""] * len(_cut_headings(first))
    rows.append(("% happy nodes", *blanks, *(f"{each.happy_percent:.1f}" for each in plans)))
    rows.append(("% rate achieved", *blanks, *(f"{each.rate_percent:.1f}" for each in plans)))
    cuts = _cut_headings(first, CUT_BESIDE_SCHEMES)
    print_table(("receiver", *cuts, *(each.scheme for each in plans)), rows)
    for each in plans:
        print_held_back(each, f"{each.scheme}: ")
    if links:
        for each in plans:
            say(each.scheme)
            _print_links(each)


def _print_plan(result: Plan, links: bool) -> None:
    say(f"{_title(result)}, {result.scheme}")
    rows = [(name, *_cuts(each), each.planned) for name, each in result.receivers.items()]
    print_table(("receiver", *_cut_headings(result), "planned"), rows)
    if result.phases:
        timeline = [(f"{p.at:g} s", describe_phase(p), layers_by_name(p)) for p in result.phases]
        print_table(("at", "event", "layers planned"), timeline, names=3)
    if links:
        _print_links(result)
    print_held_back(result)
    say(metrics_line(result.happy_percent, result.rate_percent))
    if result.messages is not None:
        messages, rounds = counted(result.messages, "message"), counted(result.rounds or 0, "round")
        say(f"Negotiation, {result.schedule}: {messages}, {rounds}")
    print_extras(result)
    if result.secondary_sources:
        say(f"Decoding and re-encoding at: {', '.join(result.secondary_sources)}")


def _cuts(receiver: PlannedReceiver) -> tuple[int | str, ...]:
    before, now = receiver.min_cut_before_orientation, room(vars(receiver))
    return (now,) if before is None or receiver.layers_that_fit is not None else (before, now)


def _cut_headings(result: Plan, usual: str = "min-cut") -> tuple[str, ...]:
    oriented = any(len(_cuts(each)) > 1 for each in result.receivers.values())
    return ("before orientation", usual) if oriented else (room_heading(vars(result), usual),)


def print_held_back(result: "Plan | RunResult", label: str = "") -> None:
    lines = [f"At {p.at:g} s, {why}" for p in result.phases for why in p.held_back.values()]
    if not result.phases:
        lines = list(result.held_back.values())
    for line in lines[:_MOST_EXPLAINED]:
        say(label + line)
    if len(lines) > _MOST_EXPLAINED:
        say(f"{label}--json explains {len(lines) - _MOST_EXPLAINED:,} more, under held_back.")


def print_extras(result: "Plan | RunResult") -> None:
    if result.complaint_rounds is not None:
        rounds = counted(result.complaint_rounds, "round")
        say(f"Complaint stage: {rounds}, {counted(result.complaint_messages or 0, 'message')}")
    if result.is_optimal is not None:
        label = "Proved optimal" if result.is_optimal else "Best found, not proved optimal"
        most = counted(result.bound or 0, "layer")
        say(f"{label}: no code of the kind searched gives more than {most} in all")


def describe_phase(phase: PlannedPhase) -> str:
    return "; ".join(phase.events) or "start"


def layers_by_name(phase: PlannedPhase) -> str:
    return ", ".join(f"{name} {each.planned}" for name, each in phase.receivers.items())


def metrics_line(happy_percent: float | None, rate_percent: float | None) -> str:
    if happy_percent is None:
        return "No receiver has room for a layer at the end, so the two metrics are undefined"
    return f"Happy nodes {percent(happy_percent)}, rate achieved {percent(rate_percent)}"


def layers_carried(carries: tuple[Carried, ...], result: "Plan | RunResult") -> str | None:
    def describe(part: Carried) -> str:
        layers = str(part.first) if part.first == part.last else f"{part.first}-{part.last}"
        if result.layer_rates:
            return f"{layers} ({_in_mbit(part.load, result)})"
        return layers if part.load == 1 else f"{layers} (x{part.load:.3g})"

    return ", ".join(map(describe, carries)) or None


def _in_mbit(units: float, result: "Plan | RunResult") -> str:
    return in_mbit(units * unit_rate(result.layer_rates, result.layer_units))


def _print_links(result: Plan) -> None:
    requests, rows = result.requests or {}, []
    for link in result.links:
        capacity = _in_mbit(link.capacity, result) if result.layer_rates else link.capacity
        layers = layers_carried(link.carries, result)
        rows.append((link.tail, link.head, capacity, requests.get(link.head), layers))
    heading = "room for layers" if result.layer_rates else "capacity"
    print_table(("from", "to", heading, "request", "layers"), rows, names=2)
