"""Real processes on bad links and bad machines."""

import json
import os
import resource
import signal
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import pytest

from layercast.orchestrator import InputError, run
from layercast.topologies import Conditions, load
from layercast.topologies.generate import random_topology
from support.networks import EVERY_IMPAIRMENT, sketch
from support.processes import is_running, layercast, slow_run


@pytest.mark.parametrize(
    "conditions", [{"loss": "1%"}, {"loss": "10%"}, {"loss": "30%"}, EVERY_IMPAIRMENT]
)
def test_the_plan_is_delivered_over_bad_links(conditions):
    result = run(random_topology(14, 5, 3, str(conditions)), size="200kB", **conditions)
    assert result.ok, result.failures
    assert sum(link.emulated.get("lost", 0) for link in result.links) > 0


def test_delay_and_rate_are_never_better_than_set():
    result = run(sketch(1, "r", "s-r"), size="300kB", delay="20ms", rate="4Mbit")
    assert result.links[0].shortest_round_trip_seconds >= 0.04
    assert result.receivers["r"].goodput_mbit_s < 4


@pytest.mark.parametrize(
    ("ending", "words"),
    [(signal.SIGKILL, "was killed by signal 9"), (signal.SIGSTOP, "stopped responding")],
)
def test_a_dead_or_frozen_node_is_named_with_a_partial_result(tmp_path, ending, words):
    with slow_run(tmp_path / "out") as (process, host, nodes):
        victim = sorted(nodes)[1]
        os.kill(victim, ending)
        printed, errors = process.communicate(timeout=60)
    result = json.loads(printed)
    (name,) = (name for name, node in result["nodes"].items() if node["pid"] == victim)
    assert process.returncode == 1 and f"node {name} (pid {victim}) {words}" in errors
    assert result == json.loads((tmp_path / "out/result.json").read_text())
    assert not result["ok"] and not result["nodes"][name]["reported"]
    assert sum(link["data_packets"] for link in result["links"]) > 0
    assert not any(map(is_running, [host, *nodes]))
    assert not any((tmp_path / "out").glob("received/*/*.bin"))


def test_the_death_of_the_host_process_ends_the_run(tmp_path):
    with slow_run(tmp_path / "out") as (process, host, _):
        os.kill(host, signal.SIGKILL)
        _, errors = process.communicate(timeout=60)
    assert process.returncode == 1 and "ended unexpectedly" in errors


def test_a_link_that_delivers_nothing_is_named():
    topology = load("butterfly")
    links = list(topology.links)
    links[6] = replace(links[6], conditions=Conditions(loss=1.0))
    assert run(replace(topology, links=links)).failures == ("link 7 (c -> d) delivers nothing",)


def test_two_runs_at_once_do_not_disturb_each_other():
    with ThreadPoolExecutor() as pool:
        results = list(pool.map(lambda seed: run("three-layers", seed=seed), (1, 2)))
    assert all(result.ok for result in results)
    assert not any(node.rejected for result in results for node in result.nodes.values())


def limited(kind, value):
    return lambda: resource.setrlimit(kind, (value, value))


def test_too_few_file_descriptors_gets_a_clear_message():
    done = layercast("run", "random-25", preexec_fn=limited(resource.RLIMIT_NOFILE, 20))
    assert done.returncode == 1 and "ulimit -n" in done.stderr and "Traceback" not in done.stderr


def test_a_file_that_cannot_grow_is_named(tmp_path):
    (tmp_path / "layer").write_bytes(bytes(500_000))
    layers = ["--layer", tmp_path / "layer"] * 2
    done = layercast("run", "butterfly", *layers, preexec_fn=limited(resource.RLIMIT_FSIZE, 99_999))
    assert done.returncode == 1 and "Traceback" not in done.stderr
    assert "cannot write" in done.stderr and "layer-1.bin: File too large" in done.stderr


def test_a_network_past_the_limit_is_refused():
    with pytest.raises(InputError, match="1,001 nodes, and a run takes at most 1,000 on one"):
        run(random_topology(1001, 3, 2, 1))


@pytest.mark.parametrize(
    ("option", "value", "words"),
    [("--loss", "1", '"1%" or "100%"'), ("--delay", "5", '"5ms"'), ("--rate", "10", "10Mbit")],
)
def test_a_bare_number_is_refused_with_its_spellings(option, value, words):
    done = layercast("run", "butterfly", option, value)
    assert done.returncode == 2 and option in done.stderr and words in done.stderr
