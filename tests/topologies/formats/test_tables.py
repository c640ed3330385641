"""Which cells of a text table are its links. What their values mean is tested elsewhere."""

import contextlib
import io
from pathlib import Path
from random import Random

import igraph
import networkx as nx
import numpy as np
import pytest
import scipy.io
import scipy.sparse

from layercast.topologies import TopologyError, load
from layercast.topologies.formats.table import links, read_edge_list, read_matrix, read_table
from layercast.topologies.loading import read

INPUTS = Path(__file__).parents[2] / "data" / "inputs"
BRITE = """Topology: ( 3 Nodes, 2 Edges )
Model (1 - RTWaxman):  3 100 10 1  2  0.15 0.2 1 1 10.0 1024.0

Nodes: ( 3 )
0\t1\t2\t1\t1\t-1\tRT_NODE
1\t4\t6\t2\t2\t-1\tRT_NODE
2\t4\t9\t1\t1\t-1\tRT_NODE

Edges: ( 2 )
0\t0\t1\t5.0\t1.5\t20.0\t-1\t-1\tE_RT\tU
1\t1\t2\t3.0\t2.5\t30.0\t-1\t-1\tE_RT\tD
"""


def short(text):
    return ascii(text)[:30]


def ends(graph):
    return " ".join(f"{edge.tail}-{edge.head}" for edge in graph.edges)


def pairs(edges):
    return sorted(sorted(map(str, edge)) for edge in edges)


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("inet.txt", "0-1 0-2 1-3 2-3"),
        ("matrix-corner.csv", "A-B A-C B-D C-D"),
        ("matrix-column-names.csv", "A-B A-C B-D C-D"),
        ("matrix-empty-corner.csv", "A-B A-C B-D C-D"),
        ("matrix-diagonal.txt", "0-1 0-2 1-3 2-3"),
        ("matrix-savetxt.txt", "0-1 0-4 1-2 2-3 3-4"),
        ("arrows.txt", "a-b a-c b-d c-d"),
        ("row-index.csv", "1-2 2-3 1-3 3-4"),
        ("three-counts.txt", "0-1 1-2 2-3"),
        ("site-a-site-b.csv", "Lyon-Nice Lyon-Metz Nice-Metz"),
        ("u-v.csv", "a-b b-c a-c"),
        ("cabling.csv", "spine-leafA spine-leafB leafA-host1 leafB-host2"),
        ("two-line-cell.csv", "a-b b-c"),
        ("numpy-values.edgelist", "a-b b-c"),
        ("networkx-comma.csv", "a-b b-c"),
        ("counts-and-switches.txt", "0-3 1-3 2-4 3-4"),
    ],
)
def test_a_troublesome_file_gives_its_links(name, expected):
    draft = read(INPUTS / name, {})
    assert ends_of(draft) == expected
    assert set(draft.nodes) == set(expected.replace("-", " ").split())


def ends_of(draft):
    return " ".join(f"{link.tail}-{link.head}" for link in draft.links)


def test_tuples_are_names_and_arrows_are_directions():
    grid = read(INPUTS / "grid.edgelist", {})
    assert pairs((k.tail, k.head) for k in grid.links) == pairs(nx.grid_2d_graph(2, 3).edges)
    assert not read(INPUTS / "arrows.txt", {}).two_way


@pytest.mark.parametrize("name", ["numpy-values.edgelist", "networkx-comma.csv"])
def test_a_dictionary_gives_its_values(name):
    assert [link.capacity for link in read(INPUTS / name, {}).links] == [2, 3]


def test_other_columns_are_passed_on_under_their_titles():
    graph = read_table((INPUTS / "site-a-site-b.csv").read_text())
    assert [edge.attributes["Capacity"] for edge in graph.edges] == ["2", "3", "1"]
    assert graph.edges[0].attributes == {"Capacity": "2", "Delay (ms)": "4"}


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("two-word-names.edgelist", "names with spaces"),
        ("sndlib.txt", "an SNDlib file, which Layercast does not read"),
        ("sections.txt", "an ndnSIM file, which Layercast does not read"),
        ("matrix-market.txt", "a MatrixMarket file, which Layercast does not read"),
    ],
)
def test_a_troublesome_file_is_refused_as_what_it_is(name, message):
    with pytest.raises(TopologyError, match=message):
        load(INPUTS / name)


