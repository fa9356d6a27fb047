"""Seeded streams of every kind of event, and ways to look at what they lead to."""

import random

from tracker.events.model import Event, EventBatch, Op
from tracker.live import LiveGraph
from tracker.settings import Settings

WEIGHTS = {
    "equal": lambda rng: 1.0,
    "small": lambda rng: float(rng.randint(1, 4)),
    "dyadic": lambda rng: rng.randint(1, 4096) / 64,
    "wild": lambda rng: 10 ** rng.uniform(-6, 9),
}
FORGETTING = [{}, {"window": 120}, {"window": 40}, {"half_life": 6.1}, {"window": 50, "half_life": 7.3}]


def random_events(seed, count, nodes, weights="small", groups=3, hubs=0):
    """Edges mostly inside groups. One event in ten is late."""
    rng = random.Random(seed)
    events, pairs = [], []
    for step in range(count):
        src = rng.randrange(hubs if hubs and rng.random() < 0.5 else nodes)
        inside = src >= hubs and rng.random() < 0.8
        dst = rng.randrange(src % groups, nodes, groups) if inside else rng.randrange(nodes)
        op = rng.choices([Op.ADD, Op.REWEIGHT, Op.DELETE, Op.DELETE_NODE], [55, 20, 24, 0.1 if hubs else 1])[0]
        if op == Op.ADD and weights == "equal":
            op = Op.REWEIGHT
        if op == Op.DELETE and pairs:
            src, dst = pairs.pop(rng.randrange(len(pairs)))
        elif op == Op.DELETE_NODE:
            dst = src
        else:
            pairs.append((src, dst))
        weight = 0.0 if op == Op.REWEIGHT and rng.random() < 0.05 else WEIGHTS[weights](rng)
        ts = step - (rng.randrange(150) if rng.random() < 0.1 else 0)
        events.append(Event(op, f"n{src}", f"n{dst}", weight, float(ts)))
    return events


def scenario(seed, count=400):
    """Sparse and dense graphs, with each way of forgetting, over all kinds of weight."""
    rng = random.Random(seed)
    settings = {
        **FORGETTING[seed % 5],
        "cohesion": rng.choice([0, 0.7, 0.7, 3]),
        "weights": ("auto", "linear")[seed % 3 == 0],
    }
    return random_events(seed, count, rng.choice([9, 20, 45]), list(WEIGHTS)[seed % 4]), settings


def tracked(events, **settings):
    graph = LiveGraph(Settings(**settings))
    graph.apply(EventBatch.of(events))
    return graph


def communities(graph):
    view = graph.view()
    return list(view.cover.named(view.snapshot.names))


def homes(graph):
    view = graph.view()
    return {community.id: set(community) for community in view.homes.named(view.snapshot.names)}


def edges(graph):
    return {frozenset((one, other)): weight for one, other, weight in graph.edges()}
