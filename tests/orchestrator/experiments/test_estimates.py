import statistics
from functools import reduce
from random import Random

import pytest

from layercast.orchestrator.experiments.estimates import Ratio


def total(pairs):
    return reduce(Ratio.plus, (Ratio.of_trial(got, of) for got, of in pairs))


def clustered_trial(random, bad_share):
    """In a bad network, each layer is lost half the time; in a good one none is."""
    of = random.randint(9, 27)
    lost = random.getrandbits(of).bit_count() if random.random() < bad_share else 0
    return of - lost, of


@pytest.mark.parametrize(("bad_share", "trials"), [(0.6, 30), (0.3, 100), (0.05, 300)])
def test_the_interval_covers_the_truth_95_times_in_100(bad_share, trials):
    random, truth, repeats = Random(1), 100 * (1 - bad_share / 2), 1000
    covered = 0
    for _ in range(repeats):
        pairs = [clustered_trial(random, bad_share) for _ in range(trials)]
        sums = zip(*(Ratio.of_trial(*pair) for pair in pairs), strict=True)
        _, low, high = Ratio(*map(sum, sums)).estimate()
        covered += low <= truth <= high
    assert 0.93 <= covered / repeats <= 0.975


def test_the_rate_is_a_ratio_of_sums_and_not_a_mean_of_ratios():
    assert total([(3, 4), (6, 7)]).estimate().value == 100 * 9 / 11


def test_many_trials_give_the_width_of_the_delta_method():
    random = Random(2)
    pairs = [clustered_trial(random, 0.6) for _ in range(5000)]
    value, low, high = total(pairs).estimate()
    spread = statistics.stdev(100 * got - value * of for got, of in pairs)
    error = spread / statistics.mean(of for _, of in pairs) / len(pairs) ** 0.5
    assert (high - low) / 2 == pytest.approx(1.96 * error, rel=0.002)


def test_a_perfect_score_still_has_an_interval():
    value, low, high = total([(9, 9)] * 100).estimate()
    assert 95 < low < 97 and value == high == 100


def test_one_trial_gives_no_interval():
    assert total([(1, 2)]).estimate() == (50, None, None)
