"""The columns of kinds, and moved, beside what the members and edges say."""

import pickle
import random
from collections import Counter

import pytest

from tests.support import fraud
from tests.support.streams import scenario
from tests.tracker.profiles.test_profiles import homes
from tracker import Tracker
from tracker.events.model import Event, Op
from tracker.settings import LEVELS

KINDS = ("cat", "dog")


def of_kinds(events, seed):
    """A third of the nodes has no kind. Some are merged, also into new names of another kind."""
    rng = random.Random(seed)
    for event in events:
        event = event if isinstance(event, dict) else event._asdict()
        named = {
            end: ("cat:", "dog:", "")[int(event[end][1:]) % 3] + event[end] for end in ("src", "dst") if event.get(end)
        }
        yield event | named
        if rng.random() < 0.02:
            yield Event(Op.MERGE_NODE, named["src"], f"{rng.choice(KINDS)}:n{rng.randrange(60)}")


@pytest.mark.filterwarnings("ignore:rows too old")
@pytest.mark.parametrize("seed", range(12))
def test_kinds_are_counted_as_the_edges_say(seed):
    events, settings = scenario(seed, 400)
    events, rng, tracker = list(of_kinds(events, seed)), random.Random(seed), Tracker(**settings, levels=True)
    tracker.apply([], kinds=KINDS)
    while events:
        step = rng.choice([1, 3, 10, 40])
        tracker.apply(events[:step], at_once=rng.random() < 0.2)
        events, tracker = events[step:], pickle.loads(pickle.dumps(tracker)) if rng.random() < 0.1 else tracker
        degrees = Counter(end for *ends, _ in tracker.edges() for end in ends)
        for level in LEVELS:
            found, groups = tracker.profiles(level=level), homes(tracker, level).values()
            for kind in KINDS:
                own = [[degrees[node] for node in members if node.startswith(f"{kind}:")] for members in groups]
                assert found[f"size.{kind}"] == list(map(len, own))
                assert found[f"busiest.{kind}"] == [max(each, default=0) for each in own]


@pytest.mark.parametrize("seed", range(12))
def test_moved_counts_who_came_and_went_since_the_birth(seed):
    events, _ = scenario(seed, 400)
    tracker, before, expected = Tracker(levels=True), {level: {} for level in LEVELS}, Counter()
    for number, event in enumerate(events):
        tracker.apply([event])
        tracker = pickle.loads(pickle.dumps(tracker)) if number % 97 == 0 else tracker
        for level in LEVELS:
            now = homes(tracker, level)
            expected.update({(level, id): len(now[id] ^ then) for id, then in before[level].items() if id in now})
            assert tracker.profiles(level=level)["moved"] == [expected[level, id] for id in now]
            before[level] = now
    assert expected.total() > 20


def test_kinds_name_the_nodes_and_serve_in_sorts_and_filters():
    tracker = Tracker()
    tracker.apply({"a": [*range(12), 20], "b": [*[1] * 12, 20]}, kinds=["account", "device"])
    tracker.apply([(20, 21)], kinds=("account", "device"))
    assert tracker.communities_of("device:1") == tracker.communities_of("account:1") != tracker.communities_of("1")
    assert tracker.profiles(sort="size.device")["size.device"] == [2, 1]
    assert tracker.profiles(where="busiest.device >= 10")["size.account"] == [12]


@pytest.mark.parametrize(
    ("kinds", "cause"), [(["a", "B"], "small letters"), (["a", "b", "c"], "that of dst"), (["i", "j"], "limit of 8")]
)
def test_wrong_kinds_are_refused_before_any_event(kinds, cause):
    tracker = Tracker()
    for pair in ("ab", "cd", "ef", "gh"):
        tracker.apply([], kinds=list(pair))
    with pytest.raises(ValueError, match=cause):
        tracker.apply([(1, 2)], kinds=kinds)
    assert tracker.edges() == []


def test_memberships_have_the_profile_of_each_row():
    tracker = Tracker(levels=True)
    tracker.apply(fraud.flattened(fraud.records(0, accounts=60)))
    for level in LEVELS:
        table, profiles = tracker.memberships(level=level, profiles=True), tracker.profiles(level=level)
        by_id = {row[0]: row for row in zip(*profiles.values(), strict=True)}
        assert list(zip(*(table[name] for name in profiles), strict=True)) == [by_id[id] for id in table["community"]]
        assert {name: table[name] for name in ("node", "community", "home", "parent")} == tracker.memberships(
            level=level
        )
