"""The cases that the AMSC paper works through."""

from itertools import combinations

from tests.support import reference
from tracker import Tracker


def groups(tracker):
    return sorted("".join(community) for community in tracker.communities())


def clique(nodes, weight=1):
    return [(one, other, weight) for one, other in combinations(nodes, 2)]


def tracking(edges, **settings):
    tracker = Tracker(**settings)
    tracker.apply(edges)
    return tracker


def test_triangles_that_share_a_node_to_which_nobody_points_stay_apart():
    tracker = tracking([("a", "b", 3), ("d", "e", 3), *((node, "c", 1) for node in "abde")])
    assert groups(tracker) == ["abc", "cde"]


def test_a_star_is_one_community():
    assert groups(tracking(("h", leaf) for leaf in "abcdef")) == ["abcdefh"]


def test_a_star_splits_when_its_leaves_bond_in_two_groups_and_both_keep_the_hub():
    tracker = tracking(("h", leaf) for leaf in "abcdef")
    (star,) = tracker.communities()
    tracker.apply(clique("abc", 5) + clique("def", 5))
    assert groups(tracker) == ["abch", "defh"]
    assert star.id in tracker.communities_of("h")


def test_a_leaf_changes_sides_when_its_edge_into_another_community_grows_heavy():
    tracker = tracking([*clique("abcd", 3), *clique("wxyz", 3), ("l", "a", 2), ("l", "w", 1)])
    assert groups(tracker) == ["abcdl", "wxyz"]
    ids = [community.id for community in tracker.communities()]
    tracker.reweight("l", "w", 4)
    assert (tracker.communities_of("l")[0], groups(tracker)[1]) == (ids[1], "lwxyz")
    assert [community.id for community in tracker.communities()] == ids


def test_an_edge_that_outweighs_the_rest_of_a_community_makes_a_pair_of_its_own_unless_it_is_damped():
    edges = [*clique("abcd", 3), *clique("wxyz", 3), ("l", "a", 2), ("l", "w", 60)]
    assert "lw" in groups(tracking(edges, weights="linear"))
    assert "lwxyz" in groups(tracking(edges))


def test_a_node_left_with_one_neighbour_follows_it():
    tracker = tracking([*clique("abcd"), *clique("wxyz"), ("l", "a"), ("l", "b"), ("l", "w")])
    tracker.delete("l", "a")
    tracker.delete("l", "b")
    assert groups(tracker) == ["abcd", "lwxyz"]


def test_deleting_an_isolated_edge_removes_its_community():
    tracker = tracking([*clique("abc"), ("x", "y")])
    tracker.delete("y", "x")
    assert groups(tracker) == ["abc"]
    assert tracker.communities_of("x") == []


def test_deleting_a_light_bridge_splits_a_community_at_once_and_the_larger_part_keeps_the_id():
    tracker = tracking([*clique(map(str, range(30)), 100), ("0", "x", 1), ("x", "y", 0.001)])
    (whole,) = tracker.communities()
    tracker.delete("0", "x")
    assert [(len(each), each.id == whole.id) for each in tracker.communities()] == [(30, True), (2, False)]


def test_the_reference_reads_the_definitions_as_the_paper_does():
    rows = {"a": {"b": 3, "c": 1}, "b": {"a": 3, "c": 1}, "c": {"a": 1, "b": 1, "d": 5}, "d": {"c": 5}}
    assert reference.tendencies(rows) == {"a": {"b"}, "b": {"a"}, "c": {"d"}, "d": set()}
    assert reference.stable_links(rows, {"a": 1, "b": 2, "c": 3, "d": 4}) == {
        ("a", "b"): (True, {"a", "b", "c"}),
        ("b", "a"): (True, {"a", "b", "c"}),
        ("c", "a"): (False, {"a", "b", "c"}),
        ("d", "c"): (False, {"c", "d"}),
    }
