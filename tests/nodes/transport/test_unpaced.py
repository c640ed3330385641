import math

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
