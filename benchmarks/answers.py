"""Ranking, alerts, and asking what changed."""

import time
from collections import defaultdict
from functools import partial
from itertools import product

import numpy as np

from benchmarks.levels import MAX_SIZE, hierarchical_leiden
from benchmarks.measuring import Row, cpu_seconds, figure, ratios, write_lines
from tests.support import rings as planting
from tests.support.disorder import DAY
from tests.support.service import Running
from tests.support.timelines import TIMELINES, events_of
from tracker.events.model import Event, EventBatch, Op
from tracker.live import LiveGraph
from tracker.profiles.profiler import WatchList
from tracker.profiles.rules import parse_rules
from tracker.settings import Settings

RING = "ring: size >= 5 and tightness >= 2"
RULES = (RING, "near: watched >= 3 and size <= 50", "burst: growth >= 50 and age < 7d")


def rings(scale, _):
    """Rings that live for three days, under a window of 7 days"""
    streams = {"Facebook wall (tuned on)": (planting.wall_posts(), 18), "CollegeMsg": (planting.college_messages(), 17)}
    for name, (stream, floor) in streams.items():
        planted = [planting.planted(*stream, seed) for seed in range(1, 2 if scale.quick else 6)]
        found = [len(planting.among_the_tightest(*each)) for each in planted]
        what = f"{name}: of 20 dense rings and fans, those among a level's 20 tightest groups"
        yield Row(what, [np.mean(found)], f"by seed: {', '.join(map(str, found))}", at_least=floor)
        counts, others = zip(*(_alerts(*each) for each in planted), strict=True)
        counts = np.concatenate(counts)
        beside = f"of {len(counts)}; {np.sum(counts == 0)} never, {np.sum(counts > 1)} more often"
        yield Row(f"{name}: dense rings of 8 or more that fire `{RING}` once", [int(np.sum(counts == 1))], beside)
        yield Row(f"{name}: other alerts a day", list(others))


def _alerts(columns, planted):
    """An alert is a ring's if it comes in the ring's window and over half of the smaller of the two is shared."""
    graph = LiveGraph(Settings(7 * DAY, levels=True))
    graph.set_rules(parse_rules([RING]))
    graph.apply(EventBatch.of(Event(Op.ADD, src, dst, 1.0, ts) for src, dst, ts in zip(*columns.values(), strict=True)))
    fired, others = dict.fromkeys(planted, 0), 0
    for alert in graph.take_alerts():
        own = [
            ring
            for ring in planted
            if -3 * DAY <= alert["ts"] - ring.end <= 7 * DAY
            and 2 * len(ring.members.intersection(alert["members"])) > min(alert["size"], len(ring.members))
        ]
        others += not own
        for ring in own:
            fired[ring] += 1
    counts = [count for ring, count in fired.items() if ring.shape == "dense" and len(ring.members) >= 8]
    return counts, others * DAY / np.ptp(columns["ts"])


def redoing(scale, _):
    """Circles to redo after new edges, under `--max-size 50` ÷ hierarchical Leiden's at its best setting"""
    for name, added in product(("arXiv", "Facebook links")[: 1 if scale.quick else 2], (10, 100, 1000)):
        events, graph = events_of(name), LiveGraph(Settings(max_size=MAX_SIZE))
        graph.apply(events[: len(events) // 3])
        before = graph.view()
        graph.apply(events[len(events) // 3 :][:added])
        after, peer = graph.view().snapshot, {}
        own = len(graph.updated("circle", before.stats.version)[0])
        for randomness, iterations in ((0.001, 1), (0.00001, 3)):
            rerun = partial(hierarchical_leiden, randomness=randomness, iterations=iterations)
            top, finest = rerun(before.snapshot, None)
            for start, given in (("afresh", None), ("from its top level", top), ("from its finest", finest)):
                peer[start, iterations] = len(_groups(rerun(after, given)[1]) - _groups(finest))
        (start, _), best = min(peer.items(), key=lambda item: item[1])
        beside = f"{own} of {graph.stats().circles:,}; the peer {best:,} {start}, {peer['afresh', 1]:,} by default"
        yield Row(f"{name}, {added:,} edges", [own / max(best, 1)], beside, at_most=0.1)


def _groups(clusters):
    members = defaultdict(set)
    for node, cluster in clusters.items():
        members[cluster].add(node)
    return set(map(frozenset, members.values()))


def asking(scale, folder):
    """The cost of alerts and rankings"""
    for name in ("arXiv", "Facebook wall, 90 days"):
        events = events_of(name)
        values = [_with_and_without_rules(events, TIMELINES[name][1]) for _ in scale.repeats]
        yield Row(f"Time with three rules and 10,000 watched nodes ÷ without, {name}", values, at_most=1.15)
    groups = scale.of(100_000)
    ties = [(0, 1), (1, 2), (0, 2), (2, 3)] * 8
    triangles = EventBatch.of(
        Event(Op.ADD, f"{group}.{src}", f"{group}.{dst}", 1.0, turn + group / groups)
        for turn, (src, dst) in enumerate(ties)
        for group in range(groups)
    )
    flags = ("--serve", "--speed", 0.5, "--compare-every", "off")
    service = Running(folder, "replay", write_lines(folder / "groups.jsonl", triangles), *flags)
    try:
        service.until(lambda: service.status().get("events", 0) > 4 * groups)
        top = partial(_seconds, service.get, "communities", sort="tightness", limit=20)
        top()
        values, *seconds = ratios(top, partial(_seconds, service.export), scale)
        assert service.status()["events"] < len(triangles)
    finally:
        service.kill()
    beside = "{} and {} seconds".format(*map(figure, seconds))
    yield Row(f"The 20 tightest of {groups:,} groups ÷ `export`, while the stream runs", values, beside, at_most=0.05)


def _seconds(ask, *arguments, **query):
    time.sleep(0.5)  # a question that follows a slow one waits for the stream's share
    began = time.monotonic()
    ask(*arguments, **query)
    return time.monotonic() - began


def _with_and_without_rules(events, window):
    graphs, seconds = [LiveGraph(Settings(window)) for _ in range(2)], np.zeros(2)
    graphs[0].set_rules(parse_rules(RULES))
    graphs[0].watch(WatchList(np.random.default_rng(0).choice(list(events.names), 10_000, replace=False).tolist()))
    for start in range(0, len(events), 20_000):
        part = events[start : start + 20_000]
        seconds += [cpu_seconds(lambda each=each, part=part: (each.apply(part), each.take_alerts())) for each in graphs]
    return seconds[0] / seconds[1]
