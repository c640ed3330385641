import contextlib
from random import Random

import pytest

from layercast.topologies import TopologyError

# One network in each format: a triangle with a doubled side, whose first link has a delay.
SAMPLES = {
    "gml": """graph [
  node [ id 0 label "Zürich" ]
  node [ id 1 label "B [x" ]
  node [ id 2 label "C&amp;D" ]
  edge [ source 0 target 1 latency "1.5 ms" ]
  edge [ source 0 target 2 ]
  edge [ source 1 target 2 ]
  edge [ source 1 target 2 ]
]
""",
    "graphml": """<?xml version="1.0" encoding="UTF-8"?>
<graphml xmlns="http://graphml.graphdrawing.org/xmlns">
<key id="d0" for="node" attr.name="label"/><key id="d1" for="edge" attr.name="latency"/>
<graph edgedefault="undirected">
<node id="0"><data key="d0">Zürich</data></node>
<node id="1"><data key="d0">B [x</data></node>
<node id="C&amp;D"/>
<edge source="0" target="1"><data key="d1">1.5 ms</data></edge>
<edge source="0" target="C&amp;D"/>
<edge source="1" target="C&amp;D"/><edge source="1" target="C&amp;D"/>
</graph></graphml>
""",
    "dot": """graph net { // a comment
  Zürich; b [label="B [x"]; /* another */ "C&" + "D" [label=<<b>c</b>>]
  Zürich:"eth0" -- b:eth1:n [latency="1.5 ms"];
  { Zürich b } -- "C&D" -- b
}
""",
    "json": """{"directed": false,
"nodes": [{"id": 0, "name": "Zürich"}, {"id": 1, "label": "B [x"}, {"id": "C&D"}],
"links": [{"source": 0, "target": 1, "latency": "1.5 ms"}, {"source": 0, "target": "C&D"},
{"source": 1, "target": "C&D"}, {"source": 1, "target": "C&D"}]}
""",
    "csv": "source,target,latency (ms)\nZürich,B [x,1.5\nZürich,C&D,\nB [x,C&D,\nB [x,C&D,\n",
}
ROLES = {"source": "Zürich", "receivers": ["C&D"]}


def pairs(topology):
    return sorted(tuple(sorted((link.tail, link.head))) for link in topology.links)


@pytest.mark.parametrize("suffix", SAMPLES)
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_every_format_gives_the_same_network_however_it_is_saved(load_text, suffix, encoding):
    text = SAMPLES[suffix].replace("source", "Source").replace("latency", "LATENCY")
    topology = load_text(suffix, f"\n{text}".replace("\n", "\r\n\r\n").encode(encoding), **ROLES)
    assert topology == load_text("gml", SAMPLES["gml"], **ROLES)
    assert topology.nodes == ("Zürich", "B [x", "C&D")
    assert [link.conditions.delay for link in topology.links] == [0.0015, None, None, None]


@pytest.mark.parametrize("suffix", SAMPLES)
def test_a_code_page_is_read_only_when_named(load_text, refusal_of, suffix):
    data = SAMPLES[suffix].encode("cp1252")
    assert "--encoding cp1252" in refusal_of(suffix, data)
    assert "unknown encoding" in refusal_of(suffix, data, encoding="nonsense")
    assert "Zürich" in load_text(suffix, data, encoding="cp1252").nodes


def test_xml_may_declare_its_code_page(load_text):
    data = SAMPLES["graphml"].replace("UTF-8", "windows-1252").encode("cp1252")
    assert "Zürich" in load_text("graphml", data).nodes


@pytest.mark.parametrize("suffix", SAMPLES)
def test_a_damaged_file_is_read_or_refused(load_text, suffix):
    random, text = Random(1), SAMPLES[suffix]
    for _ in range(150):
        start = random.randrange(len(text))
        patch = "".join(random.choices('[]{}<>=,;:."#\\\n a1-', k=random.randrange(3)))
        with contextlib.suppress(TopologyError):
            load_text(suffix, text[:start] + patch + text[start + random.randrange(8) :])


