"""Circles and regions: whether they are right, whether they stay put, and what they cost."""

from dataclasses import replace
from functools import partial
from statistics import mean

import graspologic_native
import numpy as np

from benchmarks import peers
from benchmarks.measuring import Row, cpu_seconds, figure
from benchmarks.memory import in_new_process, trimmed_resident_bytes
from benchmarks.stability import COUNTED_FROM, FIRST_STEP, moved
from replay_data.synthetic.generated import planted_graph
from tests.support import labelled
from tests.support.three_scales import ThreeScales
from tests.support.timelines import TIMELINES, events_of
from tracker.events.model import Event, EventBatch, Op
from tracker.graph.cover import Cover
from tracker.live import LiveGraph
from tracker.measures.quality import quality
from tracker.names import Names
from tracker.settings import LEVELS, Settings

MAX_SIZE = 50
# The rules were tuned with the second in view. In the last two, one of the scales is faint.
PLANTED = (
    ThreeScales(6, 5, 4, 25, (12, 8, 2, 0.5)),
    ThreeScales(12, 4, 3, 15, (9, 5, 1.5, 0.5)),
    ThreeScales(8, 8, 5, 30, (14, 10, 3, 1)),
    ThreeScales(6, 4, 3, 30, (10, 9, 2, 0.5)),
    ThreeScales(3, 3, 4, 20, (12, 5, 1, 0.3)),
)
SEEDS = range(100, 105)
GENERATED = {
    "generated": "a generated graph of a million edges",
    "hub": "a hub of 200,000, built and half deleted",
    "bridge": "two such hubs of half the size, with a moving bridge",
}
_SLICE_EVENTS = 20_000
_MEASURABLE_BYTES = 5_000_000


def _view(events, **settings):
    live = LiveGraph(Settings(levels=True, **settings))
    live.apply(events)
    return live.view()


def level_accuracy(scale, _):
    """NMI of circles, communities and regions"""
    for planted in PLANTED:
        scores = [planted.scores(_view(planted.events(seed))) for seed in SEEDS]
        means = {level: mean(each[level] for each in scores) for level in LEVELS}
        shape = f"{planted.regions} × {planted.communities} × {planted.circles} × {planted.members}"
        what = f"Planted {shape}, links {', '.join(map(str, planted.links))}: the worst level"
        yield Row(what, [min(means.values())], _by_level(means), at_least=0.9)
    for what, names, floor in (("people", labelled.REAL, 0.65), ("sparse and dense", labelled.SPARSE_AND_DENSE, None)):
        best, peer = zip(*map(_on_real, names), strict=True)
        for name, own, leiden in zip(names, best, peer, strict=True):
            yield Row(f"{name}: the best level", [max(own.values())], f"{_by_level(own)}; Leiden's best {leiden:.2f}")
        beside = f"Leiden's best of the resolutions 0.5, 1 and 2: {mean(peer):.3f}"
        own = mean(max(own.values()) for own in best)
        yield Row(f"**Mean of the best, {what}**", [own], beside, at_least=floor or mean(peer) - 0.02)
    for name in ("pubmed", "lastfm-asia", "citeseer"):
        views = (_view(labelled.stream(name, seed), max_size=10) for seed in (None, 0, 1))
        alone = [100 * np.sum(view.cover_at("circle").sizes == 1) / view.stats.nodes for view in views]
        yield Row(f"{name}, `--max-size 10`: nodes in a circle of one", alone, at_most=2, unit="%")


def _on_real(name):
    truth, views = labelled.groups(name), [_view(labelled.stream(name, seed)) for seed in range(5)]

    def score(cover, view=views[0]):
        return labelled.nmi_on_labelled(cover, view.snapshot.names, truth)

    own = {level: mean(score(view.cover_at(level), view) for view in views) for level in LEVELS}
    return own, max(mean(map(score, peers.leiden_covers(views[0].snapshot, each, range(5)))) for each in (0.5, 1, 2))


def _by_level(scores):
    return ", ".join(f"{level} {score:.2f}" for level, score in scores.items())


def level_stability(scale, _):
    """Circles under `--max-size 50`: nodes that change circle per 1% of events ÷ hierarchical Leiden's"""
    for name in ("Enron core", "arXiv", "Facebook wall", "Facebook wall, 90 days")[: 1 if scale.quick else None]:
        live = LiveGraph(Settings(TIMELINES[name][1], max_size=MAX_SIZE))
        changed, largest, modularity = _follow(events_of(name), live)
        own, *starts = np.mean(changed, axis=0)
        beside = "{}%; the peer {}% from its top level, {}% from its finest".format(
            *map(figure, 100 * np.r_[own, starts])
        )
        yield Row(name, [own / min(starts)], f"{beside}. Modularity {modularity[0]:.2f} and {modularity[1]:.2f}", 1)
        yield Row(f"The largest circle at any step, {name}", [largest], at_most=MAX_SIZE)
    star = _star(scale.of(200_000))
    circles = _view(star, max_size=MAX_SIZE).cover_at("circle")
    yield Row(f"The largest circle around a hub of {len(star):,}", [int(circles.sizes.max())], at_most=MAX_SIZE)