@pytest.mark.parametrize("suffix", ["txt", "xml", "toml", "net", "clab.yml"])
@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("SNDlib", '<?xml version="1.0"?>\n<network xmlns="http://sndlib.zib.de/network"/>'),
        ("Pajek", "\n".join(nx.generate_pajek(nx.path_graph(3)))),
        ("MatrixMarket", "%%MatrixMarket matrix coordinate real general\n3 3 2\n1 2 1\n2 3 1"),
        ("ndnSIM", "# a chain\n\nrouter\n\na NA 0 0\nb NA 0 1\n\nlink\n\na b 1Mbps 1 1ms 10"),
        ("containerlab", "name: lab\n\ntopology:\n  nodes:\n    r1:\n      kind: linux"),
        ("DIMACS", "c a path\np edge 3 2\ne 1 2\ne 2 3"),
        ("Trivial Graph Format", "1 a\n2 b\n#\n1 2"),
    ],
    ids=short,
)
def test_a_format_that_is_not_read_is_named_whatever_its_suffix(refusal_of, suffix, name, text):
    assert f"{name} file, which Layercast does not read; " in refusal_of(suffix, text)


@pytest.mark.parametrize(
    ("links", "expected"),
    [("*Edgeslist\n1 2 3", "ab ac ba ca"), ("*Arcs\n1 2 1\n3 2 1", "ab cb")],
)
def test_the_advice_for_pajek_gives_its_network(tmp_path, links, expected):
    (path := tmp_path / "net.net").write_text(f'*Vertices 3\n1 "a"\n2 "b"\n3 "c"\n{links}\n')
    follow_advice(path, tmp_path)
    arcs = read(tmp_path / "net.graphml", {}).arcs()
    assert sorted(tail + head for tail, head, _ in arcs) == expected.split()


def test_pajek_with_arcs_and_edges_is_not_sent_to_a_converter(refusal_of):
    assert '"a <-> b" for an edge' in refusal_of("net", "*Vertices 3\n*Arcs\n1 2\n*Edges\n2 3")


def test_the_advice_for_matrix_market_gives_its_network(tmp_path):
    path = tmp_path / "net.mtx"
    path.write_text("%%MatrixMarket matrix coordinate real symmetric\n3 3 2\n2 1 4\n3 2 5\n")
    follow_advice(path, tmp_path)
    draft = read(tmp_path / "net.txt", {"columns": ["weight=capacity"]})
    assert ends_of(draft) == "0-1 1-2" and [link.capacity for link in draft.links] == [4, 5]


def follow_advice(path, folder):
    with pytest.raises(TopologyError) as refusal:
        read(path, {})
    code = str(refusal.value).rpartition(" with ")[2]
    with contextlib.chdir(folder):
        eval(code, {"FILE": str(path), "igraph": igraph, "numpy": np, "scipy": scipy})


def test_a_first_link_that_may_be_pandas_header_is_noted():
    assert 'read "0,1" on line 1 as a link' in read_table("0,1\n1,2\n2,3").notes[0]
    assert 'read "0;1;2" on line 1' in read_table("0;1;2\n1;2;5\n2;3;6\n3;4;7\n4;5;8").notes[0]
    assert not read_table("0 1\n1 2\n2 3").notes and not read_table("1,2\n2,3\n3,4").notes


def test_a_comma_in_a_matrix_is_judged_as_in_any_column(load_text):
    text = ",a,b\na,0,{0}\nb,{0},0"
    with pytest.raises(TopologyError, match=r"could be 1000 or 1\.000"):
        load_text("csv", text.format('"1,000"'), columns=["weight=delay:ms"])
    topology = load_text("tsv", text.replace(",", "\t").format("2,5"), columns=["weight=delay:ms"])
    assert topology.links[0].conditions.delay == 0.0025


def test_the_advice_for_ndnsim_gives_its_network(load_text):
    rows = (INPUTS / "sections.txt").read_text().partition("link\n")[2]
    topology = load_text("txt", rows, columns=["3=speed", "5=delay"], unit="1Mbit")
    assert {(k.capacity, k.conditions.delay) for k in topology.links} == {(5, 0.003), (2, 0.004)}


