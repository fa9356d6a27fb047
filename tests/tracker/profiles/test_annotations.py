"""Names and tags."""

import pickle

import pytest

from tests.support.graphs import clique
from tests.support.streams import scenario
from tracker import Tracker
from tracker.lifecycle.annotations import Annotation, Annotations
from tracker.profiles.rules import parse_rules
from tracker.settings import LEVELS


def of_node(tracker, node, level="community"):
    found = tracker.profiles(level=level, where=f"community == {tracker.communities_of(node, level=level)[0]}")
    return found["name"][0], found["tags"][0]


def cliques(count=12, **settings):
    tracker = Tracker(**settings)
    tracker.apply([edge for start in range(0, 8 * count, 8) for edge in clique(range(start, start + 8))], at_once=True)
    return tracker


@pytest.mark.parametrize("level", LEVELS)
@pytest.mark.parametrize("named", [0, 8])
@pytest.mark.parametrize("at_once", [False, True])
def test_a_survivor_takes_what_it_lacks(level, named, at_once):
    tracker = cliques(levels=True)
    tracker.rename(tracker.communities_of(named, level=level)[0], " Sales ", level=level)
    tracker.tag(tracker.communities_of(8 - named, level=level)[0], ["new", "new", "big"], level=level)
    tracker = pickle.loads(pickle.dumps(tracker))
    tracker.apply([(a, b, 3) for a in range(8) for b in range(8, 16)], at_once=at_once)
    tracker.apply(clique(range(200, 212)))
    assert of_node(tracker, 0, level) == of_node(tracker, 8, level) == ("Sales", ["new", "big"])
    assert len(tracker.profiles(level=level, where="name != null")["name"]) == 1


def test_a_survivor_keeps_its_own_name():
    tracker = cliques()
    names = {tracker.communities_of(node)[0]: f"of {node}" for node in (0, 8)}
    for id, name in names.items():
        tracker.rename(id, name)
    tracker.apply([(a, b, 3) for a in range(8) for b in range(8, 16)] + clique(range(200, 212)))
    assert of_node(tracker, 0)[0] == names[tracker.communities_of(0)[0]]


def test_a_group_that_returns_has_its_name_again():
    tracker = Tracker(window=10)
    tracker.apply([(*edge, 1, 0) for edge in clique(range(8))], at_once=True)
    tracker.rename(former := tracker.communities_of(0)[0], "3B")
    tracker.add("x", "y", ts=50)
    tracker.apply([(*edge, 1, 100) for edge in clique(range(8))], at_once=True)
    assert tracker.communities_of(0) != [former] and of_node(tracker, 0) == ("3B", [])


@pytest.mark.parametrize(
    ("where", "ids"),
    [
        ("name == 'O''Neil'", [1]),
        ("tags == 'fraud' and size > 3", [1, 2]),
        ("tags != 'fraud'", [3]),
        ("tags in ('seen', 'other')", [2]),
        ("name == null and tags != null", [2]),
    ],
)
def test_filters_know_them(where, ids):
    tracker = cliques(3)
    tracker.rename(1, "O'Neil"), tracker.tag(1, ["fraud"]), tracker.tag(2, ["seen", "fraud"])
    assert tracker.profiles(where=where)["community"] == ids


def test_a_rule_does_not():
    with pytest.raises(ValueError, match="'name' is unknown"):
        parse_rules(["mine: name == 'x'"])


@pytest.mark.parametrize(
    ("call", "arguments"),
    [
        *(("rename", (1, name)) for name in ("x" * 201, "a\nb", "\ud800", 7)),
        *(("tag", (1, tags)) for tags in ("abc", ["a,b"], [""], [1], map(str, range(33)))),
        *(("rename", (id, "x")) for id in (0, 99, 2**70, "1", True)),
    ],
)
def test_what_is_refused(call, arguments):
    tracker = cliques(3)
    with pytest.raises(ValueError):
        getattr(tracker, call)(*arguments)
    assert tracker.profiles() == cliques(3).profiles()


@pytest.mark.parametrize("seed", range(10))
def test_they_change_no_result_and_follow_alike_in_any_slices(seed):
    events, settings = scenario(seed, 900)
    plain, named, sliced = (Tracker(**settings, max_size=5) for _ in range(3))
    for tracker in (plain, named, sliced):
        tracker.apply(events[:300])
        for level in LEVELS if tracker is not plain else ():
            for group in tracker.communities(level=level):
                tracker.rename(group.id, f"{level} {group.id}", level=level)
    plain.apply(events[300:]), named.apply(events[300:])
    sliced.apply(
        {name: [getattr(event, name) for event in events[300:]] for name in ("src", "dst", "weight", "ts")}
        | {"op": [event.op.label for event in events[300:]]}
    )
    for level in LEVELS:
        assert plain.communities(level=level) == named.communities(level=level)
        assert named.profiles(level=level)["name"] == sliced.profiles(level=level)["name"]


def test_those_of_ended_ids_are_bounded():
    annotations = Annotations()
    annotations.set("community", 1, Annotation("lives"))
    annotations.set("community", 2, Annotation("passes"))
    for id in range(2, 100_000):
        annotations.pass_on("community", id, id + 1)
        annotations.sweep(lambda _, id=id: {1, id + 1})
    assert len(annotations.at["community"]) < 25_000
    assert [annotations.get("community", id).name for id in (1, 100_000)] == ["lives", "passes"]
