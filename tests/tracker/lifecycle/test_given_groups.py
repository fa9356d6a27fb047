"""A tracker that starts from groups which a user has."""

import random
import warnings

import graspologic_native
import networkx
import pandas as pd
import polars as pl
import pytest

from tests.support.graphs import clique
from tests.support.peers import as_igraph, leiden
from tests.support.seeds import mostly_soak
from tests.support.streams import random_events, tracked
from tests.support.timelines import events_of
from tests.tracker.levels.test_level_invariants import assert_sound
from tracker import Tracker

EDGES = [*clique("abcde"), *clique("vwxyz"), ("e", "v")]
ODD = dict(zip("abcdevwxyz", [70] * 3 + [40] * 4 + [9] * 3, strict=True))


def homes_of(tracker, level="community"):
    table = tracker.memberships(level=level)
    return {
        node: id for node, id, is_home in zip(table["node"], table["community"], table["home"], strict=True) if is_home
    }


def started(groups, edges=EDGES, level="community", **settings):
    tracker = Tracker(**settings)
    tracker.apply(edges, groups=groups, level=level)
    return tracker


@pytest.mark.parametrize(
    "given",
    [
        ODD,
        {node: str(id) for node, id in ODD.items()},
        pd.Series(ODD),
        pd.DataFrame({"cluster": ODD.values(), "who": ODD.keys()}),
        pd.DataFrame({"a": ODD.keys(), "b": map(float, ODD.values())}),
        pl.DataFrame({"id": list(ODD), "age": range(10), "Community_ID": list(ODD.values())}),
    ],
)
def test_groups_stand_however_poor_and_later_ids_count_on(given):
    tracker = started(given)
    assert homes_of(tracker) == ODD
    tracker.apply(clique("klm"))
    assert tracker.communities_of("k") == [71] and ODD.items() <= homes_of(tracker).items()


def test_what_could_not_be_kept_is_told():
    groups = pd.DataFrame([*zip("abcz", [5] * 4, strict=True), ("d", 0), ("a", 6), ("q", 7), ("v", -1), ("w", "sales")])
    with pytest.warns(UserWarning) as caught:
        tracker = started(groups)
    for part in (
        "not connected, so the largest piece has the id: 5",
        "now the name: 0",
        "graph: 7",
        "'q'",
        "counts: 'a'",
    ):
        assert part in str(caught[0].message)
    homes, profiles = homes_of(tracker), tracker.profiles()
    names = dict(zip(profiles["community"], profiles["name"], strict=True))
    assert homes["a"] == homes["c"] == 5 != homes["z"] and (names[homes["d"]], names[homes["w"]]) == ("0", "sales")


def test_nodes_without_a_group_settle():
    homes = homes_of(started({"a": 7, "b": 7, "c": 7}))
    assert homes == dict.fromkeys("abcde", 7) | dict.fromkeys("vwxyz", 8)


@pytest.mark.parametrize(
    ("tracker", "arguments", "message"),
    [
        (lambda: started(ODD), {"groups": ODD}, "empty graph"),
        (Tracker, {"groups": ODD, "level": "circle"}, "levels=True"),
        (Tracker, {"groups": ODD, "level": "region"}, "not regions"),
        (Tracker, {"groups": {"a": "two\nlines"}}, "row 0 of the groups"),
        (Tracker, {"groups": pd.DataFrame({"a": [1], "b": [1], "c": [1]})}, "node and group"),
    ],
)
def test_a_refusal_changes_nothing(tracker, arguments, message):
    tracker = tracker()
    before = tracker.edges()
    with pytest.raises(ValueError, match=message):
        tracker.apply(EDGES, **arguments)
    assert tracker.edges() == before


def test_the_memberships_of_one_tracker_start_another():
    frame = pd.DataFrame([(user, item) for user in range(12) for item in range(12) if user // 4 == item // 4])
    first, second = Tracker(), Tracker()
    first.apply(frame, two_sided=True)
    second.apply(frame, two_sided=True, groups=first.memberships())
    assert second.communities() == first.communities()


@pytest.mark.parametrize("level", ["community", "circle"])
@pytest.mark.parametrize("seed", range(15))
def test_any_groups_leave_a_sound_tracker_that_keeps_the_sound_ones(level, seed):
    rng, events = random.Random(seed), random_events(seed, 1500, 120, groups=8, hubs=seed % 2)
    edges = tracked(events[:1000]).edges()
    graph, limit = networkx.Graph(edge[:2] for edge in edges), 12 if level == "circle" else 999
    groups = {node: 1 + int(node[1:]) % 8 + 8 * rng.randrange(1 + seed % 3) for node in graph if rng.random() < 0.9}
    with warnings.catch_warnings(action="ignore"):
        tracker = started(groups, edges, level, max_size=12)
    homes = homes_of(tracker, level)
    for id, members in networkx.utils.groups(groups).items():
        if len(members) <= limit and networkx.is_connected(graph.subgraph(members)):
            assert {node for node in groups if homes[node] == id} == members
    assert_sound(tracker._graph)
    tracker.apply(events[1000:])
    assert_sound(pickled := type(tracker._graph).from_state(tracker._graph.state()))
    assert pickled.stats() == tracker._graph.stats()


@pytest.mark.published
@pytest.mark.parametrize("level", mostly_soak(["community", "circle"], "circle"))
def test_a_clustering_of_arxiv_outlasts_a_hundredth_more(level):
    events = events_of("arXiv")
    live = tracked(events[: (cut := len(events) * 100 // 101)])
    snapshot, edges = live.view().snapshot, live.edges()
    if level == "circle":
        found = graspologic_native.hierarchical_leiden(edges, max_cluster_size=51, seed=1)
        groups = {each.node: 1 + each.cluster for each in found if each.is_final_cluster}
    else:
        groups = {node: 1 + id for node, id in zip(snapshot.names, leiden(as_igraph(snapshot)), strict=True)}
    with warnings.catch_warnings(action="ignore"):
        tracker = started(groups, edges, level, max_size=50)
    graph, homes = networkx.Graph(edge[:2] for edge in edges), networkx.utils.groups(homes_of(tracker, level))
    for id, members in networkx.utils.groups(groups).items():
        is_sound = networkx.is_connected(graph.subgraph(members)) and (level == "community" or len(members) <= 50)
        assert not is_sound or members == homes[id]
    tracker.apply(events[cut:])
    homes = homes_of(tracker, level)
    assert sum(homes[node] == id for node, id in groups.items()) >= 0.95 * len(groups)


def test_lists_of_members_are_not_taken_for_columns():
    with pytest.raises(ValueError, match="lists of members"):
        Tracker().apply([("a", "b"), ("c", "d")], groups={"red": ["a", "b"], "blue": ["c", "d"]})
