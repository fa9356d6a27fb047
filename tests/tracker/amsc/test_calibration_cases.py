"""Each case of the paper's algorithms 3 to 5, inside a larger graph, as docs/amsc.md tells it."""

from itertools import combinations, product

import pytest

from tracker import Tracker


def clique(nodes, weight=1):
    return [(one, other, weight) for one, other in combinations(nodes, 2)]


class Scene:
    """Nodes of one letter, beside a ring of cliques."""

    def __init__(self, cliques, edges):
        self.tracker = Tracker()
        for number in range(cliques):
            self.tracker.apply(clique(f"{number}.{place}" for place in range(6)))
            self.tracker.add(f"{number}.0", f"{(number + 1) % cliques}.1")
        self.tracker.apply(edges)

    def __getattr__(self, name):
        return getattr(self.tracker, name)

    def homes(self):
        return self._of_letters({*each.members} - {*each.shared} for each in self.communities())

    def groups(self):
        return self._of_letters(each.members for each in self.communities())

    @staticmethod
    def _of_letters(groups):
        return sorted(text for each in groups if "." not in (text := "".join(sorted(each))))


@pytest.fixture(params=[10, 100])
def scene(request):
    return lambda *parts: Scene(request.param, [edge for part in parts for edge in part])


def test_3_1_a_reweight_that_flips_no_tendency_moves_nobody(scene):
    graph = scene(clique("abcd", 3), clique("wxyz", 3), [("l", "a", 8), ("l", "w", 2)])
    version = graph.version
    graph.reweight("l", "w", 3)
    assert graph.version == version and graph.homes() == ["abcdl", "wxyz"]


def test_3_2_a_leaf_follows_the_link_that_has_become_stable(scene):
    graph = scene(clique("abcd", 3), clique("wxyz", 3), [("l", "a", 4), ("l", "w", 2)])
    graph.reweight("l", "w", 8)
    assert graph.homes() == ["abcd", "lwxyz"]


def test_3_2_and_5_2_a_lost_stable_link_releases_nothing_by_itself(scene):
    graph = scene(clique("abcdefgh"), [("a", "b", 5), ("c", "d", 5)])
    version = graph.version
    graph.reweight("a", "b", 1)
    graph.delete("c", "d")
    assert graph.version == version and graph.homes() == ["abcdefgh"]


def test_4_a_new_node_joins_its_neighbour_and_two_new_ones_are_a_pair(scene):
    assert scene(clique("abcd"), [("n", "a"), ("x", "y")]).homes() == ["abcdn", "xy"]


def test_4_1_the_seed_of_a_new_stable_link_founds_a_community_only_if_modularity_rises(scene):
    graph = scene(clique("abcde"), clique("vwxyz"), [("l", "a"), ("m", "v"), ("n", "l"), ("n", "m")])
    graph.apply([("a", "b", 2), ("l", "m", 9), ("l", "n", 5), ("m", "n", 5)])
    assert graph.homes() == ["abcde", "lmn", "vwxyz"]


def test_4_2_a_star_whose_leaves_bond_splits_if_the_groups_are_more_than_triangles(scene):
    small = scene(product("h", "abcxyz"), clique("abc", 5), clique("xyz", 5))
    assert small.homes() == ["abchxyz"]
    large = scene(product("h", "abcdevwxyz"), clique("abcde", 5), clique("vwxyz", 5))
    assert large.groups() == ["abcdeh", "hvwxyz"]


def test_4_3_a_node_that_closes_a_triangle_becomes_a_shared_member_if_it_is_pulled_enough(scene):
    graph = scene(clique("abcde"), clique("vwxyz"), product("l", "abc"), [("l", "v")])
    assert graph.groups() == ["abcdel", "vwxyz"]
    graph.add("l", "w")
    assert (graph.homes(), graph.groups()) == (["abcdel", "vwxyz"], ["abcdel", "lvwxyz"])


def test_5_1_an_edge_that_stood_alone_takes_its_community_with_it(scene):
    graph = scene(clique("abc"), [("x", "y")])
    graph.delete("x", "y")
    assert graph.homes() == ["abc"]


def test_5_2_a_community_splits_at_once_when_its_last_inner_path_goes(scene):
    graph = scene(clique("abcd"), [("a", "x"), ("x", "y"), ("y", "z")])
    graph.delete("a", "x")
    assert graph.homes() == ["abcd", "xyz"]


def test_5_3_what_deletions_leave_of_a_community_joins_the_one_that_pulls_it(scene):
    graph = scene(clique("abcde"), clique("vwxyz"), [("a", "v"), ("b", "w")])
    for node in "xyz":
        graph.delete_node(node)
    assert graph.homes() == ["abcdevw"]


def test_5_4_an_end_that_loses_its_triangle_follows_its_last_neighbour(scene):
    graph = scene(clique("abcd"), clique("wxyz"), product("l", "abw"))
    graph.delete("l", "a")
    graph.delete("l", "b")
    assert graph.groups() == ["abcd", "lwxyz"]


def test_two_triangles_that_share_a_node_are_one_community(scene):
    assert scene([("a", "b", 3), ("d", "e", 3)], product("c", "abde")).homes() == ["abcde"]
