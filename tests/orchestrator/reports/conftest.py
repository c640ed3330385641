import json
import shutil

import pytest
from PIL import Image

from layercast.orchestrator import compare, run
from layercast.topologies import Link, Topology

HOSTILE = ("<script>", "</script><img src=x onerror=alert(1)>", "\"'&amp; {{7*7}} $\\x$")


@pytest.fixture(scope="session")
def hostile_names():
    return HOSTILE


@pytest.fixture(scope="session")
def originals(tmp_path_factory):
    root = tmp_path_factory.mktemp("results")
    a, b, c = HOSTILE
    links = [Link(tail=tail, head=head) for tail, head in ((a, b), (a, c), (b, c))]
    hostile = Topology(name=b, layers=2, source=a, receivers=[b, c], links=links)
    run(hostile, size="32kB", out=root / "hostile")
    compare("butterfly", ["min-cut", "steiner"], size="32kB", out=root / "comparison")
    return root


@pytest.fixture
def stored(originals, tmp_path):
    """A copy of a real result, with some of its keys replaced."""

    def copy(name="comparison/min-cut", **changes):
        folder = shutil.copytree(originals / name, tmp_path / "out")
        file = folder / "result.json"
        file.write_text(json.dumps(json.loads(file.read_bytes()) | changes))
        return folder

    return copy


@pytest.fixture
def with_receivers(stored):
    """The butterfly's result with pictures, and with more keys for each receiver."""

    def copy(keys, **changes):
        media = {"kind": "image", "name": "a.png", "width": 64, "height": 48, "original": "a.png"}
        folder = stored(media=media, **changes)
        Image.new("RGB", (64, 48), "red").save(folder / "a.png")
        for name in ("b.jpg", "c.jpg"):
            Image.new("RGB", (64, 48), "blue").save(folder / name)
        result = json.loads((folder / "result.json").read_bytes())
        for name, more in keys.items():
            result["receivers"][name] |= more
        (folder / "result.json").write_text(json.dumps(result))
        return folder

    return copy
