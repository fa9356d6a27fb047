"""Graphs with nothing in them but chance, and evidence worked out from scratch."""

import random as python_random
from itertools import combinations
from math import comb, log, sqrt

import igraph
import numpy as np

from tracker import Tracker

WEIGHTS = {
    "none": lambda random, count: np.ones(count),
    "counts": lambda random, count: random.geometric(0.3, count).astype(float),
    "amounts": lambda random, count: random.lognormal(0, 2, count),
}


def random_graph(nodes, degree, *, hubs=False, weights="none", seed=0):
    """Columns for ``Tracker.apply``. With ``hubs``, degrees follow a power law."""
    random = np.random.default_rng(seed)
    activity = 1 + random.pareto(1.5, nodes) if hubs else np.ones(nodes)
    ends = np.unique(np.sort(random.choice(nodes, (round(nodes * degree / 2), 2), p=activity / activity.sum())), axis=0)
    src, dst = random.permutation(ends[ends[:, 0] < ends[:, 1]]).T
    return {"src": src, "dst": dst, "weight": WEIGHTS[weights](random, len(src))}


def rewired(edges, seed=0):
    """Each node keeps its degree, and the weights are dealt anew."""
    random, (src, dst, weights) = np.random.default_rng(seed), zip(*edges, strict=True)
    graph = igraph.Graph(np.unique([src, dst], return_inverse=True)[1].reshape(2, -1).T.tolist())
    igraph.set_random_number_generator(python_random.Random(seed))
    graph.rewire(10 * len(edges))
    src, dst = random.permutation(graph.get_edgelist()).T
    return {"src": src, "dst": dst, "weight": random.permutation(weights)}


def with_rings(nodes, degree, seed):
    """A random graph with ten dense rings of 12 of its nodes, and their members."""
    random, graph = np.random.default_rng(seed), random_graph(nodes, degree, seed=seed)
    rings = random.choice(nodes, (10, 12), replace=False).tolist()
    inner = [pair for ring in rings for pair in combinations(ring, 2) if random.random() < 0.7]
    src, dst = random.permutation(np.r_[np.c_[graph["src"], graph["dst"]], inner]).T
    return {"src": src, "dst": dst}, [set(map(str, ring)) for ring in rings]


def tracking(events, **settings):
    tracker = Tracker(**settings)
    tracker.apply(events, two_sided=False)
    return tracker


def evident_share(tracker, level="community"):
    """Of the nodes, in groups of five or more."""
    evident = tracker.profiles(level=level, where="size >= 5 and evidence > 1")
    return sum(evident["size"]) / tracker.snapshot().node_count


def judged_rings(tracker, rings):
    """The evidence of the groups that are a ring, of those that hold most of one, and of the others."""
    judged = [], [], []
    for level in ("circle", "community", "region"):
        homes = {each.id: set(each.members) - set(each.shared) for each in tracker.communities(level=level)}
        profiles = tracker.profiles(level=level, where="size >= 5")
        for community, evidence in zip(profiles["community"], profiles["evidence"], strict=True):
            shared = max(len(ring & homes[community]) for ring in rings)
            is_ring = 2 * shared >= len(homes[community]) + 12 - shared
            judged[0 if is_ring else 1 if shared > 6 else 2].append(evidence)
    return judged


def evidence_from_scratch(members, edges, unit):
    """As docs/trust.md gives it, among the nodes of these edges."""
    nodes = len({node for *ends, _ in edges for node in ends})
    if len(members) >= nodes or not any(members.issuperset(ends) for *ends, _ in edges):
        return 0

    def gain(amount, deviance):
        seen = [sum(amount(weight) for *ends, weight in edges if len(members & {*ends}) == at) for at in (2, 1, 0)]
        whole = sum(seen)
        share = (2 * seen[0] + seen[1]) / (2 * whole)
        expected = whole * share**2, 2 * whole * share * (1 - share), whole * (1 - share) ** 2
        return sum(map(deviance, seen, expected)) if seen[0] > expected[0] else 0

    def of_counts(seen, expected):
        return seen * log(seen / expected) - seen + expected if seen and expected else expected

    def of_weights(seen, expected):
        return 2 * (sqrt(seen) - sqrt(expected)) ** 2 if seen > expected else of_counts(seen, expected)

    by_weight = gain(float, of_weights) / unit if unit > 0 else 0
    return max(gain(lambda _: 1, of_counts), by_weight) / (log(comb(nodes, len(members))) + log(nodes))


def dispersion(snapshot):
    weight, squares = snapshot.weights.sum() / 2, (snapshot.weights**2).sum() / 2
    pairs, explained = comb(snapshot.node_count, 2), (snapshot.strengths**2).sum() / weight
    about_the_mean = (squares / weight - weight / pairs) * max(1 - snapshot.edge_count / pairs, 0.25)
    return max((squares - explained**2 / 8) / weight, about_the_mean)
