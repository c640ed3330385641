"""Layers with rates, on links whose rates change without a word to the nodes."""

from dataclasses import replace

import pytest

from layercast.orchestrator import InputError, run
from layercast.topologies import Event
from support.networks import DATA, impaired, rated

BUTTERFLY = "s-a:1.3 s-b:1.3 a-c:1.3 b-c:1.3 c-d:1.3 a-r1:1.3 b-r2:1.3 d-r1:1.3 d-r2:1.3"
FALL_AND_RETURN = [Event(2, "change", link=4, rate=0.13e6), Event(5, "change", link=4, rate=1.3e6)]


def played(network, **options):
    result = run(network, clock="virtual", **options)
    assert result.ok, result.failures
    return result.receivers


def codes(receiver):
    return [spell.layers for spell in receiver.timeline]


@pytest.mark.parametrize("scheme", ["min-cut", "min-req", "complaint"])
def test_the_butterfly_follows_its_bottleneck_down_and_up(scheme):
    network = rated("1Mbit,1Mbit", "r1 r2", BUTTERFLY, FALL_AND_RETURN)
    for each in played(network, scheme=scheme, duration="9s").values():
        assert codes(each)[0] == codes(each)[-1] == 2 and 1 in codes(each)
        assert each.quality.stall_seconds <= 0.5 and each.timeline[-1].start_seconds < 10


@pytest.mark.parametrize("options", [{"no_adapt": True}, {"scheme": "optimal"}])
def test_routes_that_are_kept_still_bring_the_base_layer(options):
    network = rated("1Mbit,1Mbit", "r1 r2", BUTTERFLY, FALL_AND_RETURN)
    for each in played(network, duration="6.5s", **options).values():
        assert codes(each) == [2] and each.quality.on_time_percent[1] < 60
        assert each.quality.on_time_percent[0] > 90


def test_a_new_code_costs_the_others_nothing():
    events = [Event(2, "change", link=2, rate=1.3e6), Event(8, "change", link=2, rate=9e6)]
    network = rated("1Mbit,1Mbit", "tv car", "s-a:30 a-tv:30 a-car:9", events)
    tv, car = played(network, duration="10s").values()
    assert codes(car) == [2, 1, 2] and car.quality.stalls == 0
    assert len(codes(tv)) == 3 and tv.quality.on_time_percent == (100, 100)


def test_a_link_that_was_too_thin_for_anything_is_taken_up():
    network = rated("1Mbit,1Mbit", "r", "s-r:0.05", [Event(2, "change", link=0, rate=5e6)])
    (receiver,) = played(network, duration="6s").values()
    assert codes(receiver)[0] == 0 and codes(receiver)[-1] == 2


def test_the_stream_moves_to_another_path_when_one_fails():
    network = rated("1Mbit,1Mbit", "r", "s-a:3 s-b:1.3 a-r:3 b-r:1.3", [Event(2, "fail", link=2)])
    (receiver,) = played(network, duration="4s").values()
    assert codes(receiver) == [2, 1] and receiver.quality.stall_seconds <= 0.5


def test_a_failed_link_ends_no_run_of_a_scheme_that_keeps_its_routes():
    network = rated("1Mbit", "a b", "s-a:3 s-b:3", [Event(2, "fail", link=1)])
    a, b = played(network, scheme="steiner", duration="12s").values()
    assert a.quality.stalls == 0 and b.quality.stall_percent > 80


def test_a_link_with_no_rate_that_gets_one_is_measured():
    network = rated("1Mbit,1Mbit", "r", "s-r", [Event(1, "change", link=0, rate=1.5e6)])
    (receiver,) = played(network, duration="7s").values()
    assert codes(receiver) == [2, 1] and receiver.quality.on_time_percent[0] > 95


def test_steady_links_with_loss_never_switch():
    options = {"layer_rates": "400kbit,400kbit,400kbit", "loss": "5%", "deadline": "1s"}
    for each in played(DATA / "rates" / "rates-3.toml", duration="4s", **options).values():
        assert codes(each) == [each.planned] and each.quality.switches == 0


@pytest.mark.parametrize("seed", range(4))
def test_heavy_loss_costs_a_layer_and_not_the_stream(seed):
    network = impaired(rated("1Mbit,1Mbit", "r", "s-r:1.3 s-r:1.3"), loss="25%")
    (receiver,) = played(network, duration="6s", seed=seed).values()
    assert codes(receiver)[-1] == 1 and receiver.quality.on_time_percent[0] > 90


def test_a_receiver_may_join_unless_the_first_agreement_is_kept():
    network = rated("1Mbit", "a", "s-a:3 s-b:3")
    network = replace(network, events=[Event(2, "join", node="b")])
    assert played(network, duration="4s")["b"].quality.on_time_percent[0] > 90
    with pytest.raises(InputError, match="--no-adapt keeps the first agreement"):
        run(network, no_adapt=True)


@pytest.mark.parametrize("seed", [1, 2])
def test_jitter_on_links_with_no_rate_is_not_taken_for_a_queue(seed):
    links = {"delay": "30ms", "jitter": "20ms", "duration": "4s", "seed": seed}
    for each in played("butterfly", layer_rates="1Mbit,1Mbit", **links).values():
        assert each.quality.mean_layers > 1.97


@pytest.mark.parametrize(("loss", "burst", "layers"), [("5%", 4, 2), ("20%", None, 1)])
def test_requests_for_the_base_layer_do_not_choke_lossy_links(loss, burst, layers):
    links = {"rate": "1.5Mbit", "delay": "10ms", "loss": loss, "burst": burst, "seed": 3}
    for each in played("butterfly", layer_rates="1Mbit,1Mbit", **links).values():
        assert codes(each)[-1] == layers and each.quality.stall_percent < 10
        assert each.quality.mean_layers > 0.9 * layers


@pytest.mark.parametrize("options", [{}, {"no_adapt": True}, {"scheme": "steiner"}])
def test_a_link_with_no_capacity_carries_nothing_under_any_scheme(options):
    events = [Event(2, "change", link=0, capacity=0), Event(3, "change", link=0, capacity=1)]
    (receiver,) = played(rated("1Mbit", "r", "s-r:3", events), duration="5s", **options).values()
    assert 0.4 < receiver.quality.stall_seconds < 1.5


def test_the_first_agreement_cannot_be_kept_through_an_earlier_failure():
    with pytest.raises(InputError, match=r"the event at 0\.01 s may prevent"):
        run(rated("1Mbit", "r", "s-a a-r s-r", [Event(0.01, "kill", node="a")]), no_adapt=True)
