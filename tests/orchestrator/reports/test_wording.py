"""A receiver that is below its plan, or got nothing, is never worded as a plain success."""

import json
from html import unescape

import networkx as nx
import pytest

from layercast import run
from layercast.orchestrator.reports.wording import amount, conclusion, gaps, standing
from layercast.orchestrator.results.figures import GOODPUT, mean
from support.clips import write_clip
from support.pins import STORED
from support.processes import layercast

LATE = "All that arrived was verified, but some was not on time."
ONE_LINK = 'layers = 2\nsource = "s"\nreceivers = ["r"]\n'
ONE_LINK += 'links = [{ from = "s", to = "r", capacity = 2 }, { from = "s", to = "x" }]\n'


def printed_and_stored(folder, *arguments, event=""):
    (folder / "net.toml").write_text(f"{ONE_LINK}events = [{event}]\n")
    done = layercast("run", "net.toml", *arguments, "--out", "out", cwd=folder)
    assert done.returncode == 0, done.stderr
    page = unescape((folder / "out/report.html").read_text())
    return done.stdout, json.loads((folder / "out/result.json").read_text()), page


def test_a_run_that_reaches_nobody_has_no_metrics(tmp_path):
    event = '{ at = "1ms", action = "fail", from = "s", to = "r" }'
    printed, result, page = printed_and_stored(tmp_path, "--delay", "5ms", event=event)
    assert result["happy_percent"] is None and result["rate_percent"] is None
    assert printed.splitlines()[-1].startswith("Nothing arrived") and "Nothing arrived" in page
    assert "interrupted by an event, then converged in" in printed
    assert not result["receivers"]["r"]["verified"] and result["seconds"]["convergence"] > 0.4


def test_a_late_receivers_gap_is_named(tmp_path):
    event = '{ at = "1s", action = "join", node = "x" }'
    printed, result, page = printed_and_stored(tmp_path, "--duration", "2s", event=event)
    ((start, _),) = result["receivers"]["x"]["held"][0]
    sentence = f"x lacks bytes 0 to {start - 1:,} of layer 1, which it was not owed."
    assert sentence in printed and sentence in page and "All bytes verified" not in printed


def test_a_video_that_is_mostly_late_is_below_its_plan_and_still_has_a_picture(tmp_path):
    clip = write_clip(tmp_path / "in.mp4", frames=30)
    options = "--video", clip, "--rate", "100kbit", "--deadline", "1s"
    printed, result, page = printed_and_stored(tmp_path, *options)
    receiver = result["receivers"]["r"]
    shown = 30 - receiver["video"]["skipped"]
    assert result["ok"] and not receiver["verified"] and 0 < shown < 30
    assert printed.splitlines()[-1].startswith(
        f"{LATE} Of 30 planned frames at 1 receiver, {shown} "
    )
    assert "All bytes verified" not in printed and "r skipped frames" in printed
    assert "not all on time" in page and "No picture" not in page
    assert ">yes<" not in page and "authenticated" not in page


def test_an_earlier_versions_video_is_judged_by_its_frames():
    result = json.loads((STORED / "video" / "result.json").read_text())
    assert standing(result) == "Verified" and "shown in time" in conclusion([result])
    name, receiver = next(iter(result["receivers"].items()))
    receiver["video"]["frames"][1]["layers"] = 0
    assert standing(result) == "Verified, not all on time"
    assert list(gaps(result)) == [f"{name} skipped frame 1."]


@pytest.mark.parametrize(
    ("size", "words"), [(1, "1 byte"), (999, "999 bytes"), (64_900, "64.9 kB"), (3e6, "3.00 MB")]
)
def test_an_amount_has_the_unit_that_suits_it(size, words):
    assert amount(size) == words


def test_an_earlier_versions_gaps_are_not_called_excused():
    result = json.loads((STORED / "run" / "result.json").read_text())
    assert standing(result) == "Has gaps" and "did not check" in conclusion([result])


def test_starving_a_receiver_lowers_the_mean_goodput():
    served = {"verified_bytes": 1, "goodput_mbit_s": 8.0}
    starved = {"verified_bytes": 0, "goodput_mbit_s": None}
    assert mean(GOODPUT.to_average({"receivers": {"a": served, "b": starved}}).values()) == 4


def test_a_stream_that_misses_deadlines_is_verified_but_not_all_on_time():
    result = run("viewers", duration="4s", clock="virtual").to_json()
    assert standing(result) == "Verified, not all on time"
    assert conclusion([result]).startswith(LATE) and conclusion([result]).endswith("3 receivers.")


@pytest.mark.parametrize("is_video", [False, True])
def test_a_viewer_whom_the_base_layer_does_not_fit_is_no_success(tmp_path, is_video):
    network = nx.DiGraph([("s", "fast", {"rate": "9Mbit"}), ("s", "slow", {"rate": "100kbit"})])
    options = {"source": "s", "receivers": ["fast", "slow"], "layer_rates": "300kbit"}
    if is_video:
        options |= {"video": write_clip(tmp_path / "in.mp4", frames=10), "codec": "h264"}
    else:
        options |= {"duration": "1s"}
    result = run(network, clock="virtual", **options).to_json()
    assert result["ok"] and standing(result) == "Some got nothing"
    assert conclusion([result]).endswith(
        " at 1 receiver. 1 receiver got nothing, as the base layer does not fit its links."
    )
