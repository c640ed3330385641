from layercast.nodes import wire
from support.one_link import PACKETS, End


def expecting(generations=2, **options):
    end = End()
    receiver = end.receiver(**options)
    receiver.tiers[0].missing.update(dict.fromkeys(range(generations), PACKETS))
    feedback(end, receiver, 0.0)
    return end, receiver


def feedback(end, receiver, now):
    receiver.feed_back((0, 0), range(4), 0.0, lambda _: b"", now)
    return end.sent(now, wire.Feedback)[-1]


def arrive(receiver, generation, first, stop, now):
    fresh = receiver.arrived(generation, [(first, stop)], now)
    receiver.tiers[0].count_off(generation, stop - first if fresh is None else len(fresh), 0)


def test_feedback_lists_what_is_missing_of_the_generations_that_have_begun():
    end, receiver = expecting()
    arrive(receiver, 0, 0, 3, 1.0)
    arrive(receiver, 0, 5, 8, 1.0)
    found = feedback(end, receiver, 1.25)
    assert found.shortfalls == ((0, 0, 2, 0, b""),)
    assert (found.acknowledged, found.lost, found.gaps, found.ack_delay) == (8, 2, 1, 250_000)


def test_a_duplicate_counts_once():
    end, receiver = expecting()
    arrive(receiver, 0, 0, 3, 1.0)
    arrive(receiver, 0, 2, 4, 1.0)
    assert feedback(end, receiver, 1.0).shortfalls[0][2] == PACKETS - 4


def test_routine_feedback_waits_until_the_link_is_seen_to_lose():
    end, receiver = expecting()
    arrive(receiver, 0, 0, 2, 1.0)
    assert receiver.next_feedback == 1.0 + end.run.longest_ack_delay
    arrive(receiver, 0, 3, 4, 1.01)
    assert receiver.next_feedback == 1.01 and end.path.is_lossy


def test_it_answers_when_half_its_credit_is_used():
    end, receiver = expecting(buffer=40_000)
    credit = feedback(end, receiver, 0.0).credit
    assert credit * 1000 < 40_000
    arrive(receiver, 0, 0, (credit + 1) // 2, 1.0)
    assert receiver.next_feedback == 1.0


def test_a_probe_reveals_a_lost_tail_but_earlier_probes_are_no_loss():
    end, receiver = expecting()
    receiver.probed(wire.Probe(0, 0, 0, 0, 0, 0, 100, 5), 0.5)
    assert not end.path.is_lossy
    receiver.probed(wire.Probe(0, 0, 1, 0, 0, 0, 100, 6 + PACKETS), 1.0)
    found = feedback(end, receiver, 1.0)
    assert (found.lost, found.shortfalls) == (PACKETS, ((0, 0, PACKETS, 0, b""),))