@pytest.mark.parametrize(
    "text",
    [
        "Von;Nach;Länge\na;b;1,5\nb;c;2\na;c;3",
        "Nœud d'entrée;Nœud de sortie;Débit\na;b;1\nb;c;2\na;c;3",
        "起点\uff0c终点\na\uff0cb\nb\uff0cc\na\uff0cc",
        "Z-End,A-End\nb,a\nc,b\nc,a",
        "Link,From Node,To Node\nL1,a,b\nL2,b,c\nL3,a,c",
        "#,src_port,dst_port,src_host,dst_host\n1,1,2,a,b\n2,1,2,b,c\n3,2,1,a,c",
        "device,port,neighbor,neighbor port\na,1,b,1\nb,2,c,1\na,2,c,2",
        "node1,node2,start,end\na,b,1,2\nb,c,2,3\na,c,1,3",
        "u,v\na,b\nb,c\na,c",
        ",0,1\n0,a,b\n1,b,c\n2,a,c",
        "0,1\na,b\nb,c\na,c",
        "0,a,b\n1,b,c\n2,a,c",
        "  source target\n0      a      b\n1      b      c\n2      a      c",
        '"from" "to"\n"1" "a" "b"\n"2" "b" "c"\n"3" "a" "c"',
        "# id source target\n7 a b\n8 b c\n9 a c",
        "source target delay (ms)\na b 1\nb c 2\na c 3",
        "| from | to |\n|---|---|\n| a | b |\n| b | c |\n| a | c |",
        "id,label\na,A\nb,B\nc,C\n\nsource,target\na,b\nb,c\na,c",
        'source,target,"Delay\n(ms)",note\na,b,1,"x,y\n\n# ""z"""\nb,c,2,19" rack\na,c,3,',
        "('a', 'b')\n('b', 'c')\n('a', 'c')",
        "[('a', 'b', {'w': 1, 'v': 2}), ('b', 'c', {}),\n ('a', 'c', {})]",
        '[["a", "b"], ["b", "c"], ["a", "c"]]',
        "a->b\nb → c\nc <- a",
        "a -- b 5ms;\nb -- c 1ms;\na -- c 2ms;",
        "a - b\nb - c\na - c",
        "a-b\nb-c\na-c",
        "a,b,a->b\nb,c,b->c\na,c,a->c",
        "a b fibre\nb c radio\na c fibre",
        "a b - 1\nb c - 2\na c - 3",
        "a\tb 1\nb\tc 2\na\tc 3",
        "a b delay=1ms\nb c delay=1ms loss=1%\na c delay=2ms",
        "a;b;{'w': np.float32(nan), 'p': array([1, 2])}\nb;c;{'on': np.True_}\na;c;{'s': '}'}",
    ],
    ids=short,
)
def test_the_ends_are_found_however_the_table_is_written(text):
    assert ends(read_table(text)) == "a-b b-c a-c"


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        (
            "New York -> Los Angeles 5\nLos Angeles -> Reno 6",
            "New York-Los Angeles Los Angeles-Reno",
        ),
        ("R 1 -> R 2\nR 2 -> R 3", "R 1-R 2 R 2-R 3"),
        ("New York   Reno\nReno       Los Angeles", "New York-Reno Reno-Los Angeles"),
        ("Hub 1,Site 2\nHub 1,Site 3\nHub 1,Site 4", "Hub 1-Site 2 Hub 1-Site 3 Hub 1-Site 4"),
        ("0,R 0,R 1,1\n1,R 0,R 2,3\n2,R 0,R 3,5", "R 0-R 1 R 0-R 2 R 0-R 3"),
        (",A,B,C\na,0,1,1\nb,1,0,0\nc,1,0,0", "a-b a-c"),
        ("host1 host2\nhost3 host4", "host1-host2 host3-host4"),
        ("source,target\n1,2.0\n2,3.0", "1-2 2-3"),
        ("1 2 3\n2 3 1\n3 1 2", "1-2 2-3 3-1"),
        ("0 1 2\n1 2 5\n2 3 6", "0-1 1-2 2-3"),
        ("source,target,w\n0,1,1\n1,0,1\n1,2,0", "0-1 1-0 1-2"),
        ("3 3\n0 1 5\n1 2 6\n2 0 7", "0-1 1-2 2-0"),
        ("node1,node2,node3\n0,1,1\n1,0,0\n1,0,0", "node1-node2 node1-node3"),
        ("a 0 1 1\nb 1 0 0\nc 1 0 0", "a-b a-c"),
        (",a,b,c\nc,x,,\nb,x,,\na,,x,x", "a-b a-c"),
        ("   a  b  c\na  0  1  1\nb  1  0  0\nc  1  0  0", "a-b a-c"),
        ("c,b,a,node\n1,2,0,a\n0,0,2,b\n0,0,1,c", "b-a c-a"),
        ("b,,a,c\n2,a,0,1\n0,b,2,0\n0,c,1,0", "a-c b-a"),
        ("a,b,c,\n0,1,1,a\n0,0,0,b\n0,0,0,c", "a-b a-c"),
        ("1,2,node,3\n0,4,1,5\n4,0,2,0\n5,0,3,0", "1-2 1-3"),
        ("10,20,30\n0,1,1\n1,0,0\n1,0,0", "10-20 10-30"),
        ("3,1,2,0\n0,5,0,0\n0,0,6,0\n0,0,0,7\n0,0,0,0", "3-1 1-2 2-0"),
        (",1,2,3\n1.0,0,1,1\n2.0,1,0,0\n3.0,1,0,0", "1.0-2.0 1.0-3.0"),
        ("3\n0 2 inf\n2 0 4\ninf 4 0", "0-1 1-2"),
        ("0;0,5;0\n0,5;0;1,5\n0;1,5;0", "0-1 1-2"),
    ],
    ids=short,
)
def test_tables_that_look_alike_are_told_apart(text, expected):
    assert ends(read_table(text)) == expected


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("id,x,y\n0,1,2\n1,2,1\n2,5,5", "a table of nodes"),
        ("name,lat,lon\na,1.5,2.5\nb,2.5,3.5\nc,4,5", "a table of nodes"),
        ("0 120 340\n1 560 780\n2 910 150", "a table of nodes"),
        ("a,router\nb,router\nc,switch", "a table of nodes"),
        ("Gerät,Buchse,Partner,Buchse2,km\na,p1,b,p1,1\na,p2,c,p1,2", "no two columns"),
        ("0,1,2\n1,2,3\n2,1,3\n3,3,4", "numbers the rows"),
        ("New York Boston\nNew Haven Boston", "names with spaces"),
        ("Router 1 Router 2\nRouter 2 Router 3", "names with spaces"),
        ("a pp b\nb pp c", "names with spaces"),
        ("a -> b, c\nb -> c, d", "several links a row"),
        ("a -> b -> c", "more than one link"),
        ("0 1 1 0\n1 0 0 1\n1 0 0 1", "not square"),
        ("0 1 2 3\n1 0 1 1\n2 1 0 0\n3 1 0 0", "could be names or values"),
        (",a,b,c\na,0,1,1\nb,1,0,0\nd,1,0,0", 'adjacency matrix.*check "c", "d"'),
        (",a,b,c\na,0,1,1\nb,1,0,#REF!\nc,1,0,0", 'matrix holds "#REF!"'),
        ("id,a,b,c,Note\na,0,1,1,ok\nb,1,0,0,ok\nc,1,0,0,ok", 'adjacency matrix.*"Note"'),
        ("Site A,Site B,Capacity", "no links"),
        ("5 5 0\n1 2 3\n0 7 4", "--format matrix"),
        ("1 -1 0\n-1 2 -1\n0 -1 1", 'holds "-1"'),
        ("3 2\n0 5 5\n1 6 6\n2 7 7", "Inet's counts"),
        ("4 3 0\n1 2 5\n2 3 6\n3 4 7", "could be a link or the counts"),
        ("source,target\na,b\nid,label\na,A", "a second table"),
        ('source,target,note\na,b,"x\nb,c,"y\nc,d,z', "a quote is not closed"),
        (BRITE.rpartition("1\t1\t2")[0], "counts 3 nodes and 2 links, but has 3 and 1"),
    ],
    ids=short,
)
def test_mixed_evidence_is_refused_with_what_the_file_looks_like(text, message):
    with pytest.raises(TopologyError, match=message):
        read_table(text)


