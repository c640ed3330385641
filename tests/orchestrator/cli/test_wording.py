"""What the commands print is true and complete, and an option that does nothing says so."""

import json
import re

import pytest

from support.processes import layercast, layercast_json
from support.stand_ins import provide


def lines(text):
    return [" ".join(line.split()) for line in text.splitlines()]


@pytest.mark.parametrize("command", [(), ("run",)])
def test_short_help_works_and_shows_no_value_for_a_flag(command):
    done = layercast(*command, "-h")
    assert done.returncode == 0 and "Usage:" in done.stdout
    assert "bool" not in done.stdout.lower()


def test_schemes_may_be_listed_with_commas():
    plans = layercast_json("plan", "butterfly", "--scheme", "pt2pt,min-req", "--scheme", "pt2pt")
    assert list(plans["plans"]) == ["pt2pt", "min-req"]


def test_options_with_no_effect_are_noted():
    idle = ("--size", "1kB", "--burst", "3", "--queue", "50", "--time-limit", "1s")
    assert lines(layercast("run", "butterfly", *idle).stderr) == [
        "note: --time-limit has no effect without --scheme optimal",
        "note: --burst has no effect without --loss",
        "note: --queue has no effect without --rate",
    ]
    needed = ("--scheme", "optimal", "--loss", "1%", "--rate", "10Mbit")
    assert layercast("run", "butterfly", *idle, *needed).stderr == ""
    routed = layercast("plan", "butterfly", "--scheme", "pt2pt", "--field", "2")
    assert routed.stderr == "note: --field models pushback, and has no effect on pt2pt\n"
    assert layercast("plan", "butterfly", "--field", "2").stderr == ""


def test_generate_does_not_write_toml_under_another_suffix(tmp_path):
    done = layercast("generate", "--out", "net.gml", cwd=tmp_path)
    assert done.returncode == 2 and "--out net.gml: the name must end in .toml" in done.stderr
    assert not any(tmp_path.iterdir())


def test_inspect_shows_constraints_and_events():
    constrained = lines(layercast("inspect", "constrained").stdout)
    assert {"phone max_layers 1", "switch decode false"} <= set(constrained)
    assert any(line.startswith("game delay_budget ") for line in constrained)
    assert "1.5 s link a -> tv fails" in lines(layercast("inspect", "changing").stdout)


def test_a_comparison_shows_each_picture_capture_and_the_report(tmp_path):
    provide("photo.jpg", tmp_path)
    options = ("--scheme", "min-cut,pt2pt", "--image", "photo.jpg", "--pcap", "out/all.pcap")
    printed = lines(layercast("run", "butterfly", *options, "--out", "out", cwd=tmp_path).stdout)
    runs = json.loads((tmp_path / "out/result.json").read_text())["runs"]
    psnr = [f"{run['receivers']['r1']['picture']['psnr_db']:.1f}" for run in runs.values()]
    assert " ".join(["r1, PSNR dB", *psnr]) in printed
    for scheme, run in runs.items():
        datagrams = run["capture"]["datagrams"]
        assert f"Captured {datagrams:,} datagrams in out/all-{scheme}.pcap" in printed
    assert "Saved in out; open out/report.html" in printed


def test_a_negotiation_that_never_ended_is_not_said_to_have_converged():
    done = layercast("run", "butterfly", "--loss", "100%")
    assert done.returncode == 1
    assert "cut short" in done.stdout and "converged" not in done.stdout


def test_the_help_of_run_leads_with_an_example_and_a_few_options():
    lead, _, rest = layercast("run", "--help").stdout.partition("Network")
    example, _, first_panel = lead.partition("Options")
    assert "layercast run three-layers" in example
    listed = re.findall(r"^\W{1,3}(--[a-z-]+)", first_panel, re.MULTILINE)
    assert {"--scheme", "--size", "--loss", "--out"} <= set(listed)
    assert len(listed) <= 10
    assert "--symbol-size" in rest
