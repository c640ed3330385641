"""report.html: a stored result as one page that needs no other file."""

import os
from base64 import b64encode
from collections.abc import Iterator
from contextlib import suppress
from hashlib import sha256
from pathlib import Path, PosixPath
from typing import Any

from jinja2 import Environment, FileSystemLoader, StrictUndefined, UndefinedError
from markupsafe import Markup

from ..errors import InputError
from ..options.declared import DEFAULT_TIE_BREAK
from ..records import Json
from ..results.figures import rounded, shown_for
from ..results.folder import REPORT, RESULT, write_whole
from ..results.listing import Unusable, is_our_page, read_listing
from ..results.stored import BAD_VALUE, StoredRun, damaged, read_runs, result_folder
from . import comparison, timing, wording
from .charts import frame_charts, goodput_charts, latency_charts
from .drawing.diagram import draw_key, draw_network, lay_out
from .drawing.layout.geometry import Layout
from .drawing.network import network_of, possible_for
from .drawing.svg import to_svg
from .gallery import Gallery, video_address
from .negotiation import steps_of
from .notebook import runs_cell
from .quality import psnr_charts, psnr_key, quality_charts, quality_key

_TEMPLATES = Path(__file__).with_name("templates")
# The class and the sign of each standing. Any other is a warning.
_TONES = {"Verified": ("good", "✓"), wording.NOT_ALL_ON_TIME: ("", "✓"), "Failed": ("short", "✗")}


class _Report(PosixPath):
    """The path of a report, which a notebook shows as the result that is stored beside it."""

    def _repr_html_(self) -> str | None:
        if self.name != REPORT:  # a path that is made from this one has its class
            return None
        runs = read_runs(self.parent)
        return runs_cell([run.result for run in runs], runs[0].topology)

    def __repr__(self) -> str:
        return repr(Path(self))


def report(folder: str | os.PathLike[str]) -> Path:
    """Draw report.html again from the result.json in `folder`, and return its path.

    A result that is missing, damaged or from a later version raises InputError.
    """
    path = result_folder(folder)
    try:
        return _Report(write_report(path))
    except OSError as error:
        raise InputError(f"cannot write {path / REPORT}: {error.strerror}") from None


def write_report(folder: Path) -> Path:
    runs = read_runs(folder)
    # Any key may be missing or of the wrong type, and using them all is the check.
    try:
        page = _render(runs)
    except KeyError as error:
        raise damaged(folder, f"it lacks {error}") from error
    except (UndefinedError, *BAD_VALUE) as error:
        raise damaged(folder, f"a value is missing or of the wrong kind ({error})") from error
    _check_replaceable(folder)
    write_whole(folder / REPORT, page.encode("utf-8", "replace"))
    return folder / REPORT


def _check_replaceable(folder: Path) -> None:
    if not os.path.lexists(folder / REPORT) or is_our_page(folder, REPORT):
        return
    with suppress(Unusable):
        if REPORT in read_listing(folder / RESULT).files:
            return
    raise InputError(
        f"{folder / REPORT} is already there and Layercast did not draw it, so it is never "
        "replaced; move it away"
    )