def test_a_format_settles_a_doubt():
    square = "5 5 0\n1 2 3\n0 7 4"
    assert ends(read_edge_list(square)) == "5-5 1-2 0-7"
    assert ends(read_matrix(square)) == "0-0 0-1 1-0 1-1 1-2 2-1 2-2"
    assert ends(read_edge_list("x y\na b\nb c")) == "x-y a-b b-c"
    with pytest.raises(TopologyError, match="not an adjacency matrix"):
        read_matrix("a b\nb c")


def saved(array, **options):
    np.savetxt(text := io.StringIO(), array, **options)
    return text.getvalue()


@pytest.mark.parametrize("seed", range(24))
def test_what_networkx_and_numpy_write_is_read_back(seed):
    random, is_directed = Random(seed), seed % 2 == 1
    size = random.randrange(3, 9)
    graph = nx.gnm_random_graph(size, 2 * size, seed, is_directed)
    nx.add_path(graph, range(size))
    graph.remove_edges_from([(1, 0)] if is_directed else [])
    for *_, values in graph.edges(data=True):
        values["weight"] = np.int64(random.randrange(1, 9) if seed % 3 else 1)
    array, top = nx.to_numpy_array(graph, dtype=int), ",".join(map(str, graph))
    indexed = saved(np.c_[range(size), array], fmt="%d", delimiter=",")
    for text in (
        *("\n".join(nx.generate_edgelist(graph, mark)) for mark in " ,;\t"),
        "\n".join(nx.generate_edgelist(graph, data=["weight"])),
        str(list(graph.edges)),
        saved(array),
        f"{top}\n" + saved(array, fmt="%.1f", delimiter=","),
        f",{top}\n{indexed}",
        str(array),
        repr(array.astype(float)),
    ):
        found = [(int(edge.tail), int(edge.head)) for edge in read_table(text).edges]
        assert sorted(found) == sorted(graph.edges), text