def _follow(events, live):
    """The peer is rerun at each step from its own last answer: from its top level, and again from its finest."""
    changed, largest, before, starts = [], 0, None, [None, None]
    for step in range(FIRST_STEP, 100):
        live.apply(events[live.stats().events : len(events) * step // 100])
        view = live.view()
        names, largest = list(view.snapshot.names), max(largest, int(view.cover_at("circle").sizes.max()))
        answers = [hierarchical_leiden(view.snapshot, start) for start in starts]
        starts = [answers[0][0], answers[1][1]]
        now = [dict(zip(names, view.levels.circles.tolist(), strict=True)), answers[0][1], answers[1][1]]
        if step > COUNTED_FROM:
            stayed = [name for name in names if name in before[0]]
            pairs = zip(before, now, strict=True)
            changed.append([moved(*(np.array([each[name] for name in stayed]) for each in pair)) for pair in pairs])
        before = now
    covers = [Cover.of_partition(np.array([each[name] for name in names])) for each in now[:2]]
    return changed, largest, [quality(view.snapshot, cover).modularity for cover in covers]


def hierarchical_leiden(snapshot, start, randomness=0.001, iterations=1):
    """Each node's cluster at the top level, and at the finest. The settings are those of graspologic."""
    names, once = list(snapshot.names), snapshot.sources < snapshot.neighbours
    columns = (column[once].tolist() for column in (snapshot.sources, snapshot.neighbours, snapshot.weights))
    edges = [(names[src], names[dst], weight) for src, dst, weight in zip(*columns, strict=True)]
    if start:
        numbers = {}
        start = {name: numbers.setdefault(start.get(name, name), len(numbers)) for name in names}
    found = graspologic_native.hierarchical_leiden(
        edges, start, resolution=1, randomness=randomness, iterations=iterations, max_cluster_size=MAX_SIZE + 1, seed=1
    )
    top = {each.node: each.cluster for each in found if each.level == 0}
    return top, {each.node: each.cluster for each in found if each.is_final_cluster}


def _star(size):
    leaves, names = np.arange(1, size + 1, dtype=np.int32), Names.of(map(str, range(size + 1)))
    return EventBatch(np.zeros(size, np.uint8), 0 * leaves, leaves, np.ones(size), np.zeros(size), names)


def level_cost(scale, _):
    """The cost of levels"""
    for name in (*TIMELINES, *GENERATED):
        window = TIMELINES[name][1] if name in TIMELINES else None
        kinds = [Settings(window), Settings(window, levels=True), Settings(window, max_size=MAX_SIZE)]
        events = _events(name, scale)
        seconds = np.array([_seconds_in_turns(events, kinds) for _ in scale.repeats])
        memory = [in_new_process(_bytes_taken, name, scale, settings) for settings in kinds]
        title = GENERATED.get(name, name)
        limited = f"with `--max-size {MAX_SIZE}` "
        beside = limited + figure(np.median(seconds[:, 2] / seconds[:, 0]))
        yield Row(f"Time, {title}", (seconds[:, 1] / seconds[:, 0]).tolist(), beside, at_most=1.5)
        if memory[0] > _MEASURABLE_BYTES:
            yield Row(f"Memory, {title}", [memory[1] / memory[0]], limited + figure(memory[2] / memory[0]), at_most=1.2)


def _moving_bridge(leaves):
    """Two hubs' leaves are linked by one edge after another, each of which replaces the last."""
    events = [Event(Op.ADD, hub, f"{hub}{leaf}") for hub in "ab" for leaf in range(leaves)]
    steps = ((op, leaf + (op == Op.ADD)) for leaf in range(leaves - 1) for op in (Op.ADD, Op.DELETE))
    return EventBatch.of(events + [Event(op, f"a{leaf}", f"b{leaf}") for op, leaf in steps])


def _events(name, scale):
    if name == "bridge":
        return _moving_bridge(scale.of(100_000))
    if name == "generated":
        return EventBatch.concatenate(list(planted_graph(scale.of(1_000_000))))
    if name != "hub":
        return events_of(name)
    star = _star(scale.of(200_000))
    gone = star[np.random.default_rng(0).permutation(len(star))[: len(star) // 2]]
    return EventBatch.concatenate([star, replace(gone, op=gone.op + np.uint8(Op.DELETE))])


def _seconds_in_turns(events, kinds):
    """The trackers take turns, so that a swing in the machine's speed meets them all."""
    graphs, seconds = list(map(LiveGraph, kinds)), np.zeros(len(kinds))
    for start in range(0, len(events), _SLICE_EVENTS):
        part = events[start : start + _SLICE_EVENTS]
        seconds += [cpu_seconds(partial(graph.apply, part)) for graph in graphs]
    return seconds


def _bytes_taken(name, scale, settings):
    events, graph = _events(name, scale), LiveGraph(settings)
    before = trimmed_resident_bytes()
    for start in range(0, len(events), _SLICE_EVENTS):
        graph.apply(events[start : start + _SLICE_EVENTS])
    return trimmed_resident_bytes() - before
