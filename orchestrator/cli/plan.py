"""`layercast plan`."""

from typing import Annotated

from typer import Option

from .. import planning
from ..schemes.problem import Carried
from . import options
from .terminal import counted, print_json, print_notes, print_table, say


def plan(
    topology: options.TopologyName,
    source: options.Source = None,
    receiver: options.Receiver = None,
    receivers: options.Receivers = None,
    layers: options.Layers = None,
    scheme: options.Scheme = "min-cut",
    seed: options.Seed = 1,
    links: Annotated[bool, Option("--links", help="Also show what each link carries.")] = False,
    json: options.Json = False,
) -> None:
    """Compute who gets which layers, with no processes."""
    network = options.load_topology(topology, source, receiver, receivers, layers)
    result = planning.plan(network, scheme=scheme, seed=seed)
    print_notes(result.notes)
    if json:
        print_json(result.to_json())
        return
    say(f"{result.name}: {counted(result.layers, 'layer')} from {result.source}, {result.scheme}")
    rows = [(name, each.min_cut, each.planned) for name, each in result.receivers.items()]
    print_table(("receiver", "min-cut", "planned"), rows)
    if links:
        _print_links(result)
    say(metrics_line(result.happy_percent, result.rate_percent))
    if result.secondary_sources:
        say(f"Decoding and re-encoding at: {', '.join(result.secondary_sources)}")


def metrics_line(happy_percent: float, rate_percent: float) -> str:
    return f"Happy nodes {happy_percent:.1f}%, rate achieved {rate_percent:.1f}%"


def layers_carried(carries: tuple[Carried, ...]) -> str | None:
    def describe(part: Carried) -> str:
        layers = str(part.first) if part.first == part.last else f"{part.first}-{part.last}"
        return layers if part.load == 1 else f"{layers} (x{part.load:.3g})"

    return ", ".join(map(describe, carries)) or None


def _print_links(result: planning.Plan) -> None:
    requests = result.requests or {}
    rows = [
        (link.tail, link.head, link.capacity, requests.get(link.head), layers_carried(link.carries))
        for link in result.links
    ]
    print_table(("from", "to", "capacity", "request", "layers"), rows, names=2)
