"""Graph files as other tools write them, and files made to exhaust memory."""

import json
from pathlib import Path

import pytest

from layercast.topologies import TopologyError, load
from layercast.topologies.formats import FORMATS, budget
from layercast.topologies.formats.toml import size

INPUTS = Path(__file__).parents[2] / "data" / "inputs"


def drawn(format, text):
    graph = FORMATS[format].read(text)
    return " ".join(
        f"{e.tail}{'>' if (graph.directed if e.directed is None else e.directed) else '-'}{e.head}"
        for e in graph.edges
    )


@pytest.mark.parametrize(
    ("name", "links"),
    [
        ("same-key.dot", ["a b 2"]),
        ("same-subgraph-name.dot", ["s b 1"]),
        ("reopened-subgraph.dot", ["s a 1", "s c 1", "a b 3", "c d 3"]),
        ("unquoted-names.dot", ["दिल्ली n° 1"]),
        ("port.graphml", ["R1 b 1"]),
        ("yed-labels.graphml", ["studio screen 1"]),
        ("edge-attribute.gml", ["a b 1"]),
        ("numeric-names.json", ["1 2 1", "2 3 1", "3 4 1"]),
        ("cytoscape.json", ["a b 2", "b c 3"]),
        ("src-dest.json", ["h1 s1 1"]),
    ],
)
def test_a_file_gives_the_links_that_its_own_tool_sees(name, links):
    topology = load(INPUTS / name, source=links[0].split()[0])
    assert [f"{k.tail} {k.head} {k.capacity}" for k in topology.links] == links


def test_yed_lines_with_no_arrowheads_are_two_way():
    topology = load(INPUTS / "yed-lines.graphml", source="s", receivers=["r"])
    assert sorted(link.tail for link in topology.links if link.head == "r") == ["a", "b"]


def test_a_long_dotted_key_is_refused():
    with pytest.raises(TopologyError, match=r"toml:1: a key"):
        load(INPUTS / "long-dotted-key.toml")


@pytest.mark.parametrize(
    ("tail", "head", "link"),
    [
        ("none", "delta", "0>1"),
        ("delta", "none", "1>0"),
        ("none", "none", "0-1"),
        ("delta", "delta", "0-1"),
    ],
)
def test_yed_links_point_as_they_are_drawn(tail, head, link):
    graphml = f"""<graphml><graph edgedefault="directed"><edge source="0" target="1">
        <data key="g"><y:Arrows source="{tail}" target="{head}"/></data></edge></graph></graphml>"""
    gml = f"""Creator "yFiles" graph [ directed 1
        edge [ source 0 target 1 graphics [ sourceArrow "{tail}" targetArrow "{head}" ] ] ]"""
    assert drawn("graphml", graphml) == drawn("gml", gml) == link
    assert bool(FORMATS["graphml"].read(graphml).notes) == (link != "0>1")


AB = {"source": "a", "target": "b"}


@pytest.mark.parametrize(
    ("document", "links"),
    [
        ([AB], "a-b"),
        ([["a", "b", {"capacity": 2}]], "a-b"),
        ([{"data": {"id": "a"}}, {"data": {"id": "b"}}, {"data": AB}], "a-b"),
        ({"edges": [{"data": AB}]}, "a-b"),
        ({"graph": {"directed": True, "nodes": {"a": {}, "b": {}}, "edges": [AB]}}, "a>b"),
        ({"graphs": [{"edges": [AB | {"directed": True}]}]}, "a>b"),
        ({"options": {"type": "mixed"}, "edges": [AB, AB | {"undirected": True}]}, "a>b a-b"),
        ({"links": [{"Src": "a", "Dst": "b", "source": "a survey"}]}, "a-b"),
        ({"nodes": [{"id": "a"}, {"id": "b"}], "links": [[0, 1]]}, "a-b"),
        ({"nodes": [{"id": 1}, {"id": 0}], "links": [[0, 1]]}, "0-1"),
        ({"nodes": [{"name": 1}, {"name": 0}], "links": [[0, 1]]}, "0-1"),
        ({"nodes": [{"name": "1"}, {"name": "0"}], "links": [[0, 1]]}, "1-0"),
        ({"nodes": [{"name": 5}, {"name": 6}], "links": [[0, 1]]}, "5-6"),
    ],
)
def test_json_is_read_in_each_common_layout(document, links):
    assert drawn("json", json.dumps(document)) == links


