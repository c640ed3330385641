import math
from random import Random

import pytest

from layercast.nodes.transport.unpaced import UnpacedPath

STEP = 0.05


def paces(bottleneck, delay, seconds=12, offered=400_000):
    """Send into a queue beyond the node. `bottleneck` and `delay` are functions of the time.

    The other end's clock is an hour ahead.
    """
    path, queued, heard, found = UnpacedPath(None), 0.0, 0.0, []
    for step in range(round(seconds / STEP)):
        now = step * STEP
        queued += min(offered, path.rate) * STEP
        left = min(queued, bottleneck(now) * STEP)
        queued, heard = queued - left, heard + left
        path.answered(delay(now) + queued / bottleneck(now), int(heard), now + 3600)
        found.append(path.rate)
    return found


def test_a_link_with_no_queue_has_no_limit():
    assert set(paces(lambda _: 1e9, lambda _: 0.02)) == {math.inf}


def test_the_pace_stays_near_a_bottleneck():
    assert all(175_000 < pace < 220_000 for pace in paces(lambda _: 200_000, lambda _: 0.02)[20:])


def test_the_pace_rises_when_the_bottleneck_goes():
    found = paces(lambda now: 100_000 if now < 5 else 1e9, lambda _: 0.02)
    assert found[-1] == pytest.approx(400_000 / 0.75, rel=0.1)


def test_a_longer_delay_is_not_taken_for_a_queue_for_long():
    found = paces(lambda _: 1e9, lambda now: 0.02 if now < 2 else 0.1)
    assert min(found) > 200_000 and found[-1] > 400_000


def swinging(loss, delivered):
    """Round trips swing from 20 to 120 ms after a quiet start. `delivered` is of the pace."""
    path, random, heard, found = UnpacedPath(None), Random(1), 0.0, []
    for step in range(240):
        path.losses.share = loss if step > 20 else 0.0
        heard += delivered(min(400_000, path.rate)) * STEP
        round_trip = random.uniform(0.02, 0.12) if step else 0.001
        path.answered(round_trip, int(heard), step * STEP)
        found.append(path.rate)
    return found


def test_swings_without_loss_are_jitter():
    assert set(swinging(0.0, lambda pace: pace)) == {math.inf}


def test_swings_with_new_loss_are_a_queue_that_overflows():
    assert swinging(0.25, lambda pace: min(pace, 300_000))[25] == pytest.approx(270_000, rel=0.01)


def test_a_link_with_its_own_jitter_and_loss_is_cut_only_once():
    found = swinging(0.15, lambda pace: 0.85 * pace)
    assert min(found) == pytest.approx(0.9 * 0.85 * 400_000, rel=0.01) and found[-1] > 400_000
