"""Files that are recognised only to say that they are not read, and what to do instead."""

import re

from ..errors import TopologyError

_HEAD = 2**18  # characters; a long list of nodes may come before the telling line
_TOP = r"\A(?>(?:[ \t]*+(?:(?:[#%]|//).*+)?\n)*)[ \t]*+"  # the first line that is no comment
_PAJEK = _TOP + r"(?:\*network\b.*+\s++)?\*vertices[ \t]++\d"
_CSV = 'list its links in a CSV file under the header "source,target"'

# The name, what marks it, and the way round.
_FOREIGN = (
    (
        "an SNDlib",
        r"\A\s*+\?SNDlib|<network\s[^>]{0,200}sndlib|" + _TOP + r"(?:META|NODES) \([ \t]*+$",
        f"`layercast list sndlib` names the published networks, which need no file; or {_CSV}",
    ),
    (
        "a Pajek",  # with both kinds of link, which igraph and networkx each make into one kind
        _PAJEK + r"(?=(?s:.*?)^[ \t]*+\*arcs)(?=(?s:.*?)^[ \t]*+\*edges)",
        'list its links in a .txt file, with "a -> b" for an arc and "a <-> b" for an edge',
    ),
    (
        "a Pajek",  # networkx would drop links from an *Edgeslist
        _PAJEK,
        'convert it with igraph.Graph.Read_Pajek(FILE).write_graphml("net.graphml")',
    ),
    (
        "a MatrixMarket",
        r"\A\s*+%%?MatrixMarket",
        "convert it to an adjacency matrix with "
        'numpy.savetxt("net.txt", scipy.sparse.coo_array(scipy.io.mmread(FILE)).toarray())',
    ),
    (
        "an ndnSIM",
        _TOP + r"router[ \t]*+\n(?s:.*?)^[ \t]*+link[ \t]*+$",
        'copy the rows below "link" to a .txt file, and read that with '
        "--column 3=speed --column 5=delay and a --unit such as 1Mbit",
    ),
    (
        "a containerlab",
        r"^topology:[ \t]*+(?:#.*+)?\n(?:(?:[ \t#].*+)?\n)*?[ \t]++(?:nodes|links|kinds):",
        f'{_CSV}, with "r1,r2" for the endpoints "r1:eth1" and "r2:eth1"',
    ),
    ("a DIMACS", r"\A(?>(?:(?:c\b.*+)?\n)*)p[ \t]++[a-z]++[ \t]++\d++[ \t]++\d++[ \t]*+$", _CSV),
    (
        "a Trivial Graph Format",
        r"\A\s*+(?>(?:\d++(?:[ \t]++[^\d\s].*+)?\n){2,})#[ \t]*+\n\d++[ \t]++\d",
        f"save it as GraphML, or {_CSV}",
    ),
    ("a UCINET DL", r"\A\s*+dl[\s,]++n[ \t]*+=", f"save it as GraphML, or {_CSV}"),
)
# Formats that are read, but not as tables.
_STRUCTURED = (
    ("graphml", r"\A\s*+<(?:\?xml|graphml)"),
    ("json", r"\A\s*+(?:\[\s*+)?\{\s*+(?:\"|\}\s*+\Z)"),
    ("gml", _TOP + r"(?>(?:(?:creator|version)\b.*+\s++)*)graph\s*+\["),
    ("dot", _TOP + r"(?:strict\s++)?(?:di)?graph\b[^{\n]*+\s*+\{"),
    ("toml", r"^\[\[links?\]\]|^links[ \t]*+=[ \t]*+\["),
)


def refuse_foreign(text: str) -> None:
    for name, mark, advice in _FOREIGN:
        if re.search(mark, text[:_HEAD], re.I | re.M):
            raise TopologyError(f"this is {name} file, which Layercast does not read; {advice}")


def refuse_structured(text: str) -> None:
    for name, mark in _STRUCTURED:
        if re.search(mark, text[:_HEAD], re.I | re.M):
            raise TopologyError(
                f"this looks like {name.upper()}, not a table; give its --format, which is {name}"
            )
