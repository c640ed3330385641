import re
from pathlib import Path

import layercast.topologies

POSSESSIVE_GROUP = re.compile(r"(?<!\\)\)(?:[*+?]|\{[\d,]+\})\+")


def test_no_group_is_possessive_as_python_before_3_11_5_matches_those_wrongly():
    """Debian 12 has 3.11.2. An atomic group, `(?>(?:...)*)`, means the same and is safe."""
    assert POSSESSIVE_GROUP.search("(?:a|bc)*+")
    for file in Path(layercast.topologies.__file__).parent.rglob("*.py"):
        assert not POSSESSIVE_GROUP.search(file.read_text("utf-8")), file
