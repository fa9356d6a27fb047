"""Whether evidence tells groups from chance, and confidence sure members from unsure ones."""

from itertools import product

import numpy as np

from benchmarks.accuracy import LFR
from benchmarks.measuring import Row, cpu_seconds, leiden_timer, ratios
from tests.support import chance, labelled
from tests.support.graphs import data_graph, in_turn
from tests.support.timelines import TIMELINES, events_of
from tracker.comparison import confidence as runs
from tracker.live import LiveGraph
from tracker.profiles.rules import parse_rules
from tracker.settings import Settings
from tracker.static.afresh import adds_of

_MOST_EDGES = 500_000


def evidence(scale, _):
    """The share of the nodes in communities of five or more with evidence over 1"""
    for nodes in (100, 1000, 10_000, 100_000)[: 2 if scale.quick else None]:
        kinds = list(product((1.5, 4, 10, 50), (False, True), chance.WEIGHTS, range(max(1000 // nodes, 1))))
        if nodes * 10 > _MOST_EDGES:
            kinds = [*(kind for kind in kinds[1::4] if kind[0] < 50), (50, True, "amounts", 0)]
        shares = [
            chance.evident_share(chance.tracking(chance.random_graph(nodes, degree, hubs=hubs, weights=how, seed=seed)))
            for degree, hubs, how, seed in kinds
        ]
        beside = f"{sum(share > 0.02 for share in shares)} are over 2%"
        yield Row(f"The highest of {len(shares)} random graphs of {nodes:,} nodes", [max(shares)], beside, at_most=0.02)
    shares = [_share(in_turn(_shuffled(adds_of(data_graph(f"lfr/{name}")), 0))) for name in LFR]
    yield Row(f"The lowest of {len(shares)} LFR graphs", [min(shares)], f"mean {np.mean(shares):.3f}", at_least=0.98)
    for name in (*labelled.REAL, *labelled.SPARSE_AND_DENSE):
        live = in_turn(labelled.stream(name))
        yield Row(
            name, [_share(live)], f"rewired {chance.evident_share(chance.tracking(chance.rewired(live.edges()))):.3f}"
        )
    for nodes, degree in ((1000, 10), (5000, 4), (5000, 10), (20_000, 3)):
        planted = (chance.with_rings(nodes, degree, 100 + seed) for seed in range(5))
        judged = [chance.judged_rings(chance.tracking(events, levels=True), rings) for events, rings in planted]
        rings, holders, others = (np.concatenate(each) > 1 for each in zip(*judged, strict=True))
        beside = f"of {len(rings)}; {holders.sum()} of {len(holders)} groups around a ring; "
        beside += f"{others.sum()} of {len(others):,} others"
        yield Row(f"Evident rings in {nodes:,} nodes of mean degree {degree}", [rings.mean()], beside, at_least=1)


def evidence_cost(scale, _):
    """Processor time with evidence ÷ without"""
    for name in ("arXiv", "Facebook wall"):
        events, window = events_of(name), TIMELINES[name][1]

        def timer(rule=None, asks=False, events=events, window=window):
            live = LiveGraph(Settings(window))
            live.set_rules(parse_rules([rule] if rule else []))
            step = len(events) // 20
            parts = [events[at : at + step] for at in range(0, len(events), step)]
            return cpu_seconds(lambda: [(asks and live.evident_share(), live.apply(part)) for part in parts])

        values, *_ = ratios(lambda timer=timer: timer(asks=True), timer, scale)
        yield Row(f"{name}: its sums kept, and all groups judged 20 times", values, at_most=1.05)
        values, *_ = ratios(lambda: timer("rule: evidence > 1e9"), lambda: timer("rule: size > 1e9"), scale)
        yield Row(f"{name}: a rule that works it out after each event ÷ one on size", values)


def confidence(scale, _):
    """Of the nodes with a confidence of 0.8 or more, those that are with half of their fellows in a new live run"""
    shares = []
    for name in (*labelled.REAL, *labelled.SPARSE_AND_DENSE):
        whole = adds_of(in_turn(labelled.stream(name)).view().snapshot)
        view, *others = (in_turn(_shuffled(whole, seed), _linear()).view() for seed in range(3 if scale.quick else 9))
        order = np.argsort(list(view.snapshot.names))
        sure = runs.confidence(view.snapshot, view.home_ids, view.settings, "community")[order] >= 0.8
        homes = (each.home_ids[np.argsort(list(each.snapshot.names))] for each in others)
        stays = np.mean([runs.share_of_fellows(view.home_ids[order], each) >= 0.5 for each in homes], axis=0)
        if sure.any():
            shares.append(stays[sure].mean())
            beside = f"{sure.mean():.0%} are sure" + ("" if sure.all() else f"; the others {stays[~sure].mean():.2f}")
            yield Row(name, shares[-1:], beside)
    yield Row("**Mean**", [np.mean(shares)], at_least=0.97)
    for name in ("arXiv", "Facebook wall"):
        view = in_turn(events_of(name)).view()

        def own(view=view):
            return cpu_seconds(lambda: runs.confidence(view.snapshot, view.home_ids, view.settings, "community"))

        yield Row(
            f"Eight runs on {name}, in Leiden runs", ratios(own, leiden_timer(view.snapshot), scale)[0], at_most=12
        )


def _linear():
    """For a snapshot, whose weights are damped already."""
    return LiveGraph(Settings(weights="linear"))


def _shuffled(events, seed):
    return events[np.random.default_rng(seed).permutation(len(events))]


def _share(live):
    size, evidence = (live.profiles("community")[0][live.columns.index(name)] for name in ("size", "evidence"))
    return size[(size >= 5) & (evidence > 1)].sum() / size.sum()
