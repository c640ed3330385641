"""The pins allow additions, and nothing else."""

from dataclasses import make_dataclass

import pytest

from support.pins import broken, of_call, of_fields, of_json


@pytest.mark.parametrize(
    ("later", "is_kept"),
    [
        (lambda a, b=1, c=2, *, d=3: None, True),
        (lambda a=0, b=1: None, True),
        (lambda a: None, False),
        (lambda a, b=2: None, False),
        (lambda a, b: None, False),
        (lambda a, c=1: None, False),
        (lambda a, c=2, b=1: None, False),
        (lambda a, *, b=1: None, False),
        (lambda a, b=1, *, c: None, False),
    ],
)
def test_a_function_may_only_accept_more(later, is_kept):
    pinned = set(of_call("f", lambda a, b=1: None))
    assert bool(broken(pinned, of_call("f", later))) != is_kept


@pytest.mark.parametrize(
    ("later", "is_kept"),
    [
        ({"links": [{"load": 0.5, "new": 1}], "new": 2}, True),
        ({"links": [{"load": None}]}, True),
        ({"links": [{"weight": 1}]}, False),
        ({"links": [{"load": "1"}]}, False),
        ({"links": {"load": 1}}, False),
        ({"links": None}, False),
    ],
)
def test_json_may_only_gain_keys(later, is_kept):
    pinned = set(of_json({"links": [{"load": 1}]}))
    assert bool(broken(pinned, of_json(later))) != is_kept


def test_a_part_of_a_result_may_only_gain_fields():
    def facts(*names):
        part = make_dataclass("Part", [(name, int) for name in names])
        return set(of_fields("R", make_dataclass("R", [("parts", tuple[part, ...] | None)])))

    assert not broken(facts("a"), facts("a", "b"))
    assert broken(facts("a", "b"), facts("a")) == ["R.parts[].b"]
