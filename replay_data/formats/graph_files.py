"""GraphML, GEXF and GML, read whole with networkx."""

import io
import re
import warnings
from collections.abc import Callable, Iterator
from typing import Any

from replay_data.files.converted import attributed_edge_table, note_lone_nodes
from replay_data.formats import gephi
from replay_data.options import Reading
from tracker.extras import extra


def graphml_as_table(text: str, reading: Reading) -> Iterator[bytes]:
    graph = _parsed("GraphML", lambda networkx: networkx.read_graphml(_xml(text), force_multigraph=True), reading)
    return _as_table(graph, {}, reading)


def gexf_as_table(text: str, reading: Reading) -> Iterator[bytes]:
    # networkx knows each version under one namespace, and writers use several.
    text = re.sub(r"""(<gexf\b[^<>]*?)\sxmlns=(["']).*?\2""", r"\1", text, count=1)
    text = re.sub(r"<gexf\b(?!:)", r'\g<0> xmlns="http://www.gexf.net/1.2draft"', text, count=1)
    # Its reader takes only some of the ways to write a time, and the table's takes them all.
    text = re.sub(r"""\btimeformat=(["'])\w+\1""", "", text)
    text = re.sub(r"<(?:\w+:)?graph\b", r'\g<0> timeformat="string"', text, count=1)
    timed = r"(<(?:edge|node|spell|attvalue)\b[^<>]*?\s)"
    text = re.sub(timed + r"(?:startopen|timestamp)=", r"\1start=", text)
    text = re.sub(timed + r"endopen=", r"\1end=", text)
    # It passes over lists of times, refuses edges of both types, and keeps only the last of a changing weight.
    text = re.sub(timed + r"""(timestamps|intervals)=(["'])""", r"\1start=\3\2", text)
    text = re.sub(r"""(<edge\b[^<>]*?\s)type=(["'])(?:un)?directed\2""", r"\1", text)
    if re.search(r"""<attvalue\b(?=[^<>]*\sfor=["']weight["'])[^<>]*\s(?:start|end)=""", text):
        text = re.sub(r"""(<attribute\b[^<>]*?\sid|<attvalue\b[^<>]*?\sfor)=(["'])weight\2""", r'\1="weights"', text)
    graph = _parsed("GEXF", lambda networkx: networkx.read_gexf(_xml(text)), reading)
    spans = ("start", "end", "spells")
    if any(key in data for _, data in graph.nodes(data=True) for key in spans):
        reading.note("the intervals of nodes are left out: only those of edges are read")
    edges = [((src, dst, data), _stretches(data)) for src, dst, data in graph.edges(data=True)]
    if all(stretches == [(None, None, None)] for _, stretches in edges):
        return _as_table(graph, {}, reading)
    return gephi.timed_table(edges, reading)


def _stretches(data: dict[str, Any]) -> list[gephi.Stretch]:
    """A changing weight is taken out of the edge's attributes."""
    for key in [key for key, value in data.items() if key.lower() == "weight" and isinstance(value, list)]:
        return [(start, end, weight) for weight, start, end in data.pop(key)]
    kind, mark, listed = str(data.get("start")).partition("<")
    if kind == "timestamps":
        return gephi.at_moments([each for own in gephi.brackets_in(mark + listed) for each in own], data.get("weight"))
    spells = gephi.brackets_in(mark + listed) or data.get("spells") or [(data.get("start"), data.get("end"))]
    return [(spell[0], spell[-1], None) for spell in spells]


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
