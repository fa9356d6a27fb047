"""Graph formats in the forms that their own tools write."""

import networkx as nx
import pytest

from replay_data.errors import SourceError
from tests.support.reading import read


def gexf(edges, attributes=""):
    graph = f'<graph mode="dynamic" defaultedgetype="undirected">{attributes}<nodes/><edges>{edges}</edges></graph>'
    return f'<gexf xmlns="http://gexf.net/1.3" version="1.3">{graph}</gexf>'


def weights(*values):
    listed = "".join(f'<attvalue for="weight" value="{value}" {when}/>' for value, when in values)
    declared = (
        '<attributes class="edge" mode="dynamic"><attribute id="weight" title="Weight" type="double"/></attributes>'
    )
    return gexf(f'<edge source="a" target="b"><attvalues>{listed}</attvalues></edge>', declared)


def gephi(times, weight):
    return f'Source,Target,Type,timeset,Weight\na,b,Directed,"{times}","{weight}"\n'


MOMENTS, INTERVALS = [(2, 1, None), (2, 5, None), (2, 9, None)], [(7, 1, 3), (7, 4, None)]


@pytest.mark.parametrize(
    ("content", "events"),
    [
        (gexf('<edge source="a" target="b" weight="6" timestamps="&lt;[1.0, 5.0, 9.0]&gt;"/>'), MOMENTS),
        (gexf('<edge source="a" target="b" weight="7" intervals="&lt;[1.0, 3.0]; [4.0, Infinity]&gt;"/>'), INTERVALS),
        (weights((7, 'start="1.0" end="3.0"'), (9, 'start="3.0" end="20.0"')), [(7, 1, 3), (9, 3, 20)]),
        (weights(*((2, f'timestamp="{moment}"') for moment in (1, 5, 9))), MOMENTS),
        (gephi("<[1.0, 5.0, 9.0]>", 6), MOMENTS),
        (gephi("<[1.0, 3.0]; [4.0, Infinity]>", 7), INTERVALS),
        (gephi("", "<[1.0, 2.0]; [5.0, 2.0]; [9.0, 2.0]>"), MOMENTS),
        (gephi("", "<[1.0, 3.0, 7.0]; [4.0, Infinity, 7.0]>"), INTERVALS),
        (gephi("<[2021-01-01]>", 1), [(1, 1609459200, None)]),
    ],
    ids=range(9),
)
def test_gephis_times_and_changing_weights(tmp_path, content, events):
    assert [(each.weight, each.ts, each.until) for each in read(tmp_path, content).events] == events


@pytest.mark.parametrize(
    ("content", "edges"),
    [
        (gexf('<edge source="a" target="b" type="directed"/><edge source="b" target="c"/>'), "a-b:1 b-c:1"),
        (gexf('<edge source="a" target="b"/>').replace("gexf.net/1.3", "example.org"), "a-b:1"),
        ("*Vertices 3\n*Matrix :1\n0 1 0\n1 0 0\n0 0 0\n*Matrix :2\n0 0 0\n0 0 2\n0 2 0\n", "1-2:1 2-3:2"),
        ("*Vertices 3\n*Bipartite 3\n1 3 5\n2 3 2\n", "1-3:5 2-3:2"),
        ("*Vertices 5 2\n*Matrix\n1 0 2\n0 3 0\n", "1-3:1 1-5:2 2-4:3"),
        ("% made up\n4 2 011\n9 2 5\n9 1 5 3 7\n9 2 7\n9\n", "1-2:5 2-3:7"),
        ("3 2\n2 1\n3 1\n", "1-2:1 1-3:1 2-3:1"),  # no METIS
    ],
    ids=range(7),
)
def test_further_forms(tmp_path, content, edges):
    assert read(tmp_path, content).edges == edges


@pytest.mark.parametrize("seed", range(5))
def test_metis_is_told_from_a_list_of_edges(tmp_path, seed):
    graph = nx.convert_node_labels_to_integers(nx.gnm_random_graph(10 + 900 * seed, 15 + 6000 * seed, seed), 1)
    lines = [f"{len(graph)} {graph.size()}", *(" ".join(map(str, graph[node])) for node in graph)]
    listed = "\n".join(nx.generate_edgelist(graph, data=False))
    assert read(tmp_path, "\n".join(lines) + "\n").edges == read(tmp_path, listed).edges
    assert len(read(tmp_path, listed).events) == graph.size()


@pytest.mark.parametrize(
    ("content", "name"),
    [
        ("FN An export\nVR 1.0\nPT J\nAU Ash, A\n   Elm, E\nER\n", "Web of Science"),
        ("TY  - JOUR\nAU  - Ash, A\nER  - \n", "RIS"),
        ("PMID- 1\nAU  - Ash A\n", "PubMed"),
        ("% notes\n@article{ash,\n  author = {Ash, A and Elm, E},\n}\n", "BibTeX"),
    ],
)
def test_a_bibliography_is_refused_by_name_with_the_export_to_ask_for(tmp_path, content, name):
    with pytest.raises(SourceError, match=f"{name}.*CSV"):
        read(tmp_path, content)
