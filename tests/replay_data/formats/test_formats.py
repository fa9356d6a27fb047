"""One graph, written by each format's own library, reads back the same."""

import gzip
import io
import json
import sys
from datetime import UTC, datetime

import networkx as nx
import numpy as np
import openpyxl
import polars as pl
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from replay_data.errors import SourceError
from tests.support.reading import read

GRAPH = nx.Graph()
GRAPH.add_weighted_edges_from([("ann", "bob", 2.0), ("bob", "Zoë", 0.5), ("Zoë", "ann", 3.0), ("ann", "007", 1.0)])
EDGES = "007-ann:1 Zoë-ann:3 Zoë-bob:0.5 ann-bob:2"
FRAME, MATRIX = nx.to_pandas_edgelist(GRAPH), nx.to_pandas_adjacency(GRAPH)


def written(write):
    write(file := io.BytesIO())
    return file.getvalue()


def workbook(**sheets):
    book = openpyxl.Workbook()
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    return written(book.save)


def parquet(**columns):
    return written(lambda file: pq.write_table(pa.table(columns), file))


FORMS = {
    **{
        name: written(lambda file, name=name: getattr(nx, f"write_{name}")(GRAPH, file))
        for name in ("graphml", "gexf", "gml", "pajek", "edgelist")
    },
    "GEXF 1.3": written(lambda file: nx.write_gexf(GRAPH, file, version="1.3")),
    "GraphML in UTF-16": written(lambda file: nx.write_graphml(GRAPH, file, encoding="utf-16")),
    "an edge list with commas": written(lambda file: nx.write_edgelist(GRAPH, file, delimiter=",")),
    "node-link": json.dumps(nx.node_link_data(GRAPH, edges="links")),
    "node-link, indented": json.dumps(nx.node_link_data(GRAPH, edges="edges"), indent=1),
    "Cytoscape": json.dumps(nx.cytoscape_data(GRAPH)),
    "D3 by place": json.dumps(
        {
            "nodes": [{"name": name} for name in GRAPH],
            "links": [
                {"source": list(GRAPH).index(a), "target": list(GRAPH).index(b), "value": weight}
                for a, b, weight in GRAPH.edges(data="weight")
            ],
        }
    ),
    "a list of lists": json.dumps(FRAME.to_numpy().tolist()),
    "Parquet of pandas": written(FRAME.to_parquet),
    "Parquet of polars": written(pl.from_pandas(FRAME).write_parquet),
    "packed Parquet": gzip.compress(written(FRAME.astype({"source": "category"}).to_parquet)),
    "Excel": written(FRAME.to_excel),
    "a matrix": MATRIX.to_csv(),
    "a matrix with a corner": MATRIX.to_csv(index_label="name", sep=";", decimal=","),
    "a matrix of R": MATRIX.to_csv(index_label=False, sep=" "),
    "a matrix without names of rows": MATRIX.to_csv(index=False),
    "a matrix under two headers": ",people,,,more\n" + MATRIX.to_csv(),
    "half a matrix": MATRIX.where(np.tri(4, dtype=bool)).to_csv(),
    "a matrix in another order": MATRIX.iloc[::-1].to_csv(),
    "a matrix in Excel": written(MATRIX.to_excel),
}


@pytest.mark.parametrize("form", FORMS)
def test_a_format_gives_the_graph(tmp_path, form):
    assert read(tmp_path, FORMS[form]).edges == EDGES


@pytest.mark.parametrize("form", FORMS)
def test_a_damaged_file_gives_events_or_a_clear_error(tmp_path, form):
    content = FORMS[form].encode() if isinstance(FORMS[form], str) else FORMS[form]
    for cut in np.random.default_rng(0).integers(0, len(content), 6):
        for damaged in (content[:cut], content[:cut] + content[cut + 3 :]):
            try:
                assert all(event.src and event.dst for event in read(tmp_path, damaged).events)
            except SourceError as error:
                assert str(error).startswith(str(tmp_path))