@pytest.mark.parametrize(
    ("suffix", "text", "message"),
    [
        ("gml", SAMPLES["gml"][:-3], ':1: not valid GML: the "[" of graph is never closed'),
        ("gml", SAMPLES["gml"].replace("target 2 ]", "target 2", 1), ":7: not valid GML"),
        ("gml", SAMPLES["gml"].replace("target 1", "target 7"), ':5: a link ends at "7"'),
        ("gml", SAMPLES["gml"].replace("id 1", "id 0"), ':3: two nodes have the id "0"'),
        ("gml", SAMPLES["gml"] * 2, ":10: a second graph"),
        ("gml", "graph [" + " a [" * 5000, "nested deeper than the limit of 100"),
        ("gml", "graph [ node [ id 0 ] ]", "no links between two nodes"),
        ("graphml", "<graphml>" + "<a>" * 5000, "nested deeper than the limit of 100"),
        ("graphml", '<!DOCTYPE g [<!ENTITY a "b">]><graphml>&a;</graphml>', "XML entities"),
        ("graphml", "<graphml><graph><hyperedge/></graph></graphml>", "hyperedge"),
        ("graphml", "<html/>", "not GraphML"),
        ("dot", "graph " + "{" * 5000, "nested deeper than the limit of 100"),
        ("dot", "graph {\na -> b }", ':2: not valid DOT: expected "--"'),
        ("dot", "graph { a -- b [delay=5ms] }", '"5ms" must stand in plain double quotes'),
        ("dot", "graph { a -- b } graph { c -- d }", "after its one graph"),
        ("json", "[" * 100_000, "nested too deeply"),
        ("json", '{"links": [], "links": []}', '"links" is given twice'),
        ("json", '{"nodes": [], "adjacency": []}', '"links" or "edges"'),
        ("txt", "a b\nb c\nNew York c\nc d", ":3: this row has 3 columns and not 2"),
        ("txt", "3\n5\n1 2\n2 3", "count is of 5 links, but 2 follow"),
        ("txt", "My network\na b\nb c\nc a", "could be a title or a link"),
        ("txt", SAMPLES["gml"], "give its --format"),
        ("csv", "from,to,delay_ms\na,b,1,5", "this row has 4 columns and not 3"),
        ("csv", "from;to;delay_ms\na;b;1,500", "could be 1500 or 1.500"),
    ],
    ids=lambda text: ascii(text[:24]),
)
def test_what_could_be_misread_is_refused_with_its_cause(refusal_of, suffix, text, message):
    assert message in refusal_of(suffix, text)


def test_dot_cannot_expand_past_the_limit_on_links(refusal_of):
    group = "{" + " ".join(f"n{number}" for number in range(1100)) + "}"
    assert "more links than the limit" in refusal_of("dot", f"graph {{ {group} -- {group} }}")


def test_dot_defaults_hold_within_their_subgraph_and_strict_merges(load_text):
    text = "strict digraph { subgraph s { edge [capacity=2]; a -> b } a -> b; c -> b [dir=back] }"
    links = load_text("dot", text).links
    assert [(k.tail, k.head, k.capacity) for k in links] == [("a", "b", 2), ("b", "c", 1)]


@pytest.mark.parametrize("number", ["1200.25", "1200,25", "1,200.25", "1.200,25", "1 200,25"])
def test_a_number_may_have_either_decimal_mark(load_text, number):
    (link,) = load_text("csv", f"from;to;delay_ms\na;b;{number}").links
    assert link.conditions.delay == 1.20025


def test_d3_links_refer_to_nodes_by_place(load_text):
    text = '{"nodes": [{"name": "a"}, {"name": "b"}], "edges": [{"source": 0, "target": 1}]}'
    assert pairs(load_text("json", text)) == [("a", "b")]


@pytest.mark.parametrize(
    "text",
    [
        "1 2\n2 3\n1 3",
        "# counts\n3\n3\n1 2 10\n2 3 10\n1 3 10",
        "3 3\n1 2\n2 3\n1 3",
        "Links of 2024\n\n1\t2\n2\t3\n1\t3",
        "u,v\n1,2\n2,3\n1,3",
        "sep=;\nTitle;;\n;;\nTo;From;km\n2;1;0,5\n3;2;1\n3;1;2\n;;",
        ",1,,2\n,2,,3\n,1,,3",
        "1, 2\n2, 3\n1, 3",
        "1 2 0,5\n2 3 1,5\n1 3 2,5",
        "1 2 {}\n2 3 {'weight': 2, 'colour': 'red'}\n1 3 {}  # the last",
    ],
)
def test_an_edge_list_is_found_below_titles_and_between_any_separator(load_text, text):
    assert pairs(load_text("txt", text)) == [("1", "2"), ("1", "3"), ("2", "3")]


@pytest.mark.parametrize(
    ("text", "name"),
    [
        ("Aa,+X1 Bb,+X2 1\nBb,+X2 Aa,+X1 1", "Aa,+X1"),
        ("New York,Boston\nSan Jose,Boston\nNew York,San Jose", "New York"),
        ('"Paris, TX",b\nb,c\nc,"Paris, TX"', "Paris, TX"),
        ("Zu\u0308rich,A\xa0B\nZürich,c\nc,A B", "Zürich"),
        ("source a\na target\nsource target", "source"),
    ],
)
def test_separators_and_header_words_in_names_stay_in_them(load_text, text, name):
    topology = load_text("txt", text)
    assert name in topology.nodes and len(topology.nodes) <= 3
