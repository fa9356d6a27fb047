"""Profiles and cursors, beside what the members and edges say."""

import pickle
import random
from collections import Counter

import numpy as np
import pytest

from tests.support.moves import fed
from tests.support.streams import scenario
from tracker import Tracker
from tracker.lifecycle import recent_moves
from tracker.settings import LEVELS

DAY = 86400


def homes(tracker, level="community"):
    return {each.id: frozenset(each.members) - set(each.shared) for each in tracker.communities(level=level)}


def in_steps(seed, count=500):
    """A tracker after each few events. Now and then it is saved and loaded."""
    events, settings = scenario(seed, count)
    rng, tracker = random.Random(seed), Tracker(**settings, levels=True, max_size=[None, 4][seed % 2])
    while events:
        step = rng.choice([1, 1, 3, 10, 60])
        tracker.apply(events[:step])
        events, tracker = events[step:], pickle.loads(pickle.dumps(tracker)) if rng.random() < 0.2 else tracker
        yield tracker


@pytest.mark.parametrize("seed", range(20))
def test_the_sums_are_those_of_the_edges(seed):
    watched = set()
    for number, tracker in enumerate(in_steps(seed)):
        if number % 7 == 0:
            tracker.watch(watched := {f"n{node}" for node in range(number % 5, 45, 3)})
        graph, edges = tracker.snapshot(), tracker.edges()
        names = np.array(list(graph.names), object)
        for level in LEVELS:
            found, groups = tracker.profiles(level=level), homes(tracker, level)
            assert found["community"] == list(groups)
            assert found["parent"] == [each.parent for each in tracker.communities(level=level)]
            for place, members in enumerate(groups.values()):
                inner = [weight for *ends, weight in edges if members.issuperset(ends)]
                is_member = np.array([name in members for name in names])
                volume, rest = graph.strengths[is_member].sum(), graph.strengths[~is_member].sum()
                leaving = graph.weights[is_member[graph.sources] & ~is_member[graph.neighbours]].sum()
                expected = {
                    "size": len(members),
                    "tightness": len(inner) / len(members),
                    "density": 2 * len(inner) / max(len(members) * (len(members) - 1), 1),
                    "weight": sum(inner),
                    "watched": len(members & watched),
                    "conductance": min(leaving / min(volume, rest), 1) if leaving > 1e-12 * volume else 0,
                }
                assert {name: found[name][place] for name in expected} == pytest.approx(expected, rel=1e-4, abs=1e-9)


@pytest.mark.slow
def test_updated_has_every_group_that_differs_and_few_others():
    counts = Counter()
    for seed in range(30):
        rng, earlier = random.Random(seed), []
        for tracker in in_steps(seed):
            now = {level: homes(tracker, level) for level in LEVELS}
            earlier.append((tracker.version, now))
            assert tracker.updated(tracker.version) == [] and tracker.updated() == list(now["community"])
            for version, then in [*earlier[-2:], rng.choice(earlier)]:
                for level, groups in now.items():
                    differing = {id for id in {*groups, *then[level]} if groups.get(id) != then[level].get(id)}
                    found = tracker.updated(after=version, level=level)
                    assert differing <= set(found)
                    counts.update(differing=len(differing), found=len(found))
    print(counts)
    assert 10_000 < counts["found"] <= 1.02 * counts["differing"]


@pytest.mark.parametrize("seed", range(6))
def test_moves_lead_from_a_version_or_a_seq_to_the_present(seed):
    earlier = [(0, 0, {})]
    for tracker in in_steps(seed):
        table = {node: id for id, members in homes(tracker).items() for node in members}
        version, seq, then = random.Random(len(earlier)).choice(earlier)
        assert tracker.moves(after=version) == tracker.moves(after=seq)
        assert fed(tracker.moves(after=version), dict(then)) == table
        earlier.append((tracker.version, len(tracker.moves()), table))


def test_a_cursor_that_cannot_be_answered_in_full_is_refused(monkeypatch):
    monkeypatch.setattr(recent_moves, "KEPT_MOVES", 50)
    tracker = Tracker(window=1)
    tracker.add("a", "b", ts=0)
    cursor, steps = tracker.version, np.arange(1, 100_100)
    tracker.apply({"src": steps, "dst": -steps, "ts": steps})
    for ask in (tracker.updated, tracker.moves):
        for after, cause in ((cursor, "too old"), (tracker.version + 1, "none of this")):
            with pytest.raises(ValueError, match=cause):
                ask(after=after)
    assert (len(tracker.moves(after=tracker.version - 50)), len(tracker.updated(after=tracker.version - 400))) == (
        50,
        2,
    )


def test_age_and_growth_go_by_event_time():
    tracker = Tracker()
    for leaf, day in enumerate([0, 0, 1.5, 2.2, 2.4]):
        tracker.add("hub", leaf, ts=day * DAY)
    assert [tracker.profiles()[name] for name in ("size", "age", "growth")] == [[6], [2.4 * DAY], [3]]
    for day, growth in ((3.5, 2), (4.5, 0)):
        tracker.add("x", "y", ts=day * DAY)
        assert tracker.profiles(where="age > 2d")["growth"] == [growth]


def test_the_top_is_the_start_of_the_whole_order():
    tracker = Tracker()
    tracker.apply((f"hub {hub}", f"{hub}.{leaf}") for hub in range(60) for leaf in range(1 + hub * 7 % 5))
    for sort, sign in (("size", -1), ("size:asc", 1)):
        whole = tracker.profiles(sort=sort, where="size != 3")
        rows = [(sign * size, id) for size, id in zip(whole["size"], whole["community"], strict=True)]
        assert rows == sorted(rows) and len(rows) == 48
        for top in (0, 1, 12, 13, 100):
            assert tracker.profiles(sort=sort, where="size != 3", top=top)["community"] == whole["community"][:top]
    with pytest.raises(ValueError, match="write one of community, parent"):
        tracker.profiles(sort="colour")
