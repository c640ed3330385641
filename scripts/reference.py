"""Writes the options, JSON keys and API into docs/reference.md, from the code itself.

Usage: .venv/bin/python scripts/reference.py

A key's meaning is the comment on its field, so that is the place to change it.
"""

import ast
import inspect
import re
import textwrap
import typing
from dataclasses import fields, is_dataclass
from pathlib import Path

import typer.main

from layercast import nodes, orchestrator, topologies
from layercast.orchestrator.benchmarks.result import BenchResult
from layercast.orchestrator.cli import app
from layercast.orchestrator.experiments.result import OF_RUNS, Point
from layercast.orchestrator.records import KEYS, Record

PAGE = Path(__file__).parents[1] / "docs" / "reference.md"
RESULTS = {
    "plan": orchestrator.Plan,
    "run": orchestrator.RunResult,
    "run with several schemes": orchestrator.Comparison,
    "sweep and paper": orchestrator.SweepResult,
    "bench": BenchResult,
}
METHODS = {
    "Topology": ("with_conditions", "order", "to_networkx"),
    "Conditions": ("given",),
    "Encoder": ("encode", "load", "restart", "kernel"),
    "Recoder": ("add", "recode", "rank", "reset"),
    "Decoder": ("add", "decode", "decodable", "rank", "known", "symbol"),
}


def table(headings, rows):
    lines = [headings, ["---"] * len(headings), *rows]
    return "\n".join(f"|{'|'.join(cell.replace('|', '&#124;') for cell in row)}|" for row in lines)


def code(names):
    return ", ".join(f"`{name}`" for name in names)


def one_line(text):
    return " ".join((text or "").split())


def options():
    """An option that an earlier command has with the same meaning is only named."""
    app.register(app.COMMANDS)
    described = set()
    for name, command in typer.main.get_command(app.app).commands.items():
        rows, shared, arguments = [], [], []
        for each in command.params:
            flags = [*each.opts, *each.secondary_opts]
            if each.param_type_name == "argument":
                arguments.append(each.metavar or each.name.upper())
            elif (flags[0], each.help) in described:
                shared.append(flags[0])
            else:
                described.add((flags[0], each.help))
                value = "" if each.is_flag else f" {each.metavar}"
                has_default = not each.is_flag and each.default is not None
                default = f" Default {each.default}." if has_default else ""
                rows.append([f"`{' / '.join(flags)}{value}`", f"{each.help}{default}"])
        summary = one_line(command.help.partition("\n\n")[0])
        yield f"### {' '.join([name, *arguments])}\n\n{summary}"
        if rows:
            yield table(["Option", "Meaning"], rows)
        if shared:
            yield f"As above: {code(shared)}."


def comments(record):
    """Of each field: the comment at the end of its line, or else the one above it."""
    found = {each.key: each.meaning for each in OF_RUNS if each.meaning and record is Point}
    for each in filter(is_dataclass, reversed(record.__mro__)):
        if each.__name__ == "_Figures":  # it is made from the table of figures, and has no source
            continue
        source = textwrap.dedent(inspect.getsource(each))
        lines = source.splitlines()
        for field in ast.parse(source).body[0].body:
            if isinstance(field, ast.AnnAssign):
                above = lines[field.lineno - 2].strip()
                text = lines[field.end_lineno - 1].partition("  # ")[2]
                if not text and above.startswith("# "):
                    text = above[2:]
                if text and not text.startswith("type:"):
                    found[field.target.id] = text.replace("None", "null")
    return found


def parts(hint, path):
    """The records inside a value, each with its path in the JSON."""
    origin = typing.get_origin(hint)
    if is_dataclass(hint):
        yield hint, path
    for argument in typing.get_args(hint):
        step = {"tuple": "[]", "Mapping": ".NAME"}.get(getattr(origin, "__name__", ""), "")
        yield from parts(argument, path + step)


def own_docstring(record):
    return one_line(ast.get_docstring(ast.parse(inspect.getsource(record)).body[0]))


def keys_of(record, title, path, seen, explained):
    seen.add(record)
    meanings, hints = comments(record), typing.get_type_hints(record)
    names = {each.name: KEYS.get(each.name, each.name) for each in fields(record)}
    names.pop("varied", None)  # each varied option stands under its own name
    new = {name: text for name, text in meanings.items() if (name, text) not in explained}
    explained.update(new.items())
    rest = [key for name, key in names.items() if name not in new]
    items = [f"- `{key}`: {new[name]}" for name, key in names.items() if name in new]
    opening = f"{title} has {code(rest)}{', and:' if items else '.'}" if rest else f"{title} has:"
    if docstring := own_docstring(record).replace("None", "null"):
        opening = f"{title}. {docstring} It{opening.removeprefix(title)}"
    yield "\n".join([opening, *([""] if items else []), *items])
    for name, key in names.items():
        for part, place in parts(hints[name], f"{path}{key}"):
            if part not in seen:
                yield from keys_of(part, f"**`{place}`**", f"{place}.", seen, explained)


def keys():
    seen, explained = set(), set()
    for command, record in RESULTS.items():
        yield f"### Keys of {command}"
        yield from keys_of(record, "The result", "", seen, explained)


def call(name, value):
    if isinstance(value, property):
        return name
    bare = []
    for each in inspect.signature(value).parameters.values():
        default = ... if is_dataclass(each.default) else each.default
        if each.name != "self":
            bare.append(each.replace(annotation=each.empty, default=default))
    return f"{name}{inspect.Signature(bare)}".replace("Ellipsis", "...")


def api():
    for module in (orchestrator, topologies, nodes):
        yield f"### {module.__name__}"
        for name in sorted(module.__all__, key=lambda name: (name[0].isupper(), name)):
            value = getattr(module, name)
            if inspect.isclass(value) and issubclass(value, Record):
                continue
            is_error = inspect.isclass(value) and issubclass(value, Exception)
            text = inspect.getdoc(value)
            text = text.partition("\n\n")[0] if is_error else text
            yield f"**`{name if is_error else call(name, value)}`** {one_line(text)}"
            members = {member: getattr(value, member) for member in METHODS.get(name, ())}
            if members:
                yield "\n".join(
                    f"- `.{call(member, each)}` {one_line(each.__doc__)}"
                    for member, each in members.items()
                )


def regenerated(page):
    def section(match):
        paragraphs = {"options": options, "keys": keys, "api": api}[match[1]]()
        return "\n\n".join([f"<!-- {match[1]} -->", *paragraphs, "<!-- end -->"])

    return re.sub(r"<!-- (options|keys|api) -->.*?<!-- end -->", section, page, flags=re.DOTALL)


if __name__ == "__main__":
    PAGE.write_text(regenerated(PAGE.read_text()))
