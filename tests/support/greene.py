"""Scores changes against those planted by the generator of Greene, Doyle and Cunningham."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from tests.support import labelled
from tests.support.needs import data_path
from tracker.live import LiveGraph
from tracker.settings import Settings

SETS = ("greene-birthdeath", "greene-mergesplit", "greene-hide")
KINDS = {"birth": "birth", "death": "death", "merge": "merge", "split": "split", "hide": "death", "return": "birth"}


class Happening(NamedTuple):
    """``members`` are those before a death or a split, and after a birth or a merge."""

    kind: str
    day: int
    members: set
    record: dict | str


def planted(name):
    truths = labelled.groups_over_time(name)
    days, groups = list(truths), list(truths.values())
    for line in data_path(f"labelled/{name}/planted-events.txt").read_text().splitlines():
        time, kind, before, after = line.split()
        day = days.index(int(time))
        members = groups[day - 1][int(before) - 1] if KINDS[kind] in ("death", "split") else groups[day][int(after) - 1]
        yield Happening(KINDS[kind], day, members, kind)


def _shuffled_within_days(events, ends, seed):
    order = np.lexsort((np.random.default_rng(seed).random(len(events)), np.searchsorted(ends, events.ts)))
    return replace(events[order], ts=events.ts)


def reported(name, seed=None):
    """After the first day, in which all groups are born. Members are those at the end of a day."""
    graph, homes, changes = LiveGraph(Settings(labelled.DAY)), [], []
    times = labelled.groups_over_time(name)
    events = labelled.stream(name) if seed is None else _shuffled_within_days(labelled.stream(name), list(times), seed)
    for day, (_, listed) in enumerate(labelled.at_each_time(graph, events, times)):
        view = graph.view()
        homes.append({each.id: set(each) for each in view.homes.named(view.snapshot.names)})
        changes += [(day, each.change) for each in listed if day and each.change["type"] in KINDS]
    for day, change in changes:
        if change["type"] in ("death", "split"):  # it may be reported a day late, when little is left
            earlier = (each.get(change["community"], set()) for each in homes[max(day - 2, 0) : day])
            yield Happening(change["type"], day, max(earlier, key=len), change)
        else:
            yield Happening(change["type"], day, homes[day].get(change["community"], set()), change)


def matched(name, seed=None):
    """The pairs (planted, reported), and the rest of each. A match comes on that day or the next."""
    pairs, missed, false = [], [], list(reported(name, seed))
    for true in planted(name):
        if found := next((each for each in false if _fits(true, each)), None):
            false.remove(found)
            pairs.append((true, found))
        else:
            missed.append(true)
    return pairs, missed, false


def _fits(true, found):
    is_alike = 2 * len(true.members & found.members) >= len(true.members | found.members)
    return true.kind == found.kind and found.day - true.day in (0, 1) and is_alike