@pytest.mark.parametrize(
    ("content", "edges"),
    [
        ("0 2 1\n2 0 0\n1 0 0\n", "0-1:2 0-2:1"),
        (",a,b,c\na,0,2,0\nb,1,0,0\nc,4,0,0\n", "a-b:3 a-c:4"),
        (",gala,fair\nann,1,0\nbob,1,2\n", "ann-gala:1 bob-fair:2 bob-gala:1"),
        ("*Vertices 3\n*Arcs\n1 2 2\n2 1 1\n*Edgeslist\n3 1 2\n", "1-2:3 1-3:1 2-3:1"),
        ('*vertices 2\n1 "Ann Lee" 0.1 0.2\n2 bob\n*Matrix\n0 4\n4 0\n', "Ann Lee-bob:4"),
        (
            'Creator "x"\ngraph\n[ node [ id 1 ] node [ id 2 ]' + " edge [ source 1 target 2 value 2 ]" * 2 + " ]",
            "1-2:4",
        ),
        ("a b {}\nb c {'color': 'red', 'weight': np.float64(2.5)}\n", "a-b:1 b-c:2.5"),
        ('{"src": "a", "dst": "b", "links": [{"rel": "self"}]}\n' * 2, "a-b:2"),
    ],
)
def test_variants_of_the_formats(tmp_path, content, edges):
    assert read(tmp_path, content).edges == edges


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (MATRIX.to_csv().replace("0.5", "#DIV/0!", 1), "'#DIV/0!' is not a number"),
        (MATRIX.assign(total=MATRIX.sum()).to_csv(), "but not 'total'"),
        (MATRIX.rename(columns=str.upper).to_csv(), "--fold-ids"),
    ],
    ids=["cell", "total", "case"],
)
def test_a_flaw_does_not_turn_a_matrix_into_a_list_of_edges(tmp_path, content, message):
    with pytest.raises(SourceError, match=message):
        read(tmp_path, content)


def test_a_lone_row_of_numbers_stops_with_advice(tmp_path):
    with pytest.raises(SourceError, match="--columns"):
        read(tmp_path, "1 2 3 4 5 6 7\n")


def test_parquet_keeps_its_types_and_nesting(tmp_path):
    moment = datetime(2024, 3, 1, 12, 30, 0, 250_000, UTC)
    content = parquet(
        payer=[{"id": 2**60}, {"id": 7}],
        to=[["#a", "b, c"], []],
        vector=[[0.5], [1.5]],
        paid=pa.array([moment, moment], pa.timestamp("ns", "Asia/Tokyo")),
    )
    found = read(tmp_path, content, "--fields src=payer.id")
    assert [event[1:5] for event in found.events] == [(str(2**60), to, 1, moment.timestamp()) for to in ("#a", "b, c")]
    assert found.summary.dropped == {"an empty list": 1}
    with pytest.raises(SourceError, match="row 2: dst is missing"):
        read(tmp_path, parquet(src=[1.0, 2.0, 3.0], dst=[2.0, None, 1.0]))


def test_a_workbook_is_read_from_its_sheet_of_edges(tmp_path):
    edges = [[], ["Calls"], ["From", "To", "Date"], [7, "007", datetime(2024, 3, 1, 12)]]
    assert read(tmp_path, workbook(people=[["id", "name"]], calls=edges)).events[0][1:5] == ("7", "007", 1, 1709294400)
    both = workbook(march=edges, april=[["from", "to"], ["a", "b"]])
    with pytest.raises(SourceError, match="--sheet: 'march', 'april'"):
        read(tmp_path, both)
    assert read(tmp_path, both, "--sheet april").edges == "a-b:1"


@pytest.mark.parametrize(
    ("content", "name"),
    [
        ("digraph G {\n a -> b;\n}\n", "DOT"),
        ('<?xml version="1.0"?>\n<edges>\n<edge from="a" to="b"/>\n</edges>', "XML"),
        ("nodedef>name VARCHAR,label VARCHAR\na,b\n", "GDF"),
        ("c made by hand\np edge 2 1\ne 1 2\n", "DIMACS"),
        ("1 Ann\n2 Bob\n#\n1 2\n", "Trivial Graph"),
        (FORMS["graphml"][:-30], "GraphML, but it cannot be read"),
    ],
    ids=["DOT", "XML", "GDF", "DIMACS", "TGF", "GraphML"],
)
def test_what_is_not_read_is_refused_by_name(tmp_path, content, name):
    with pytest.raises(SourceError, match=name):
        read(tmp_path, content, "--skip-bad-rows")


@pytest.mark.parametrize(
    ("form", "module"), [("Parquet of pandas", "pyarrow"), ("Excel", "python_calamine"), ("gml", "networkx")]
)
def test_a_missing_extra_gives_its_command(tmp_path, monkeypatch, form, module):
    monkeypatch.setitem(sys.modules, module, None)
    with pytest.raises(SourceError, match=f"pip install {module.replace('_', '-')}"):
        read(tmp_path, FORMS[form])
