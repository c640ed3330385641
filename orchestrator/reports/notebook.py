"""What a notebook shows of a network, a plan, a run or a comparison.

The HTML lands inside someone else's page, perhaps many times. So it has no script, style sheet or
id, and takes its colours from the notebook's theme, except where it sets both ink and paper. Every
piece is Markup, which escapes any plain text that is formatted into it.

A notebook keeps its outputs in its file, so long lists are cut and large networks are not drawn.
Results are read as JSON, so those that an earlier version stored can be shown too.
"""

from collections.abc import Callable, Iterable, Iterator, Sequence

from markupsafe import Markup

from ...topologies import Topology
from ...topologies.advice import in_python_terms
from ...topologies.cuts import min_cuts
from ...topologies.model.phases import describe_event
from ..planning.bandwidth import bandwidths
from ..records import Json
from ..results.figures import GOODPUT, percent, shown_for
from . import comparison, wording
from .drawing.diagram import draw_key, draw_network, lay_out
from .drawing.network import bare_network, network_of
from .drawing.shapes import WARNING, Drawing, shortened
from .drawing.svg import to_svg
from .quality import quality_charts, quality_key
from .timing import is_untrusted, on_times

_MOST_ROWS, _MOST_SENTENCES, _MOST_CHARTS = 30, 5, 6
_MOST_NODES, _MOST_LINKS = 150, 600  # in all the drawings of one output
_LONGEST_NAME = 60
_SMALLEST_SCALE = 0.6  # at which a drawing can be read; a wider one scrolls
_KEY_WIDTH = 640

_Row = Sequence[object]


def topology_cell(topology: Topology) -> str:
    layers = wording.layers_in_words(topology.layer_units, topology.duplex, topology.layer_rates)
    flows, cuts = bandwidths(topology), min_cuts(topology, topology.receivers)
    rows = [(n, (flows[n].mbit_s or "no limit") if flows else cut) for n, cut in cuts.items()]
    nodes, links = len(topology.nodes), len(topology.links)
    drawing = _sentence("It is too large to draw here.")
    if nodes <= _MOST_NODES and links <= _MOST_LINKS:
        drawing = _figure(draw_network(bare_network(topology), lay_out(topology)), None)
    size = f"{wording.counted(nodes, 'node')} and {wording.counted(links, 'link')}"
    return cell(
        f"{topology.name}: {size}, {layers} from {topology.source}",
        table(("Receiver", "Max-flow, Mbit/s" if flows else "Min-cut"), rows),
        sentences(f"At {e.at:g} s, {describe_event(e, topology)}." for e in topology.events),
        sentences(map(in_python_terms, topology.notes)),
        drawing,
    )


def plan_cell(plan: Json, topology: Topology | None) -> str:
    rows = [(name, wording.room(each), each["planned"]) for name, each in plan["receivers"].items()]
    return cell(
        f"{plan['name']}: the plan of {plan['scheme']}, from {plan['source']}",
        table(("Receiver", wording.room_heading(plan, "Min-cut"), "Planned"), rows),
        _metrics(plan),
        sentences(plan["held_back"].values()),
        sentences(map(in_python_terms, plan["notes"])),
        _drawings(topology, [plan], "The --draw option of layercast plan draws them in a file."),
    )


def runs_cell(runs: Sequence[Json], topology: Topology) -> str:
    first, is_ok = runs[0], all(run["ok"] for run in runs)
    is_good = all(wording.standing(run) == "Verified" for run in runs)
    times = on_times(runs) or "This result does not say whether its times can be trusted."

    def of_each(texts: Callable[[Json], Iterable[str]]) -> Iterator[str]:
        for run in runs:
            prefix = f"{run['scheme']}: " if len(runs) > 1 else ""
            yield from (prefix + text for text in texts(run))

    return cell(
        f"{first['name']}: {', '.join(run['scheme'] for run in runs)}, from {first['source']}",
        _sentence(None if is_ok else "The run failed, so this result is partial.", warns=True),
        sentences(of_each(lambda run: run["failures"]), warns=True),
        _run_table(first) if len(runs) == 1 else _comparison_table(runs),
        _sentence(times, warns=any(map(is_untrusted, runs))),
        _quality(runs),
        _metrics(first) if len(runs) == 1 else Markup(),
        _sentence(wording.conclusion(runs) if is_ok else None, warns=not is_good),
        sentences(of_each(wording.gaps)),
        sentences(of_each(lambda run: (run.get("held_back") or {}).values())),
        sentences(in_python_terms(note) for run in runs for note in run["notes"]),
        _drawings(topology, runs, "A run with out= draws them in its report.html."),
    )


def _quality(runs: Sequence[Json]) -> Markup:
    charts = quality_charts(runs)
    shown = [*charts[:_MOST_CHARTS], quality_key(runs)] if charts else []
    html = Markup().join(_figure(chart, None) for chart in shown)
    if len(charts) > _MOST_CHARTS:
        html += _sentence(f"These are the first {_MOST_CHARTS} of {len(charts):,} receivers.")
    return html


