import contextlib
from itertools import pairwise

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from layercast.topologies import Conditions, Link, Topology, TopologyError, load
from layercast.topologies.formats.toml.writer import to_toml

INLINE = """\
layers = 2  # not [[links]] = {
source = "s"
receivers = [
  "b",
]
links = [
  { from = "s", to = "a" },
  { from = "a", to = "b", capacity = 2, loss = "1%" },
]
"""

TABLES = """\
layers = 2
source = '''
s'''
receivers = ["b"]

[[links]]
from = "s"
to = "a"

[[ "links" ]]
from = "a"
to = "b"
capacity = 2
loss = "1%"
"""

EXPECTED = Topology(
    layers=2,
    source="s",
    receivers=["b"],
    links=[Link("s", "a"), Link("a", "b", 2, Conditions(loss=0.01))],
)


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    path = tmp_path_factory.mktemp("files") / "net.toml"

    def read(text):
        path.write_text(text, encoding="utf-8")
        return load(path)

    return read


def refusal(read, text):
    with pytest.raises(TopologyError) as caught:
        read(text)
    return str(caught.value).partition("net.toml")[2]


@pytest.mark.parametrize(
    "text", [INLINE, TABLES, "version = 1\n" + INLINE, INLINE.replace("from", "From")]
)
def test_every_style_gives_the_same_network(read, text):
    assert read(text) == EXPECTED


def test_integer_names_are_their_text(read):
    topology = read('layers = 1\nsource = 0\nreceivers = ["1"]\nlinks = [{ from = 0, to = 1 }]')
    assert topology.nodes == ("0", "1")


@pytest.mark.parametrize(
    ("old", "new", "table_line", "message"),
    [
        ("capacity", "capcity", 13, 'unknown key "capcity"; did you mean "capacity"?'),
        ("loss", "latency", 14, 'unknown key "latency"; did you mean "delay"?'),
        ("loss", "layers", 14, 'unknown key "layers"; it belongs at the top'),
        ("loss", "Capacity", 13, '"capacity" is given twice'),
        ("capacity = 2", "capacity = true", 13, "capacity must be a whole number, not true"),
        ("capacity = 2", "capacity = 1.5", 13, "capacity must be a whole number, not 1.5"),
        ("capacity = 2", "capacity = -2", 13, "capacity must be a whole number from 0"),
        ('"1%"', "1", 14, 'loss: 1 needs a unit: write "1%" or "100%"'),
    ],
)
def test_a_fault_in_a_link_names_its_line_in_both_styles(read, old, new, table_line, message):
    for text, line in ((INLINE, 8), (TABLES, table_line)):
        said = refusal(read, text.replace(old, new))
        assert said.startswith(f":{line}: link 2 (a -> b): {message}")


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("layers = 2", "layer = 2", ':1: unknown key "layer"; did you mean "layers"?'),
        ("layers = 2", "layers = 99", ":1: layers must be a whole number from 1 to 16"),
        ("layers = 2", "layers = 1979-05-27 07:32:00.5", ":1: layers must be a whole number"),
        ("layers = 2", "novel = 1\nversion = 2", ":2: the file is of version 2"),
        ("layers = 2", "[a.b]\n[[a.c]]", ':1: unknown key "a"'),
        ('source = "s"', 'source = "x"', ':2: source "x" is not a node'),
        ('source = "s"', "source = s", 'need quotes, as in "a" and "5ms"'),
        ('source = "s"', "source = \u201cs\u201d", "use plain quotes"),
        ('  "b",', '  "b",\n  "c",', ':5: receiver "c" is not a node'),
        ('  "b",', "  1.5,", ":4: entry 1 of receivers must be a node's name"),
        ('[\n  "b",\n]', '"b"', ":3: receivers must be a list"),
        (', to = "a"', "", ':7: link 1: "to" is missing'),
        ('{ from = "s", to = "a" }', '["s", "a"]', ":7: link 1 must be a table"),
        ('to = "b"', 'to = "s"', ":8: link 2 (a -> s): closes the cycle s -> a -> s"),
        ('"a" },', '"a" }', ":8: not valid TOML"),
        ('"a" },', '"a" }', "is a comma missing"),
        ('"1%"', "1%", "need quotes"),
    ],
)
def test_other_faults_name_their_line_and_cause(read, old, new, message):
    assert message in refusal(read, INLINE.replace(old, new))


@pytest.mark.parametrize(
    "text",
    [
        "",
        "links = " + "[" * 5000,
        "links = " + "[" * 400 + "]" * 400,
        "layers = " + "9" * 5000,
        INLINE.replace('"1%"', "0x" + "f" * 5000),
        INLINE.replace('"s"', "0x" + "f" * 5000),
        INLINE.replace('to = "a"', "to = 0x" + "f" * 5000),
        "links = 0x" + "f" * 5000,
    ],
    ids=len,
)
def test_degenerate_files_are_refused_briefly(read, text):
    assert len(refusal(read, text)) < 200


@settings(max_examples=400)
@given(
    st.sampled_from([INLINE, TABLES]),
    st.integers(0, len(INLINE)),
    st.integers(0, 6),
    st.text("[]{}=,.\"'#\\\n a1", max_size=3),
)
def test_a_damaged_file_is_read_or_refused(read, text, start, length, patch):
    with contextlib.suppress(TopologyError):
        read(text[:start] + patch + text[start + length :])


NAMES = st.text(st.characters(categories=["L", "N", "P", "S"]) | st.sampled_from("\"\\ #'"))
CONDITIONS = st.builds(
    Conditions,
    loss=st.none() | st.floats(0, 0.5),
    burst=st.none() | st.floats(1, 100),
    delay=st.none() | st.floats(0, 10),
    rate=st.none() | st.floats(1, 1e12),
    queue=st.none() | st.integers(1, 10**6),
)


@given(st.lists(NAMES.filter(str.strip), min_size=3, max_size=6, unique=True), CONDITIONS)
def test_a_written_topology_reads_back_equal(read, names, conditions):
    links = [Link(tail, head, 3, conditions) for tail, head in pairwise(names[:-1])]
    for nodes in ([], names[::-1]):
        topology = Topology(
            layers=3, source=names[0], receivers=names[1:-1], links=links, nodes=nodes
        )
        assert read(to_toml(topology)) == topology
