"""What each viewer saw: the charts, the timeline and the enlarged detail."""

import csv
from dataclasses import replace
from pathlib import Path
from statistics import mean

import pytest
from PIL import Image

from layercast import Event, LayercastWarning, compare, load, run, sweep
from layercast.orchestrator.reports.details import telling_region
from layercast.orchestrator.reports.drawing.network import network_of
from layercast.orchestrator.reports.drawing.svg import to_svg
from layercast.orchestrator.reports.quality import (
    _OFF_SCALE,
    _STALL,
    Steps,
    _height,
    _rates,
    _within_pixels,
    layers_seen,
    psnr_charts,
    quality_charts,
)
from layercast.orchestrator.results.stored import topology_of
from support.networks import chain

STREAM = {"duration": "5s", "clock": "virtual"}


@pytest.fixture(scope="module")
def viewed(tmp_path_factory):
    folder = tmp_path_factory.mktemp("viewed") / "out"
    return run("viewers", out=folder, **STREAM), folder


def test_the_chart_has_the_area_of_the_mean_layers(viewed):
    result, _ = viewed
    starts, values, end = layers_seen(result.to_json(), "phone")
    area = sum(v * (b - a) for v, a, b in zip(values, starts, [*starts[1:], end], strict=True))
    assert len(set(values)) > 1
    expected = result.receivers["phone"].quality.mean_layers
    assert area / (end - starts[0]) == pytest.approx(expected, abs=0.02)


def test_the_timeline_has_a_row_for_each_generation_of_each_receiver(viewed):
    result, folder = viewed
    rows = list(csv.DictReader((folder / "timeline.csv").read_text("utf-8-sig").splitlines()))
    for name, receiver in result.receivers.items():
        layers = [int(row["layers"]) for row in rows if row["receiver"] == name]
        assert len(layers) == result.generations
        assert mean(layers) == pytest.approx(receiver.quality.mean_layers)


def test_a_streams_report_leads_with_its_viewers_and_saves_their_figure(viewed):
    _, folder = viewed
    page = (folder / "report.html").read_text()
    assert (
        page.index("All that arrived")
        < page.index("What each viewer saw")
        < page.index("Happy nodes")
    )
    assert (folder / "quality.pdf").read_bytes().startswith(b"%PDF")
    assert all(name in (folder / "quality.svg").read_text() for name in ("phone", "laptop", "tv"))


def test_bandwidth_follows_the_trace_and_not_the_plan(viewed):
    receivers = viewed[0].receivers
    assert [rate for _, rate in receivers["tv"].bandwidth] == [12]
    assert len({rate for _, rate in receivers["phone"].bandwidth}) > 3


def test_a_comparison_has_one_chart_for_each_receiver():
    result = compare("viewers", schemes=["min-cut", "steiner"], **STREAM)
    assert len(quality_charts([each.to_json() for each in result.runs.values()])) == 3


def test_a_file_has_no_chart_and_no_timeline(tmp_path):
    run("butterfly", size="10kB", clock="virtual", out=tmp_path / "out")
    assert not {"timeline.csv", "quality.svg"} & {f.name for f in (tmp_path / "out").iterdir()}
    assert "too few readings" not in (tmp_path / "out/report.html").read_text().lower()


def test_a_viewer_who_gets_nothing_in_time_is_a_bad_score_in_a_sweep():
    options = {"rate": "10Mbit", "duration": "1s", "deadline": "100ms", "trials": 2}
    delays = {"delay": ["5ms", "300ms"]}
    result = sweep(networks=[chain(1)], schemes=["min-cut"], vary=delays, workers=1, **options)
    assert result.ok
    assert list(result.to_frame()["stall_percent"]) == [0, 100]


def test_the_detail_is_where_a_copy_differs():
    original = Image.new("RGB", (400, 300))
    copy = original.copy()
    copy.paste("white", (300, 200, 310, 210))
    left, top, right, bottom = telling_region(original, [original, copy])
    assert left <= 305 < right <= left + 50 and top <= 205 < bottom


def changing():
    events = [Event(1.6, "leave", node="phone"), Event(2.0, "join", node="b")]
    return replace(load("three-layers"), events=events)


def test_one_who_joins_late_has_the_same_scale_of_rates():
    result = run(changing(), size="150kB", duration="3s", deadline="600ms", clock="virtual")
    assert _rates(result.to_json()) == pytest.approx([0, 0.4, 0.8, 1.2])


