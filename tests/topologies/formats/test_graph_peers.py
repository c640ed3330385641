"""Our readers against Graphviz, networkx and igraph, on generated files."""

import json
import shutil
import subprocess
from collections import Counter
from random import Random

import igraph
import networkx
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from layercast.topologies.formats.dot import read_dot
from layercast.topologies.formats.gml import read_gml
from layercast.topologies.formats.graphml import read_graphml
from layercast.topologies.formats.node_link import read_node_link

DOT_NAMES = ["a", '"a"', "<a>", "b", "B", "c", "-1.5", ".5", "n°", "दिल्ली", '"node"', '"x" + " y"']
DOT_NAMES += ['"q\\"; //"', '"lo\\\nng"', "long"]
LISTING = r"""
BEG_G { printf("graph\n") }
N { printf("%s|%s\n", $.name, hasAttr($, "v") ? aget($, "v") : "") }
E { printf("%s|%s|%s|%s\n", $.tail.name, $.head.name,
           hasAttr($, "v") ? aget($, "v") : "", hasAttr($, "W") ? aget($, "W") : "") }
"""


def random_dot(random):
    is_directed, is_strict = random.random() < 0.5, random.random() < 0.3

    def some(make, least, most, between):
        return between.join(make() for _ in range(random.randint(least, most)))

    def attributes(*keys):
        def pair():
            return f"{random.choice(keys)}={random.choice(['1', '2', '<3>', json.dumps('')])}"

        return some(lambda: f"[{some(pair, 0, 2, random.choice(',; '))}]", 1, 2, "")

    def node():
        return random.choice(DOT_NAMES) + random.choice(["", "", "", ":p", ':"p":n'])

    def end(depth):
        if depth < 3 and random.random() < 0.35:
            return random.choice(
                ["", "subgraph", "subgraph x", "SubGraph x", "subgraph y"]
            ) + block(depth + 1)
        return some(node, 1, 2, ",")

    def statement(depth):
        if random.random() < 0.3:
            return random.choice(["node", "edge", "EDGE", "graph"]) + attributes("v", "W")
        # Graphviz lets keys make parallel links even in a strict graph, against its own manual.
        keys = ("v", "W") if is_strict else ("v", "W", "key")
        ends = some(lambda: end(depth), 1, 3, " -> " if is_directed else " -- ")
        return ends + random.choice(["", attributes(*keys)])

    def block(depth):
        between = random.choice([";", "\n", " /* } */ ", " // {\n", "\n# note\n"])
        return "{" + some(lambda: statement(depth), 0, 3 if depth else 6, between) + "}"

    return "strict " * is_strict + "di" * is_directed + "graph " + block(0)


def unordered(rows, is_directed):
    return Counter(
        (*(row[:2] if is_directed or len(row) == 2 else sorted(row[:2])), *row[2:]) for row in rows
    )


@pytest.mark.skipif(not shutil.which("gvpr"), reason="needs Graphviz")
def test_dot_is_read_as_graphviz_reads_it():
    texts = [random_dot(Random(seed)) for seed in range(300)]
    listed = subprocess.run(
        ["gvpr", LISTING], input="\n".join(texts), capture_output=True, encoding="utf-8", check=True
    )
    for text, listing in zip(texts, listed.stdout.split("graph\n")[1:], strict=True):
        graph = read_dot(text)
        ours = [(node, values.get("v", "")) for node, values in graph.nodes.items()]
        ours += [
            (edge.tail, edge.head, edge.attributes.get("v", ""), edge.attributes.get("W", ""))
            for edge in graph.edges
        ]
        theirs = [line.split("|") for line in listing.splitlines()]
        assert unordered(ours, graph.directed) == unordered(theirs, graph.directed), text


NAMES = st.text("abZ1 é東😀&;#<>[]\"'", min_size=1, max_size=6).filter(lambda s: s == s.strip())
NUMBERS = st.sampled_from([0, 3, -2, 0.25, 1e-7, 2.5e20, 10**12])
# Among the keys are the formats' own words.
NODE_VALUES = st.dictionaries(st.sampled_from(["edge", "node", "graph", "x"]), NUMBERS, max_size=2)
LINK_VALUES = st.dictionaries(st.sampled_from(["capacity", "MBps", "node"]), NUMBERS, max_size=2)


@st.composite
def networks(draw):
    network = draw(
        st.sampled_from(
            [networkx.Graph, networkx.DiGraph, networkx.MultiGraph, networkx.MultiDiGraph]
        )
    )()
    names = draw(st.lists(NAMES, min_size=1, max_size=5, unique=True))
    network.add_nodes_from((name, draw(NODE_VALUES)) for name in names)
    ends = st.sampled_from(names)
    network.add_edges_from(draw(st.lists(st.tuples(ends, ends, LINK_VALUES), max_size=7)))
    return network


def summary(is_directed, names, links):
    def number(value):
        return None if str(value).lower() in ("none", "nan") else float(value)

    rows = [
        (tail, head, *(number(values.get(key)) for key in ("capacity", "MBps", "node")))
        for tail, head, values in links
    ]
    return is_directed, list(names), unordered(rows, is_directed)


def of_ours(graph, key):
    names = {node: values.get(key, node) for node, values in graph.nodes.items()}
    links = [(names[edge.tail], names[edge.head], edge.attributes) for edge in graph.edges]
    return summary(graph.directed, names.values(), links)


def of_networkx(network):
    return summary(network.is_directed(), network, network.edges(data=True))


@settings(max_examples=60)
@given(networks())
def test_what_networkx_writes_is_read_as_it_reads_it(network):
    gml = "\n".join(networkx.generate_gml(network))
    assert of_ours(read_gml(gml), "label") == of_networkx(network)
    graphml = "\n".join(networkx.generate_graphml(network))
    assert of_ours(read_graphml(graphml), "id") == of_networkx(networkx.parse_graphml(graphml))
    for data in (networkx.node_link_data(network, edges="edges"), networkx.cytoscape_data(network)):
        assert of_ours(read_node_link(json.dumps(data)), "id") == of_networkx(network)


@settings(max_examples=60)
@given(networks())
@pytest.mark.filterwarnings("ignore::RuntimeWarning")
def test_what_igraph_writes_is_read_as_it_was(tmp_path_factory, network):
    names = list(network)
    theirs = igraph.Graph(len(names), directed=network.is_directed(), vertex_attrs={"name": names})
    for tail, head, values in network.edges(data=True):
        theirs.add_edge(tail, head, **values)
    for key in theirs.es.attributes():  # with a None among them, igraph leaves numbers out
        theirs.es[key] = [float("nan" if value is None else value) for value in theirs.es[key]]
    path = tmp_path_factory.getbasetemp() / "written-by-igraph"
    for format, read in (("gml", read_gml), ("graphml", read_graphml), ("dot", read_dot)):
        theirs.write(str(path), format)
        assert of_ours(read(path.read_text("utf-8")), "name") == of_networkx(network), format