def _render(runs: list[StoredRun]) -> str:
    environment = Environment(
        loader=FileSystemLoader(_TEMPLATES),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters.update(
        svg=lambda drawing: Markup(to_svg(drawing)), figure=_figure, amount=wording.amount
    )
    results = [run.result for run in runs]
    first = runs[0].topology
    scores = comparison.score_rows(results, lambda share: _figure(share, "%"))
    speeds = comparison.speed_rows(results)
    layouts = {topology: lay_out(topology) for topology in {run.topology for run in runs}}
    charts = quality_charts(results)
    script = (_TEMPLATES / "page.js").read_text("utf-8")
    return environment.get_template("page.html").render(
        runs=[_view(run, layouts[run.topology]) for run in runs],
        conclusion=wording.conclusion(results) if all(each["ok"] for each in results) else None,
        on_times=timing.on_times(results),
        totals=scores | speeds | comparison.packet_rows(results),
        speed_rows=speeds,
        layers=wording.layers_in_words(first.layer_units, first.duplex, first.layer_rates),
        room=wording.room_throughout,
        room_heading=wording.room_heading,
        quality_charts=charts,
        quality_key=quality_key(results) if charts else None,
        psnr_charts=psnr_charts(results),
        psnr_key=psnr_key(results),
        gallery=Gallery(runs),
        video_address=video_address,
        key=draw_key(runs[0].topology.layers, 1080),
        style=Markup((_TEMPLATES / "page.css").read_text("utf-8")),
        script=Markup(script),
        script_hash=b64encode(sha256(script.encode()).digest()).decode(),
    )


def _view(run: StoredRun, layout: Layout) -> dict[str, Any]:
    network = network_of(run.topology, run.result)
    return {
        "stored": run,
        "result": run.result,
        "network": network,
        "layers_heading": wording.layers_heading(run.result),
        "standing": wording.standing(run.result),
        "tone": _TONES.get(wording.standing(run.result), ("short", "▾")),
        "conclusion": wording.conclusion([run.result]) if run.result["ok"] else None,
        "on_times": timing.on_times([run.result]),
        "is_untrusted": timing.is_untrusted(run.result),
        "figures": [each for each in shown_for(run.result) if not each.is_charted],
        "latency_charts": latency_charts(run.result),
        "gaps": list(wording.gaps(run.result)),
        "as_planned": {
            n: wording.as_planned_in_words(run.result, n) for n in run.result["receivers"]
        },
        "settings": list(_settings(run.result["settings"])),
        "held_back": _held_back(run.result),
        "possible": {
            name: possible_for(run.topology, name, each)
            for name, each in run.result["receivers"].items()
        },
        "caption": layout.caption,
        "drawing": draw_network(network, layout),
        "steps": steps_of(network, run.result["scheme"], run.result.get("scheme_text") is not None),
        "goodput_charts": goodput_charts(run.result),
        "frame_charts": frame_charts(run.result),
    }


def _held_back(result: Json) -> list[str]:
    by_phase = [
        f"At {phase['at']:g} s, {why}"
        for phase in result.get("phases") or ()
        for why in (phase.get("held_back") or {}).values()
    ]
    return by_phase or list((result.get("held_back") or {}).values())


def _settings(settings: Json) -> Iterator[str]:
    yield f"Scheme {settings['scheme']}, on the {settings['schedule']} schedule"
    yield f"seed {settings['seed']}"
    if settings["scheme"] == "optimal":
        yield f"time limit {settings['time_limit']:g} s"
    if settings.get("tie_break", DEFAULT_TIE_BREAK) != DEFAULT_TIE_BREAK:
        yield f"tie-break {settings['tie_break']}"
    if settings["duration"]:
        yield f"streamed over {rounded(settings['duration'], ' s')}"
    if settings["deadline"]:
        yield f"deadline {rounded(1000 * settings['deadline'], ' ms')}"
    kernel = f" on the {settings['kernel']} kernel" if settings["kernel"] else ""
    yield f"GF(2^{settings['field']}){kernel}"
    for key, usual in (("code", "dense"), ("relay", "recode"), ("repair", "feedback")):
        if settings.get(key, usual) != usual:
            yield f"{key} {settings[key]}"
    if settings.get("no_adapt"):
        yield "no adaptation"
    if settings.get("redundancy"):
        yield f"redundancy {settings['redundancy']}"
    symbols = wording.counted(settings["symbols"], "symbol")
    yield f"{symbols} of {wording.counted(settings['symbol_size'], 'byte')} a unit and generation"
    check = "a keyed hash" if settings["authenticated"] else "a checksum"
    yield f"datagrams of up to {settings['max_datagram']:,} bytes, with {check}"


def _figure(value: float | None, unit: str = "") -> str:
    """A count in full, or a measurement to about three significant digits."""
    if value is None:
        return "\N{EN DASH}"
    return f"{value:,}{unit}" if isinstance(value, int) else rounded(value, unit)
