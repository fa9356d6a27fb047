"""Records with all that can be wrong with their times, and a backlog of them without a broker."""

import json
import random
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from tests.support.disorder import HOUR, START
from tracker.events.decoding import decode_records
from tracker.events.fields import FieldMapping
from tracker.events.record_mapper import RecordMapper
from tracker.live import LiveGraph
from tracker.settings import Settings
from tracker.timing.clock import Clock
from tracker.timing.merging import Merge, Partition

YEAR = 365 * 86400
FIELDS = "id=key"
_IGNORED = (("add", "s"), ("delete", "absent"))


class Sent(NamedTuple):
    topic: int
    stamp: float
    fields: dict

    @property
    def text(self):
        return json.dumps(self.fields).encode()


def mixed_stream(seed, topics, *, are_stamps_right, count=2500, stray_share=0.02, long_run=0, start=START):
    """Each good record has nodes of its own, which begin with g; a stray's begin with s.

    Stamps that are not right are those of a history which is played back years later, five records a millisecond.
    """
    rng, sent, now = random.Random(seed), [], float(start)
    shares = [rng.choice([1, 1, 10]) for _ in range(topics)]
    late_share, undone_share = rng.choice([0, 0.1, 0.3]), rng.choice([0, 0.1])
    long_run_at, strays_due, goods_due, adds = rng.randrange(count), 0, 0, []

    def send(topic, fields):
        sent.append(Sent(topic, now if are_stamps_right else start + 5 * YEAR + len(sent) // 5 / 1000, fields))

    def shaped(name, ts):
        ends = [f"{name}-{end}" for end in range(11)]
        shapes = [{"src": ends[0], "dst": ends[1]}, {"src": ends[0], "dst": ends[1:]}, {"members": ends[:5]}]
        return rng.choices(shapes, [8, 1, 1])[0] | {"ts": ts, "key": name}

    for number in range(count + long_run):
        now += 9 * HOUR if rng.random() < 0.001 and not strays_due else rng.choice([0, 1, 3, 8])
        topic = rng.choices(range(topics), shares)[0]
        if number == long_run_at and long_run:
            strays_due = long_run
        elif not strays_due and not goods_due and rng.random() < stray_share:
            # Without right stamps, ten strays among 16 are a gap.
            strays_due = 1 if stray_share > 0.1 else rng.choice([1, 1, 1, 3, 9])
            goods_due = 0 if are_stamps_right else 16
        if strays_due:
            strays_due -= 1
            stray = shaped(f"s{number}", now + YEAR)
            loop, absent = ({"op": op, "src": "s", "dst": dst, "ts": now + YEAR} for op, dst in _IGNORED)
            for fields in [stray, *rng.choice([*[[]] * 12, [stray] * 10, [loop] * 12, [absent] * 12])]:
                send(topic, fields)
            continue
        goods_due = max(goods_due - 1, 0)
        delay = rng.uniform(0, 2 * HOUR) if rng.random() < late_share else 0
        send(topic, fields := shaped(f"g{number}", now - delay))
        adds.append((topic, fields))
        if rng.random() < undone_share:
            topic, fields = adds.pop(-min(len(adds), rng.randint(1, 1500)))
            send(topic, fields | {"op": "subtract", "key": f"undo {fields['key']}"})
        if adds and rng.random() < 0.05:
            send(*rng.choice(adds[-200:]))
    return sent


def batch_of(sent):
    decoded = decode_records([each.text for each in sent], mapper=RecordMapper(FieldMapping.parse(FIELDS)))
    assert not decoded.rejections
    return replace(
        decoded.batch, stamps=np.repeat([float(each.stamp) for each in sent], np.diff(decoded.ends, prepend=0))
    )


def as_backlog(sent, window=HOUR, seed=0, largest_fetch=3000):
    """The deliveries, while each topic is fetched at its own pace. Its clock goes through JSON, as in a checkpoint."""
    rng, topics = random.Random(seed), sorted({each.topic for each in sent})
    batches = [batch_of([each for each in sent if each.topic == topic]) for topic in topics]
    if len(topics) == 1:
        yield from batches
        return
    taken, fetched, clocks = [0] * len(topics), [0] * len(topics), [Clock(window) for _ in topics]
    while taken != list(map(len, batches)):
        partitions = []
        for number, batch in enumerate(batches):
            fetched[number] = min(fetched[number] + rng.choice([0, rng.randint(1, largest_fetch)]), len(batch))
            while fetched[number] < len(batch) and batch.filled("marks")[fetched[number]]:
                fetched[number] += 1
            own = batch[taken[number] : fetched[number]]
            partitions.append(Partition(own, clocks[number], fetched[number] < len(batch)))
        merge = Merge(partitions, window)
        counts = merge.safe_counts()
        merged = merge.take(counts)
        clocks = [Clock.from_json(json.loads(json.dumps(each.as_json())), window) for each in merged.clocks]
        taken = [before + count for before, count in zip(taken, counts, strict=True)]
        yield merged.batch


def followed(batches, **settings):
    """The graph, and its late events."""
    graph, late = LiveGraph(Settings(**{"window": HOUR} | settings)), set()
    graph.guard_clock()
    graph.keep_late()
    for batch in batches:
        graph.apply(batch)
        late |= {event[:3] for _, event in graph.take_late()}
    return graph, late
