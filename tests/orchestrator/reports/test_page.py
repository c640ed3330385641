import re
from pathlib import Path

import pytest
from PIL import Image

from layercast.orchestrator import InputError, report
from layercast.orchestrator.reports import charts
from support.processes import layercast, layercast_json


def page_of(folder):
    return report(folder).read_text("utf-8")


def picture(file, psnr_db=30.0):
    return {"picture": {"file": str(file), "psnr_db": psnr_db}}


def test_the_command_draws_the_same_page_again(stored):
    folder = stored("comparison")
    first = page_of(folder)
    (folder / "report.html").unlink()
    assert Path(layercast_json("report", folder)["report"]).read_text("utf-8") == first


def test_a_folder_with_no_result_is_bad_input(tmp_path):
    done = layercast("report", tmp_path)
    assert done.returncode == 2
    assert "result.json is not there" in done.stderr


@pytest.mark.parametrize(
    ("content", "reason"),
    [
        (b'{"format_version": 1, "ok"', "damaged: it is not JSON"),
        (b"\xff\xfe\xfd", "damaged: it is not JSON"),
        (b"[]", "not the result of a run"),
        (b'{"format_version": 1, "points": []}', "not the result of a run"),
        (b'{"format_version": 1, "runs": {}}', "holds no run"),
        (b'{"format_version": 99}', "format version 99"),
    ],
)
def test_a_file_that_cannot_be_drawn_is_refused_with_the_reason(tmp_path, content, reason):
    (tmp_path / "result.json").write_bytes(content)
    with pytest.raises(InputError, match=reason):
        report(tmp_path)


@pytest.mark.parametrize(
    "change", [{"topology": "links = 3"}, {"links": []}, {"receivers": 3}, {"seconds": {}}]
)
def test_a_damaged_value_is_refused_and_the_old_page_stays(stored, change):
    folder = stored(**change)
    (folder / "report.html").write_text("earlier")
    with pytest.raises(InputError, match="damaged"):
        report(folder)
    assert (folder / "report.html").read_text() == "earlier"


def test_the_page_says_what_is_stored_even_if_no_scheme_would(stored):
    page = page_of(
        stored(requests={"a": 7}, ok=False, failures=["c died"], held_back={"r1": "Why"})
    )
    for words in ("a requests 7", "Failed", "<li>c died", "<li>Why"):
        assert words in page


def test_identical_pictures_are_embedded_once(with_receivers):
    page = page_of(with_receivers({"r1": picture("b.jpg", 31.26), "r2": picture("c.jpg", None)}))
    embedded = re.findall(r"data:image/jpeg;base64,[\w+/=]+", page)
    assert len(embedded) == len(set(embedded)) == 3  # the copy, its detail and the original's
    assert "PSNR 31.3 dB" in page
    assert "identical" in page


def test_a_large_picture_is_scaled_down(with_receivers):
    folder = with_receivers({})
    Image.effect_noise((3000, 2000), 60).save(folder / "a.png", "JPEG", quality=95)
    assert report(folder).stat().st_size < (folder / "a.png").stat().st_size / 2


@pytest.mark.parametrize("way", ["../outside.jpg", "absolute", "link.jpg", "result.json", "a\0"])
def test_only_pictures_inside_the_folder_are_embedded(with_receivers, tmp_path, way):
    outside = tmp_path / "outside.jpg"
    Image.new("RGB", (8, 8)).save(outside)
    folder = with_receivers({"r1": picture(outside if way == "absolute" else way)})
    (folder / "link.jpg").symlink_to(outside)
    assert re.findall(r"data:image/(\w+)", page_of(folder)) == ["png"]


def test_a_link_in_place_of_the_report_is_not_written_through(stored, tmp_path):
    folder, outside = stored(), tmp_path / "outside"
    outside.write_text("mine")
    (folder / "report.html").unlink(missing_ok=True)
    (folder / "report.html").symlink_to(outside)
    report(folder)
    assert outside.read_text() == "mine"


def test_a_video_is_linked_only_if_it_is_in_the_folder(with_receivers):
    frames = [{"layers": n, "psnr_db": n * 20 or None, "latency_seconds": None} for n in (2, 0)]
    video = {"shown_percent": 50.0, "skipped": 1, "mean_psnr_db": 40.0, "frames": frames}
    files = {"r1": "a #1.mp4", "r2": "javascript:alert(1)//.mp4"}
    folder = with_receivers({name: {"video": video | {"file": f}} for name, f in files.items()})
    (folder / files["r1"]).touch()
    page = page_of(folder)
    assert re.findall('<a href="(.*?)"', page) == ["./a%20%231.mp4"]
    assert "Frame by frame" in page


def test_events_are_marked_on_the_chart_of_each_receiver(with_receivers):
    receivers = {name: {"min_cut": 2, "planned": 2} for name in ("r1", "r2")}
    phase = {"receivers": receivers, "settled": True, "noticed_seconds": 0, "converged_seconds": 0}
    phases = [phase | {"at": 0, "events": []}, phase | {"at": 1, "events": ["c is killed"]}]
    progress = {"progress": [[0, 0], [2, 1000]]}
    page = page_of(with_receivers({"r1": progress, "r2": progress}, phases=phases))
    assert page.count('<g class="event"><title>c is killed') == 2


def test_goodput_is_the_slope_of_progress_and_falls_to_zero_in_a_pause():
    progress = [[n / 10, 125_000 * min(n, 30)] for n in range(61)]
    rates = charts._goodput({"progress": progress}).values
    assert (rates[0], rates[-1]) == pytest.approx((10, 0))


def test_goodput_is_drawn_from_the_first_byte_on():
    progress = [[2 + n / 10, 125_000 * (n + 1)] for n in range(30)]
    series = charts._goodput({"progress": progress})
    assert series.edges[0] == 2 and series.values == pytest.approx([10] * len(series.values))
