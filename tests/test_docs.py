"""The README and docs/ are run as a reader would run them. A page's blocks share one folder."""

import os
import re
import runpy
import shlex
import shutil
import subprocess
import sys
from functools import cache
from pathlib import Path

import pytest
import typer.main

from layercast.orchestrator import plan
from layercast.orchestrator.cli import app
from support.processes import COMMAND

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
each_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)

# These take minutes. Their flags are still checked.
NOT_RUN = (
    "scripts/test",
    "layercast paper",
    "layercast bench",
    "layercast sweep --network topozoo/Abilene --network",
)
FEW_TRIALS = "--trials 2 --workers 1"

BLOCK = re.compile(r"^ *```(\w*)\n(.*?)^ *```$", re.MULTILINE | re.DOTALL)


def prose(page):
    return BLOCK.sub("", page.read_text())


def commands(block):
    """The scripts would set up .venv, so the command that they end in stands for them."""
    for line in block.replace("\\\n", " ").splitlines():
        line = re.sub(r"(^|\s)#.*", "", line).strip()
        line = re.sub(r"\bscripts/run\b", "layercast run", line)
        if line:
            yield re.sub(r"^scripts/layercast\b", "layercast", line)


def execute(command, folder):
    path = f"{Path(COMMAND).parent}{os.pathsep}{os.environ['PATH']}"
    options = {"cwd": folder, "env": {**os.environ, "PATH": path}, "timeout": 300}
    done = subprocess.run(command, capture_output=True, text=True, **options)
    assert done.returncode == 0, f"{command[-1]}\n{done.stdout}{done.stderr}"
    return done.stdout


def run_shell(block, folder):
    for command in commands(block):
        if command.startswith(NOT_RUN):
            continue
        if command.startswith("tshark") and not shutil.which("tshark"):
            pytest.skip("tshark is not installed")
        if command.startswith("layercast sweep"):
            command += f" {FEW_TRIALS}"
        yield execute(["sh", "-ec", command], folder)


def run_toml(block, folder):
    (folder / "example.toml").write_text(block)
    return "\n".join(plan(folder / "example.toml").held_back.values())


@each_page
def test_the_examples_run_and_give_the_quoted_explanations(page, tmp_path):
    (tmp_path / "docs").symlink_to(ROOT / "docs")
    printed = []
    for language, block in BLOCK.findall(page.read_text()):
        if language == "sh":
            printed += run_shell(block, tmp_path)
        elif language == "python":
            printed.append(execute([sys.executable, "-c", block], tmp_path))
        elif language == "toml":
            printed.append(run_toml(block, tmp_path))
        elif language != "bash":  # the live recipe has its own test; Dask's needs a fixed port
            assert language in ("text", "json"), f"a block of {language!r} would go untested"
            for sentence in re.findall(r".* gets \d+ of \d+ layers?: .*", block):
                assert sentence in "\n".join(printed)


@cache
def flags_by_command():
    app.register(app.COMMANDS)
    return {
        name: {"--help", *(flag for p in command.params for flag in (*p.opts, *p.secondary_opts))}
        for name, command in typer.main.get_command(app.app).commands.items()
    }


@each_page
def test_every_command_and_flag_that_is_named_exists(page):
    known = flags_by_command()
    spans = [" ".join(span.split()) for span in re.findall(r"`([^`]+)`", prose(page))]
    blocks = [block for language, block in BLOCK.findall(page.read_text()) if language == "sh"]
    for line in commands("\n".join([*spans, *blocks])):
        flags = set(re.findall(r"(?<!\S)--[a-z][a-z-]*", line))
        if re.match(r"layercast [a-z]", line):
            assert flags <= known[shlex.split(line)[1]], line
        elif line.startswith("--"):
            assert flags <= {"--version"}.union(*known.values()), line


def anchors(page):
    headings = re.findall(r"^#+ (.*)", prose(page), re.MULTILINE)
    return {re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings}


@each_page
def test_relative_links_and_anchors_resolve(page):
    for target in re.findall(r"\]\((?!https?:)([^)]+)\)", prose(page)):
        path, _, anchor = target.partition("#")
        file = page.parent / path if path else page
        assert file.exists(), target
        assert not anchor or anchor in anchors(file), target


def test_the_readme_lists_every_page():
    listed = re.findall(r"^\| \[.*?\]\(docs/([\w-]+\.md)\)", prose(PAGES[0]), re.MULTILINE)
    assert sorted(listed) == sorted(page.name for page in PAGES[1:])


def test_the_reference_is_what_the_code_generates():
    script = runpy.run_path(str(ROOT / "scripts" / "reference.py"))
    page = script["PAGE"].read_text()
    assert script["regenerated"](page) == page, "run scripts/reference.py"
