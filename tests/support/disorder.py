"""Streams whose times are late, shuffled or wrong."""

from collections import Counter

import numpy as np

from tracker.events.event_ids import event_id
from tracker.events.model import Event, Op

HOUR, DAY = 3600, 86400
START = 1_700_000_000


def adds_at(times, seed=0, nodes=300):
    """Each with an id of its own. They lie in groups, as a dense random graph is slow to track."""
    ends = np.random.default_rng(seed).integers(0, nodes, (len(times), 2))
    ends[:, 1] += ends[:, 0] // 20 * 20 - ends[:, 1] // 20 * 20
    rows = enumerate(zip(ends.tolist(), map(float, times), strict=True))
    return [Event(Op.ADD, f"a{src}", f"b{dst}", 1.0, ts, event_id(b"%d" % ts, row)) for row, ((src, dst), ts) in rows]


def steady(count, seconds):
    return START + np.arange(count) * seconds // count


def with_share_off(times, share, seconds, seed=0):
    return times + seconds * (np.random.default_rng(seed).random(len(times)) < share)


def edges_between(events, start, end=np.inf):
    """The plain reference: a sum over the distinct events of that span."""
    weights = Counter()
    for event in set(events):
        if start < event.ts <= end:
            weights[frozenset((event.src, event.dst))] += event.weight * (-1 if event.op is Op.SUBTRACT else 1)
    return +weights
