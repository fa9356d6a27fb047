"""What numpy, networkx and igraph give goes in, and what comes out suits them."""

import io

import igraph
import networkx as nx
import numpy as np
import pytest

from tracker import Tracker, modularity

KARATE = nx.karate_club_graph()


def tracking(events):
    tracker = Tracker()
    tracker.apply(events)
    return tracker


@pytest.mark.parametrize(
    "graph", [KARATE, KARATE.edges(data=True), nx.MultiGraph(KARATE), igraph.Graph.from_networkx(KARATE)]
)
def test_a_graph_is_read_with_its_weights(graph):
    assert tracking(graph).edges() == tracking(KARATE.edges(data="weight")).edges()


def test_names_and_times_are_taken_from_a_graph():
    tracker = Tracker(window="1d")
    tracker.apply(igraph.Graph.TupleList([("a", "b", "2024-03-01"), ("b", "c", "2024-03-09")], edge_attrs=["date"]))
    assert tracker.edges() == [("b", "c", 1)]


@pytest.mark.parametrize("unit", ["D", "s", "ns"])
def test_one_time_of_numpy_is_read_as_a_column_of_them_is(unit):
    tracker = Tracker(window="1d")
    tracker.add("a", "b", ts=np.datetime64("2024-03-01", unit))
    tracker.add("b", "c", ts="2024-03-01T12:00")
    tracker.add("c", "d", ts=np.datetime64("2024-03-02T06:00"))
    assert [edge[:2] for edge in sorted(tracker.edges())] == [("b", "c"), ("c", "d")]


@pytest.mark.parametrize("write", [nx.write_gexf, nx.write_graphml])
def test_the_documented_way_to_a_graph_file(write):
    graph = tracking(KARATE).to_networkx()
    nx.set_node_attributes(graph, {node: str(ids) for node, ids in graph.nodes(data="communities")}, "communities")
    write(graph, file := io.BytesIO())
    assert b"communities" in file.getvalue()


def test_modularity_by_damped_and_by_given_weights():
    tracker = tracking(KARATE)
    assert modularity(tracker.to_networkx(), tracker) == pytest.approx(modularity(KARATE, tracker.communities()))
    assert modularity(tracker) != pytest.approx(modularity(KARATE, tracker.communities()))


def test_nodes_that_share_a_name_go_by_their_numbers():
    assert len(tracking(igraph.Graph([(0, 1), (1, 2)], vertex_attrs={"name": list("aba")})).edges()) == 2
