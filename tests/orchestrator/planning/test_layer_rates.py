from dataclasses import replace

import pytest

from layercast.orchestrator import InputError, plan
from layercast.orchestrator.planning.schemes.table import SCHEMES
from support.networks import DATA, rated

FAN = rated("1Mbit,2Mbit,4Mbit", "a b c", "s-a:1.5 s-b:4 s-c:12")


@pytest.mark.parametrize("scheme", SCHEMES)
def test_each_link_is_planned_the_layers_that_its_rate_allows(scheme):
    receivers = plan(FAN, scheme=scheme).receivers.values()
    found = [(each.max_flow_mbit_s, each.layers_that_fit, each.planned) for each in receivers]
    assert found == [(1.5, 1, 1), (4, 2, 2), (12, 3, 3)]


@pytest.mark.parametrize("scheme", SCHEMES)
def test_paths_that_are_each_too_thin_add_up(scheme):
    network = rated("1Mbit", "r", "s-a:0.7 s-b:0.7 a-r:0.7 b-r:0.7")
    assert plan(network, scheme=scheme).receivers["r"].planned == 1


@pytest.mark.parametrize("scheme", SCHEMES)
def test_a_receiver_behind_too_thin_a_link_is_told_why(scheme):
    result = plan(rated("1Mbit", "a b", "s-a:0.01 s-b"), scheme=scheme)
    assert "takes 1 Mbit/s, which is over 80% of the max-flow of 0.01" in result.unserved["a"]
    assert result.receivers["b"].max_flow_mbit_s is None and result.receivers["b"].planned == 1
    assert result.happy_percent == 100


def test_a_layer_that_is_lost_to_rounding_counts_against_the_plan():
    result = plan(rated("500kbit,1.5Mbit,4Mbit", "r", "s-r:1.1 s-r:1.1 s-r:0.5"))
    assert "gets 1 of 2 layers" in result.held_back["r"] and result.rate_percent == 50
    assert "whole units of 0.5 Mbit/s" in result.held_back["r"]


def test_the_layers_that_fit_agree_with_a_separate_max_flow():
    result = plan(DATA / "rates" / "rates-4.toml", layer_rates="200kbit,400kbit,600kbit")
    assert [each.layers_that_fit for each in result.receivers.values()] == [2, 3, 2, 3, 2, 1, 2]


def test_a_plan_that_ignores_different_rates_says_so():
    assert not plan(FAN).notes
    (note,) = plan(replace(FAN, layer_rates=(), layer_units=None)).notes
    assert "1.5 Mbit/s to 12 Mbit/s" in note and "--layer-rates" in note


@pytest.mark.parametrize("duplex", [False, True])
def test_two_way_links_serve_the_receivers_that_they_can(duplex):
    network = replace(rated("1Mbit", "a b", "s-a:0.01 s-b"), two_way=[0, 1])
    result = plan(network, duplex=duplex, layer_rates="2Mbit")
    assert [each.planned for each in result.receivers.values()] == [0, 1] and "a" in result.unserved


def test_duplex_refuses_a_network_in_which_no_route_can_be_laid():
    with pytest.raises(InputError, match="every path to a"):
        plan(rated("1Mbit", "a", "s-a:0.01"), duplex=True)


def test_a_plan_takes_a_rate_for_every_link_and_names_a_padded_layer():
    result = plan("butterfly", layer_rates="128kbit,8Mbit", rate="500kbit")
    assert result.receivers["r1"].max_flow_mbit_s == 1
    assert any("layer 1 is padded from 0.128 Mbit/s" in note for note in result.notes)
