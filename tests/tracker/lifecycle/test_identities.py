"""An id means one group, a group that comes back is known, and notable changes are no noise."""

import pickle
import random
from itertools import combinations
from statistics import mean

import numpy as np
import pytest

from tests.support import greene
from tests.support.seeds import SEEDS, assert_floors, mostly_soak
from tracker import Tracker

DAY = 86400


def live_through(days, seed=0, links=7, **settings):
    """Each day is a list of groups, whose members meet at random. A few meetings are with anyone."""
    rng, tracker = random.Random(seed), Tracker(**({"window": DAY} | settings))
    homes = []
    for day, groups in enumerate(days):
        everyone = [member for group in groups for member in group]
        pairs = [(member, rng.choice(group)) for group in groups for member in group for _ in range(links)]
        pairs += [(member, rng.choice(everyone)) for member in everyone]
        rng.shuffle(pairs)
        src, dst = np.array(pairs).T
        tracker.apply({"src": src, "dst": dst, "ts": DAY * (day + np.arange(len(pairs)) / len(pairs))})
        homes.append([main_home(tracker, groups[0])])
    return tracker, homes


def main_home(tracker, group):
    homes = [home for member in group for home in tracker.communities_of(member)[:1]]
    return max(homes, key=homes.count)


def people(first, count):
    return list(range(first, first + count))


BYSTANDERS = [people(1000 + 100 * number, 30) for number in range(12)]


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("movers", [3, 8])
def test_an_id_does_not_pass_to_strangers_through_a_few_who_move_on(seed, movers):
    old, new = people(0, 30), people(30 - movers, 30)
    tracker, homes = live_through([[old, *BYSTANDERS]] * 2 + [[new, *BYSTANDERS]] * 2, seed)
    before, after = homes[1][0], homes[3][0]
    told = [(each["type"], each["community"], each["returns"]) for each in tracker.changes()]
    assert before != after
    assert ("death", before, None) in told and ("birth", after, None) in told


@pytest.mark.parametrize("settings", [{}, {"window": None, "half_life": DAY / 2}])
def test_a_gradual_turnover_is_one_community(settings):
    _, homes = live_through([[people(7 * day, 28), *BYSTANDERS] for day in range(12)], **settings)
    assert len({each[0] for each in homes}) == 1


def test_a_group_that_comes_back_is_born_with_its_former_id_also_after_a_save(tmp_path):
    group = people(0, 30)
    tracker, homes = live_through([[group, *BYSTANDERS]] * 2 + [BYSTANDERS] * 3)
    assert tracker.communities_of(0) == []
    tracker.save(tmp_path / "state")
    tracker = Tracker.load(tmp_path / "state")
    seen = tracker.changes()[-1]["seq"]
    tracker.apply(combinations(group, 2))
    births = [each for each in tracker.changes(seen) if each["type"] == "birth"]
    assert births[0]["returns"] == homes[1][0] != births[0]["community"]


@pytest.mark.parametrize(("size", "grown"), [(8, 8), (12, 20), (30, 55)])
@pytest.mark.parametrize("seed", range(4))
def test_a_group_that_comes_back_is_known_however_it_has_grown(size, grown, seed):
    days = [[people(0, size), *BYSTANDERS]] * 2 + [BYSTANDERS] * 2 + [[people(0, grown), *BYSTANDERS]] * 2
    tracker, homes = live_through(days, seed)
    births = {each["community"]: each["returns"] for each in tracker.changes() if each["type"] == "birth"}
    assert births[homes[-1][0]] == homes[1][0]


def test_without_times_too():
    tracker = Tracker()
    tracker.apply(combinations(range(8), 2))
    (former,) = tracker.communities_of(0)
    for node in reversed(range(8)):
        tracker.delete_node(node)
    tracker = pickle.loads(pickle.dumps(tracker))
    tracker.apply(combinations(range(8), 2))
    assert [each["returns"] for each in tracker.changes() if each["type"] == "birth"] == [None, former]


@pytest.mark.slow
def test_the_memory_of_quiet_groups_is_bounded(tmp_path):
    def remembered(groups):
        tracker = Tracker()
        for number in range(groups):
            members = people(10 * number, 6)
            tracker.apply(combinations(members, 2))
            tracker.apply({"op": "delete_node", "src": member} for member in members)
        return len(tracker._graph.state().arrays["dormant_members"])

    assert 1000 < remembered(1500) == remembered(3000)


@pytest.mark.parametrize("seed", range(3))
def test_planted_changes_are_notable(seed):
    one, other, whole, quiet, new = (people(100 * number, 30) for number in range(5))
    before, after = [one, other, whole, quiet], [one + other, whole[:15], whole[15:], new]
    tracker, _ = live_through([before + BYSTANDERS] * 2 + [after + BYSTANDERS] * 2, seed, links=10)
    assert {each["type"] for each in tracker.changes() if each["notable"]} >= {"birth", "death", "merge", "split"}


def test_sparse_groups_that_stand_still_give_changes_and_next_to_none_notable():
    changes = live_through([BYSTANDERS] * 36, links=2)[0].changes()
    assert len(changes) > 100
    assert sum(each["notable"] for each in changes) <= len(changes) / 50


FLOORS = {"greene-birthdeath": (0.88, 0.83), "greene-mergesplit": (0.91, 0.85), "greene-hide": (0.99, 0.98)}


@pytest.mark.published
@pytest.mark.parametrize("name", mostly_soak(greene.SETS, "greene-mergesplit"))
def test_the_changes_that_greenes_generator_planted(name):
    runs = [greene.matched(name, seed) for seed in SEEDS]
    assert_floors((len(pairs) / (len(pairs) + max(map(len, wrong))) for pairs, *wrong in runs), *FLOORS[name])
    assert_floors((mean(found.record["notable"] for _, found in pairs) for pairs, *_ in runs), 0.95, 0.9)
