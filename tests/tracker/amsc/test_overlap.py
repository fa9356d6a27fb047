"""Shared members: real ones are found, and a group made mostly of them is kept."""

import random
from itertools import combinations

from tests.support.streams import communities, tracked
from tracker import Tracker
from tracker.amsc.overlap import HUB_DEGREE
from tracker.events.model import Event, Op


def cliques(count, size):
    return [[f"{group}-{member}" for member in range(size)] for group in range(count)]


def test_a_few_links_into_another_group_make_no_guest_and_as_many_as_at_home_do():
    groups = cliques(30, 10)
    tracker = Tracker()
    tracker.apply(pair for group in groups for pair in combinations(group, 2))
    tracker.apply(("0-0", other) for other in groups[1][:3])
    tracker.apply(("2-0", other) for other in groups[3][:7])
    assert [node for community in tracker.communities() for node in community.shared] == ["2-0"]


def test_a_group_whose_members_nearly_all_have_another_is_found():
    groups = cliques(40, 10)
    hidden = ["own-1", "own-2", *(group[0] for group in groups[:9])]
    found = 0
    for seed in range(10):
        pairs = [pair for group in [*groups, hidden] for pair in combinations(group, 2)]
        random.Random(seed).shuffle(pairs)
        found += set(hidden) in [set(each) for each in communities(tracked(Event(Op.ADD, *pair) for pair in pairs))]
    assert found >= 9


def test_a_query_beside_a_hub_does_not_read_its_row_and_agrees_with_the_whole():
    rng, groups = random.Random(0), cliques(8, 9)
    members = [member for group in groups for member in group]
    pairs = [pair for group in groups for pair in combinations(group, 2)]
    pairs += [rng.sample(members, 2) for _ in range(150)]
    pairs += [(groups[0][0], node) for node in groups[1]]
    pairs += [(hub, node) for hub in "gh" for node in [*rng.sample(members, 40), *range(50 * HUB_DEGREE)]]
    graph = tracked(Event(Op.ADD, str(src), str(dst)) for src, dst in pairs)
    cover = communities(graph)
    assert any(each.shared for each in cover)
    for node in [*members, "7", "g"]:
        assert set(graph.communities_of(node)) == {each.id for each in cover if node in each.members}
    assert graph.surroundings("7").rows.node_count == 3
