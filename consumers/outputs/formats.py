"""Which format a file's name asks for, and the writers that need an extra."""

import io
import logging
import re
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path
from typing import Any

from consumers.errors import ServiceError
from consumers.outputs.export import Confidences, Profiles, cells_of, csv_lines, json_lines, write_whole
from tracker.extras import MissingExtra, extra
from tracker.frames.results import as_networkx, membership_columns
from tracker.graph.cover import Community
from tracker.lifecycle.annotations import NO_ANNOTATION, ById
from tracker.profiles.columns import is_count
from tracker.quoting import quoted

log = logging.getLogger(__name__)

Edges = Callable[[], Iterable[tuple[str, str, float]]]

_LIBRARY_OF = {".csv": None, ".parquet": "pyarrow.parquet", ".gexf": "networkx", ".graphml": "networkx"}
_JSON_LINES = ("", ".jsonl", ".ndjson", ".jsonlines")
_OTHER_FORMATS = re.compile(
    r"\.(tsv|tab|xls[xmb]?|ods|gml|net|paj|gdf|dot|gv|gephi|xml|html?|ya?ml|toml|pq|feather|arrow|avro|orc|pkl|pickle|"
    r"np[yz]|h5|hdf5|db|sqlite3?|sql|pdf|png|svg|jpe?g|docx?|gz|bz2|xz|zst|zip|tar|7z)"
)
_NOT_IN_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]")


def check_ending(path: Path, flag: str, *, holds_communities: bool) -> None:
    """Raises ValueError if the name promises a format that will not be written. To be called before any work."""
    ending = path.suffix.lower()
    if holds_communities and ending in _LIBRARY_OF:
        try:
            if library := _LIBRARY_OF[ending]:
                extra(library, f"A {ending} file")
        except MissingExtra as error:
            raise ValueError(str(error)) from None
    elif ending in _LIBRARY_OF or _OTHER_FORMATS.fullmatch(ending):
        endings = ", ".join((".jsonl", *_LIBRARY_OF)) if holds_communities else ".jsonl, as it holds JSON Lines"
        raise ValueError(f"it cannot be written as {ending}: end its name in {endings}")
    elif ending not in _JSON_LINES:
        log.warning("%s %s is written as JSON Lines: one object a line.", flag, path)


def write_communities(
    path: Path,
    communities: Iterable[Community[Any]],
    edges: Edges,
    *,
    has_parents: bool,
    profiles: Profiles | None = None,
    annotations: ById | None = None,
    confidence: Confidences | None = None,
) -> None:
    ending = path.suffix.lower()
    if ending == ".parquet":
        write_whole(path, _parquet(communities, has_parents, profiles, annotations, confidence))
    elif ending in (".gexf", ".graphml"):
        write_whole(path, _graph_file(ending[1:], communities, edges, annotations or {}, confidence))
    else:
        lines = csv_lines if ending == ".csv" else json_lines
        write_whole(path, lines(communities, has_parents, profiles, annotations, confidence))


def _parquet(
    communities: Iterable[Community[Any]],
    has_parents: bool,
    profiles: Profiles | None,
    annotations: ById | None,
    confidence: Confidences | None,
) -> Iterator[bytes]:
    arrow, parquet = (extra(name, "Parquet") for name in ("pyarrow", "pyarrow.parquet"))
    types = {"community": arrow.int64(), "node": arrow.string(), "home": arrow.bool_(), "parent": arrow.int64()}
    columns = membership_columns(communities, has_parents)
    measures, by_id = profiles or Profiles((), {})
    for name in measures:
        columns[name] = [by_id[community][name] for community in columns["community"]]
        types[name] = arrow.int64() if is_count(name) else arrow.float64()
    if annotations:
        found = [annotations.get(community, NO_ANNOTATION) for community in columns["community"]]
        columns |= {"name": [each.name for each in found], "tags": [each.tags for each in found]}
        types |= {"name": arrow.string(), "tags": arrow.list_(arrow.string())}
    if confidence is not None:
        rows = zip(columns["node"], columns["home"], strict=True)
        columns["confidence"] = [confidence[node] if is_home else None for node, is_home in rows]
        types["confidence"] = arrow.float64()
    schema = arrow.schema([(name, types[name]) for name in columns])
    parquet.write_table(arrow.table(columns, schema), file := io.BytesIO())
    yield file.getvalue()


def _graph_file(
    format_name: str,
    communities: Iterable[Community[Any]],
    edges: Edges,
    annotations: ById,
    confidence: Confidences | None,
) -> Iterator[bytes]:
    graph = as_networkx(edges(), communities)
    for node, attributes in graph.nodes(data=True):
        if _NOT_IN_XML.search(node):
            raise ServiceError(f"XML cannot hold the control character in the id {quoted(node)}: write CSV or Parquet")
        ids = attributes["communities"]  # neither format has lists
        attributes.update(label=node, communities=" ".join(map(str, ids)), shared=len(ids) > 1)
        cells = zip(("community_name", "community_tags"), cells_of(annotations.get(ids[0], NO_ANNOTATION)), strict=True)
        attributes.update((key, text) for key, text in cells if text)
        if confidence is not None:
            attributes["confidence"] = confidence[node]
    getattr(extra("networkx", format_name), f"write_{format_name}")(graph, file := io.BytesIO())
    yield file.getvalue()