def _run_table(run: Json) -> Markup:
    receivers = run["receivers"].values()
    figures = [
        figure
        for figure in shown_for(run)
        if figure is GOODPUT or any(figure.of(each) is not None for each in receivers)
    ]
    headings = [
        "Receiver",
        wording.room_heading(run, "Min-cut"),
        "Planned",
        wording.layers_heading(run),
        "As planned",
    ]
    for figure in figures:
        mark = " (untrusted)" if figure.is_time and is_untrusted(run) else ""
        headings.append(figure.label + mark)
    rows = []
    for name, each in run["receivers"].items():
        as_planned = wording.as_planned_in_words(run, name)
        cells = [figure.text_of(each) for figure in figures]
        rows.append((name, wording.room(each), each["planned"], each["layers"], as_planned, *cells))
    return table(headings, rows)


def _comparison_table(runs: Sequence[Json]) -> Markup:
    totals = comparison.score_rows(runs, percent) | comparison.speed_rows(runs)
    totals["Link packets"] = comparison.packet_rows(runs)["Link packets"]
    totals["Outcome"] = [wording.standing(run).lower() for run in runs]
    headings = (
        wording.layers_heading(runs[0]),
        wording.room_heading(runs[0], "Its min-cut"),
        *(run["scheme"] for run in runs),
    )
    below = [(label, "", *cells) for label, cells in totals.items()]
    return table(headings, comparison.layer_rows(runs), below)


def _metrics(result: Json) -> Markup:
    happy, rate = percent(result["happy_percent"]), percent(result["rate_percent"])
    return _sentence(f"Happy nodes {happy}, rate achieved {rate}.")


def cell(title: str, *pieces: Markup) -> str:
    # The classes stop MathJax from reading a name with dollar signs as a formula.
    frame = Markup('<div class="tex2jax_ignore mathjax_ignore"><p><b>{}</b></p>\n{}</div>')
    html = frame.format(title, Markup("\n").join(pieces))
    return html.encode(errors="replace").decode()  # a file's name need not be UTF-8


def _sentence(text: str | None, warns: bool = False) -> Markup:
    style = f"color:{WARNING};background:#ffe6d2;padding:.3em .6em" if warns else ""
    return Markup('<p style="{}">{}</p>').format(style, text) if text else Markup()


def sentences(texts: Iterable[str], warns: bool = False) -> Markup:
    every = list(dict.fromkeys(texts))
    shown = every[:_MOST_SENTENCES]
    if more := len(every) - len(shown):
        shown.append(f"There are {more:,} more like these.")
    return Markup().join(_sentence(text, warns) for text in shown)


def table(
    headings: _Row, receivers: Sequence[_Row], totals: Sequence[_Row] = (), what: str = "receivers"
) -> Markup:
    body = [_row("td", row) for row in (*receivers[:_MOST_ROWS], *totals)]
    html = Markup(
        '<div style="overflow-x:auto"><table><thead>{}</thead><tbody>{}</tbody></table></div>'
    ).format(_row("th", headings), Markup("\n").join(body))
    if len(receivers) > _MOST_ROWS:
        html += _sentence(f"These are the first {_MOST_ROWS} of {len(receivers):,} {what}.")
    return html


def _row(tag: str, row: _Row) -> Markup:
    name = shortened(str(row[0]), _LONGEST_NAME)
    each = Markup('<{0} style="text-align:right">{1}</{0}>')
    cells = Markup().join(each.format(tag, value) for value in row[1:])
    return Markup('<tr><th style="text-align:left">{}</th>{}</tr>').format(name, cells)


def _drawings(topology: Topology | None, results: Sequence[Json], elsewhere: str) -> Markup:
    """Draw plans or runs on one network. `elsewhere` says where to see one that is too large."""
    if topology is None:
        return Markup()
    nodes, links = len(topology.nodes), len(topology.links)
    if nodes * len(results) > _MOST_NODES or links * len(results) > _MOST_LINKS:
        return _sentence(f"{nodes:,} nodes and {links:,} links are not drawn here. {elsewhere}")
    layout, figures = lay_out(topology), Markup()
    for result in results:
        caption = result["scheme"] if len(results) > 1 else None
        figures += _figure(draw_network(network_of(topology, result), layout), caption)
    return (
        _sentence("The network is drawn as it is before any event." if topology.events else None)
        + Markup('<div style="display:flex;flex-wrap:wrap;gap:1em">{}</div>').format(figures)
        + _figure(draw_key(topology.layers, _KEY_WIDTH), None)
    )


def _figure(drawing: Drawing, caption: str | None) -> Markup:
    width = drawing.size[0]
    style = f"width:100%;height:auto;min-width:{_SMALLEST_SCALE * width:.0f}px"
    frame = Markup('<div style="width:{:.0f}px;max-width:100%;overflow-x:auto">{}{}</div>')
    return frame.format(width, _sentence(caption), Markup(to_svg(drawing, style)))