def test_json_ends_that_could_be_names_or_places_are_noted():
    text = '{"nodes": [{"name": 1}, {"name": 2}, {"name": 3}], "links": [[1, 2]]}'
    assert "are read as names" in FORMATS["json"].read(text).notes[0]


@pytest.mark.parametrize(
    ("format", "text"),
    [
        ("dot", "graph { a -- b [bw_MBps=5] }"),
        ("gml", "graph [ edge [ Source 0 target 1 bw_MBps 5 ] ]"),
        ("json", '[{"Source": 0, "target": 1, "bw_MBps": "5"}]'),
        (
            "graphml",
            '<graphml><key id="k" for="edge" attr.name="bw_MBps"/>'
            '<key id="k" for="node" attr.name="label"/><graph>'
            '<edge source="a" target="b"><data key="k">5</data></edge></graph></graphml>',
        ),
    ],
)
def test_a_link_s_keys_keep_their_case(format, text):
    assert FORMATS[format].read(text).edges[0].attributes == {"bw_MBps": "5"}


@pytest.mark.parametrize(
    ("format", "text", "message"),
    [
        ("dot", "graph { a \u2014 b }", "plain double quotes"),
        ("dot", "graph { \u201ca\u201d -- b }", "plain double quotes"),
        ("gml", "graph [ node [ id 0 node [ id 1 ] ] ]", "not directly in the graph"),
        ("graphml", '<graphml><graph><egde source="a" target="b"/></graph></graphml>', "misspelt"),
        ("graphml", "<graphml><graph><locator/></graph></graphml>", "another file"),
        ("json", '{"links": [{"src": "a"}]}', 'link 1 has no "dst"'),
        ("toml", "a." * 10 + "a = 1", "more than 10 dotted parts"),
        ("toml", "[" + '"a".' * 10 + "a]", "more than 10 dotted parts"),
        ("toml", "a = " + "{b = " * 101, "nested deeper"),
    ],
)
def test_what_would_be_lost_or_misread_is_refused(format, text, message):
    with pytest.raises(TopologyError, match=message):
        FORMATS[format].read(text)


def numbered(pattern, count=300):
    return "".join(pattern.replace("@", str(number)) for number in range(count))


FLOODS = {
    "defaults": ("dot", f"graph {{ edge[{numbered('k@=1,', 50)}] {'a--b;' * 50} }}"),
    "members": ("dot", "graph " + "{" * 50 + numbered("n@ ") + "}" * 50),
    "subgraphs": ("dot", "graph {" + numbered("subgraph s@ {}") + "}"),
    "blocks": ("gml", "graph [ edge [" + "a [ ] " * 1000),
    "tags": ("graphml", "<graphml>" + numbered("<t@/>")),
    "lists": ("json", "[" + "[]," * 1000),
    "keys": ("json", "{" + numbered('"k@": 1,')),
    "tables": ("toml", numbered("[t@]\n")),
    "entries": ("toml", "links = [" + "{}," * 1000),
}


@pytest.mark.parametrize("kind", FLOODS)
def test_all_that_a_file_can_multiply_is_counted(monkeypatch, kind):
    monkeypatch.setattr(budget, "MAX_VALUES", 1000)
    monkeypatch.setattr(budget, "MAX_KEYS", 100)
    monkeypatch.setattr(size, "MAX_TABLES", 100)
    format, text = FLOODS[kind]
    with pytest.raises(TopologyError, match="than the limit of"):
        FORMATS[format].read(text)


def test_a_graphml_tag_cannot_grow_without_end():
    with pytest.raises(TopologyError, match="a tag is longer"):
        FORMATS["graphml"].read('<graphml a="' + "x" * 9 * 2**20)