def test_a_matrix_gives_directions_and_weights(tmp_path):
    (path := tmp_path / "net.txt").write_text("0 2 0\n2 0 3\n0 3 0")
    draft = read(path, {"columns": ["weight=capacity"]})
    assert [link.capacity for link in draft.links] == [2, 3] and len(draft.arcs()) == 4
    assert ends_of(read(path, {"directed": True})) == "0-1 1-2 1-0 2-1"
    path.write_text("0 1 0\n0 0 1\n0 0 0")
    assert read(path, {}).arcs() == [("0", "1", 1), ("1", "2", 1)]


@pytest.mark.parametrize("suffix", ["brite", "txt", "out"])
def test_brite_gives_delays_speeds_positions_and_directions(tmp_path, suffix):
    (path := tmp_path / f"net.{suffix}").write_text(BRITE)
    draft = read(path, {"unit": "10Mbit"})
    assert [(k.capacity, k.conditions.delay) for k in draft.links] == [(2, 0.0015), (3, 0.0025)]
    assert draft.two_way == {0} and draft.positions["2"] == (4, 9)


def test_values_are_limited(monkeypatch):
    monkeypatch.setattr(links, "MAX_VALUES", 3)
    with pytest.raises(TopologyError, match="more than the limit of 3 values"):
        read_table("a b 1 2\nb c 3 4")


def test_a_damaged_table_is_read_or_refused():
    random, read_count = Random(1), 0
    texts = [path.read_text() for path in sorted(INPUTS.glob("*.[ct][sx][vt]"))]
    for text in [BRITE, *texts] * 20:
        start = random.randrange(len(text))
        patch = "".join(random.choices('[](){}<>=,;:."#\\\n\t a10-', k=random.randrange(4)))
        damaged = text[:start] + patch + text[start + random.randrange(12) :]
        with contextlib.suppress(TopologyError):
            read_count += bool(random.choice((read_table, read_edge_list, read_matrix))(damaged))
    assert read_count > 50
