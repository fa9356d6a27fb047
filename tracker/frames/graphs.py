"""The edges of another library's graph, as events."""

from collections.abc import Iterable, Mapping
from typing import Any

from tracker.events.usual_names import usual_roles


def edges_of(graph: Any) -> Iterable[Any]:
    """Of a networkx or igraph graph, with their attributes. Anything else is given back.

    The nodes of igraph go by their names, if each has its own.
    """
    if hasattr(graph, "is_multigraph"):
        return list(graph.edges(data=True))
    if hasattr(graph, "get_edgelist"):
        names = graph.vs["name"] if "name" in graph.vs.attributes() else []
        names = names if len(set(names)) == graph.vcount() else range(graph.vcount())
        return [(names[edge.source], names[edge.target], edge.attributes()) for edge in graph.es]
    return graph  # type: ignore[no-any-return]


def weight_and_time(attributes: Mapping[Any, Any]) -> tuple[Any, Any]:
    """By their usual names, as in a graph's file."""
    names = usual_roles([key for key in attributes if isinstance(key, str)]) if attributes.keys() - {"weight"} else {}
    return attributes.get(names.get("weight", "weight")), attributes.get(names.get("ts"))
