"""The compiled transport and the plain one are the same program."""

import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from layercast.nodes import compiled

pytestmark = pytest.mark.skipif(not compiled.folder_in_use(), reason="nothing is compiled")

RUNS = """
import json
from layercast import run
from layercast.nodes.transport import flow
stream = dict(size="100kB", duration="0.5s", rate="5Mbit", delay="10ms", loss="5%")
cases = [
    ("random-25", dict(size="50kB", loss="5%", jitter="1ms", delay="2ms", field=2)),
    ("butterfly", dict(stream, deadline="100ms", code="systematic")),
    ("butterfly", dict(stream, scheme="steiner", repair="none")),
    ("viewers", dict(duration="2s")),
]
results = [run(network, clock="virtual", **options).to_json() for network, options in cases]
receivers = [each for result in results for each in result["receivers"].values()]
print(json.dumps([flow.__file__, receivers, [result["links"] for result in results]]))
"""


def printed_by(script, **environment):
    command = [sys.executable, "-W", "ignore", "-c", script]
    return subprocess.check_output(command, env=os.environ | environment, text=True)


def test_both_forms_give_the_same_results():
    fast, *results = json.loads(printed_by(RUNS))
    plain, *expected = json.loads(printed_by(RUNS, LAYERCAST_NO_COMPILE="1"))
    assert (Path(fast).suffix, Path(plain).suffix) == (".so", ".py")
    assert results == expected


def test_an_edit_takes_effect_without_a_new_build(tmp_path):
    copy = tmp_path / "layercast" / "nodes"
    shutil.copytree(Path(compiled.__file__).parent, copy)
    (copy.parent / "__init__.py").touch()
    (copy / ".#wire.py").symlink_to("nowhere")  # as Emacs marks a file with unsaved changes
    script = "from layercast.nodes import wire; print(wire.__file__, wire.EPOCHS)"
    file, _ = printed_by(script, PYTHONPATH=str(tmp_path)).rsplit(maxsplit=1)
    assert file.startswith(str(copy)) and file.endswith(".so")
    with (copy / "wire.py").open("a") as source:
        source.write("EPOCHS = 3\n")
    assert printed_by(script, PYTHONPATH=str(tmp_path)) == f"{copy / 'wire.py'} 3\n"
