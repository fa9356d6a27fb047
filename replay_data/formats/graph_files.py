"""GraphML, GEXF and GML, read whole with networkx."""

import io
import re
import warnings
from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Any

from replay_data.files.converted import attributed_edge_table, note_lone_nodes
from replay_data.options import Reading
from tracker.frames.extras import extra


def graphml_as_table(text: str, reading: Reading) -> Iterator[bytes]:
    graph = _parsed("GraphML", lambda networkx: networkx.read_graphml(_xml(text), force_multigraph=True), reading)
    return _as_table(graph, {}, reading)


def gexf_as_table(text: str, reading: Reading) -> Iterator[bytes]:
    # networkx knows each version under one namespace, and writers use several.
    text = re.sub(r"""(xmlns=["'])https?://(?:www\.)?gexf\.net/[\w.]+""", r"\1http://www.gexf.net/1.2draft", text)
    # Its reader takes only some of the ways to write a time, and the table's takes them all.
    text = re.sub(r"""\btimeformat=(["'])\w+\1""", "", text)
    text = re.sub(r"<(?:\w+:)?graph\b", r'\g<0> timeformat="string"', text, count=1)
    text = re.sub(r"(<(?:edge|node|spell)\b[^<>]*?\s)(?:startopen|timestamp)=", r"\1start=", text)
    text = re.sub(r"(<(?:edge|node|spell)\b[^<>]*?\s)endopen=", r"\1end=", text)
    graph = _parsed("GEXF", lambda networkx: networkx.read_gexf(_xml(text)), reading)
    spans = ("start", "end", "spells")
    if any(key in data for _, data in graph.nodes(data=True) for key in spans):
        reading.note("the intervals of nodes are left out: only those of edges are read")
    if not any(key in data for *_, data in graph.edges(data=True) for key in spans):
        return _as_table(graph, {}, reading)
    mapping = reading.options.mapping
    roles: dict[str, Any] = {
        role: name for role, name in (("ts", "start"), ("until", "end")) if role not in mapping.named
    }
    reading.options = replace(reading.options, mapping=replace(mapping, **roles))
    edges = [
        (src, dst, data | {"start": start, "end": end})
        for src, dst, data in graph.edges(data=True)
        for start, end in data.get("spells") or [(data.get("start"), data.get("end"))]
    ]
    return attributed_edge_table(sorted(edges, key=lambda edge: edge[2]["start"] is not None), reading)


def gml_as_table(text: str, reading: Reading) -> Iterator[bytes]:
    """Ids in GML are only numbers, so the labels name the nodes if each has its own."""
    if not re.search(r"\bmultigraph\s+1", text):  # else an edge that is listed twice is refused
        text = re.sub(r"\bgraph\s*\[", r"\g<0> multigraph 1 ", re.sub(r"\bmultigraph\s+0", "", text), count=1)
    graph = _parsed("GML", lambda networkx: networkx.parse_gml(text, label=None), reading)
    labels = {node: str(data.get("label", data.get("name", ""))).strip() for node, data in graph.nodes(data=True)}
    return _as_table(graph, labels if len(set(labels.values()) - {""}) == len(labels) else {}, reading)


def _xml(text: str) -> io.BytesIO:
    """Without the declared encoding, as the text is UTF-8 by now."""
    return io.BytesIO(re.sub(r"^\s*<\?xml.*?\?>", "", text, count=1).encode())


def _parsed(name: str, parse: Callable[[Any], Any], reading: Reading) -> Any:
    networkx = extra("networkx", name)
    try:
        with warnings.catch_warnings(action="ignore"):  # about ports and types of attributes, which are not used
            return parse(networkx)
    # networkx checks little, so a damaged file fails in whatever way its code happens to.
    except (networkx.NetworkXException, SyntaxError, ValueError, LookupError, TypeError, AttributeError) as error:
        raise reading.error(f"this is {name}, but it cannot be read: {error}") from None
    except RecursionError:
        raise reading.error(f"this is {name}, but it nests too deeply") from None


def _as_table(graph: Any, names: dict[Any, str], reading: Reading) -> Iterator[bytes]:
    defaults = graph.graph.get("edge_default")
    defaults = defaults if isinstance(defaults, dict) else {}
    note_lone_nodes(sum(not degree for _, degree in graph.degree), reading)
    edges = [(names.get(src, src), names.get(dst, dst), defaults | data) for src, dst, data in graph.edges(data=True)]
    return attributed_edge_table(edges, reading)
