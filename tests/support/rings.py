"""Rings that live for three days, planted in a real stream."""

from itertools import combinations, product
from typing import NamedTuple

import numpy as np

from tests.support.disorder import DAY
from tests.support.needs import data_path
from tests.support.timelines import events_of
from tracker import Tracker

SIZES = (5, 8, 12, 20, 30)


class Ring(NamedTuple):
    end: float
    shape: str
    has_new_accounts: bool
    members: frozenset

    def is_in(self, members):
        return 2 * len(self.members & set(members)) >= len(self.members | set(members))


def planted(src, dst, ts, seed):
    """The columns with the rings' payments among them, and the rings in the order of their ends."""
    random, rings, rows = np.random.default_rng(seed), [], []
    for number, (shape, is_new, size) in enumerate(product(("dense", "fan", "cycle"), (True, False), SIZES)):
        active = ()
        while len(active) < 2 * max(SIZES):
            start = random.uniform(ts[0] + 35 * DAY, ts[-1] - 4 * DAY)
            recent = slice(*np.searchsorted(ts, [start - 7 * DAY, start]))
            active = sorted({*src[recent], *dst[recent]})
        members = [f"ring {number}.{n}" for n in range(size)] if is_new else random.choice(active, size, False).tolist()
        shapes = {
            "dense": [pair for pair in combinations(members, 2) if random.random() < 0.7],
            "fan": list(product(members[:2], members[2:])),
            "cycle": list(zip(members, [*members[1:], members[0]], strict=True)),
        }
        pairs = 3 * shapes[shape]
        pairs += [(member, str(random.choice(active))) for member in members if is_new and random.random() < 0.5]
        rows += [(*pair, start + random.uniform(0, 3 * DAY)) for pair in pairs]
        rings.append(Ring(start + 3 * DAY, shape, is_new, frozenset(members)))
    columns = [
        np.append(old, np.array(new, old.dtype))
        for old, new in zip((src, dst, ts), zip(*rows, strict=True), strict=True)
    ]
    order = np.argsort(columns[2], kind="stable")
    return {name: column[order] for name, column in zip(("src", "dst", "ts"), columns, strict=True)}, sorted(rings)


def wall_posts():
    """The first half of 2008."""
    events = events_of("Facebook wall")
    events = events[np.flatnonzero((events.ts >= 1199145600) & (events.ts < 1214870400))]
    names = np.array(list(events.names), object)
    return names[events.src], names[events.dst], events.ts


def college_messages():
    src, dst, ts = np.loadtxt(data_path("timelines/collegemsg/CollegeMsg.txt.gz"), str, unpack=True)
    return src.astype(object), dst.astype(object), ts.astype(float)


def among_the_tightest(columns, rings):
    """The dense rings and fans that are one of a level's 20 tightest groups as they end."""
    tracker, done, found = Tracker(window="7d", levels=True), 0, set()
    for ring in (ring for ring in rings if ring.shape != "cycle"):
        due = np.searchsorted(columns["ts"], ring.end, "right")
        tracker.apply({name: column[done:due] for name, column in columns.items()}, two_sided=False)
        done = due
        for level in ("circle", "community"):
            top = tracker.profiles(level=level, sort="tightness", top=20)["community"]
            groups = (group for group in tracker.communities(level=level) if group.id in top)
            found.update(ring for group in groups if ring.is_in(set(group.members) - set(group.shared)))
    return found