def test_frames_count_only_while_the_node_is_a_receiver():
    clip = Path(__file__).parents[3] / "docs/examples/clip.mp4"
    result = run(changing(), video=clip, delay="30ms", deadline="150ms", clock="virtual")
    timeline = result.to_frame("timeline").groupby("receiver")["layers"].mean()
    for name, receiver in result.receivers.items():
        charted = [n for n in layers_seen(result.to_json(), name).values if n >= 0]
        assert timeline[name] == pytest.approx(mean(charted))
        assert timeline[name] == pytest.approx(receiver.quality.mean_layers)


def test_a_sweep_warns_that_its_receivers_are_counts():
    with pytest.warns(LayercastWarning) as caught:
        sweep(networks=["three-layers"], source="s", receivers=[1, 2], trials=1, workers=1)
    assert any("names no nodes" in str(each.message) for each in caught)


def test_a_stored_trace_is_drawn_with_the_layers_that_fit_it(viewed):
    stored = viewed[0].to_json()
    network = network_of(topology_of(stored), stored)
    cuts = {name: network.nodes[name].min_cut for name in ("phone", "laptop", "tv", "mast")}
    assert cuts == {"phone": 2, "laptop": 2, "tv": 3, "mast": 3}
    assert [edge.speed for edge in network.edges[-2:]] == ["1.5 Mbit/s", "trace"]


def test_after_events_the_table_also_has_the_layers_that_are_drawn(tmp_path):
    slower = Event(1.5, "change", link=2, rate=1e6)
    network = replace(load("viewers"), events=[slower])
    run(network, duration="3s", clock="virtual", out=tmp_path / "out")
    page = (tmp_path / "out/report.html").read_text()
    assert "1 in 1 Mbit/s (at first 3 in 12 Mbit/s)" in page
    assert "tv: receiver, min-cut 3" in page and "phone: receiver, min-cut 2" in page


def test_bandwidth_stands_at_the_layers_whose_rate_it_is():
    heights = [_height(mbit_s, [0, 0.5, 2, 6]) for mbit_s in (0, 0.5, 3, 6, 8, 12)]
    assert heights == [0, 1, 2.25, 3, 3.5, 3.5]


def test_the_figure_explains_its_scale_and_marks_what_is_off_it(viewed):
    result, folder = viewed
    figure = (folder / "quality.svg").read_text()
    assert "uneven scale" in figure and "above 8 Mbit/s, which is off the scale" in figure
    _, laptop, tv = map(to_svg, quality_charts([result.to_json()]))
    assert "bandwidth 3 Mbit/s" in laptop and _OFF_SCALE not in laptop
    assert "bandwidth 12 Mbit/s" in tv and _OFF_SCALE in tv


def test_changes_that_outnumber_pixels_do_not_move_a_later_stall():
    flapping = Steps([*range(4000), 5000, 5500], [*[1, 2] * 2000, 0, 2], 6000)
    starts, values, _ = _within_pixels(flapping, 6000)
    assert starts[values.index(0)] == 5000 and starts == sorted(starts)


def test_psnr_is_drawn_by_time_with_every_scheme_on_one_chart():
    clip = Path(__file__).parents[3] / "docs/examples/clip.mp4"
    result = compare("butterfly", ["min-cut", "steiner"], video=clip, clock="virtual")
    first, _ = psnr_charts([each.to_json() for each in result.runs.values()])
    words = {getattr(shape, "text", "") for shape in first.shapes}
    assert {"min-cut", "steiner", "1 s", "15 dB"} <= words


def test_a_short_stall_is_wide_enough_to_see_and_lies_over_an_event(viewed):
    stored = viewed[0].to_json()
    stored["receivers"]["tv"]["quality"]["changes"] = [[1, 3], [2, 0], [2.05, 3], [60, None]]
    stored["phases"] = [{"at": 2, "events": ["a link fails"], "receivers": stored["receivers"]}]
    shapes = quality_charts([stored])[-1].shapes
    (stall,) = (each for each in shapes if getattr(each, "fill", "") == _STALL)
    (event,) = (each for each in shapes if getattr(each, "kind", "") == "event")
    assert stall.points[1][0] - stall.points[0][0] == pytest.approx(5)
    assert shapes.index(stall) > shapes.index(event)
