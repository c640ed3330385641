"""A program that calls the Python API keeps working."""

from dataclasses import fields, is_dataclass
from importlib import import_module
from inspect import isclass

import pytest

import layercast
from layercast.orchestrator import compare, run, sweep
from layercast.orchestrator.records import Record
from layercast.topologies import load
from support.pins import assert_kept, of_call, of_fields


def of_class(name, kind):
    yield name
    if issubclass(kind, Exception):
        bases = (base for base in kind.__mro__[1:-2] if base.__module__ == "builtins")
        yield from (f"{name} extends {base.__name__}" for base in bases)
        return
    if not issubclass(kind, Record):  # results are read, and never made, by users
        yield from of_call(name, kind)
    if is_dataclass(kind):
        yield from of_fields(name, kind)
        yield f"{name} has frozen={kind.__dataclass_params__.frozen}"
    own_fields = {each.name for each in fields(kind)} if is_dataclass(kind) else set()
    for member in set(dir(kind)) - own_fields:
        if not member.startswith("_"):
            path, value = f"{name}.{member}", getattr(kind, member)
            yield from of_call(f"{path}()", value) if callable(value) else [path]


@pytest.mark.parametrize("package", ["topologies", "nodes", "orchestrator"])
def test_names_signatures_and_fields_are_kept(package):
    module = import_module(f"layercast.{package}")
    facts = []
    for name in module.__all__:
        value = getattr(module, name)
        facts += of_class(name, value) if isclass(value) else of_call(name, value)
    assert_kept(f"python-{package}", facts)


def test_the_names_of_the_top_package_are_kept():
    names = [*layercast.__all__, "__version__"]
    assert_kept("python", [name for name in names if hasattr(layercast, name)])


def test_what_a_code_of_ones_own_is_given_is_kept():
    given = set()

    def coefficients(packet):
        given.update(name for name in dir(packet) if not name.startswith("_"))
        return [1] * packet.inputs

    layercast.Encoder([b"x"], code=coefficients).encode(1)
    assert_kept("python-code", given)


def test_the_options_of_run_keep_their_defaults():
    result = run("butterfly")
    defaults = {"scheme": "min-cut", "schedule": "sequential", "seed": 1, "time_limit": 60}
    defaults |= {"field": 8, "symbols": 32, "symbol_size": 1024, "max_datagram": 1472}
    defaults |= {"kernel": None, "duration": None, "deadline": None}
    assert {key: getattr(result.settings, key) for key in defaults} == defaults
    assert result.layer_bytes == (1_000_000, 1_000_000)


@pytest.mark.parametrize(
    ("command", "function"), [("run", run), ("run", compare), ("sweep", sweep), ("inspect", load)]
)
def test_each_flag_has_a_keyword(command, function, commands):
    renamed = {"layer": "layer_files", "receiver": "receivers", "column": "columns"}
    renamed |= {"input_format": "format"}
    keywords = {
        line.split()[-1].removesuffix("=")
        for each in (function, *([load] if command == "run" else []))
        for line in of_call("f", each)
        if line.endswith("=")
    }
    flags = {each.name for each in commands[command].params} - {"json", "links", "topology"}
    assert not {flag for flag in flags if not {renamed.get(flag, flag), f"{flag}s"} & keywords}
