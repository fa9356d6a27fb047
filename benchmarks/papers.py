"""The snapshot algorithms on the graphs that their papers report, for docs/algorithms.md."""

from statistics import mean

import numpy as np

from benchmarks.measuring import Row
from tests.support.graphs import data_graph, data_truth, found, in_turn
from tests.support.lfr import lfr_like
from tests.support.timelines import events_of
from tracker import Tracker
from tracker.graph.cover import Cover
from tracker.graph.snapshot import Snapshot
from tracker.measures.agreement import agreement
from tracker.measures.quality import qov, quality
from tracker.static.registry import ALGORITHMS

COPRA_PC = {
    "karate": (0.7409, 0.3900),
    "dolphins": (0.6045, 0.4974),
    "football": (0.6716, 0.5897),
    "jazz": (0.7277, 0.4319),
    "polbooks": (0.8638, 0.5189),
    "email": (0.7916, 0.0362),
}
OCRA_CF = {"karate": "0.544 ± 0.193", "dolphins": "0.488 ± 0.105", "football": "0.627 ± 0.024"}


def papers(scale, _):
    """Each paper's figures beside ours"""
    seeds = range(scale.of(100))
    for name, (published_qov, published_eq) in COPRA_PC.items():
        graph = data_graph(f"static/{name}")
        covers = [found("copra-pc", graph, seed, guard="off") for seed in seeds]
        yield Row(f"COPRA-PC, {name}, Qov", [mean(qov(graph, each) for each in covers)], f"paper {published_qov}")
        modularity = mean(quality(graph, each).modularity for each in covers)
        yield Row(f"COPRA-PC, {name}, EQ", [modularity], f"paper {published_eq}")
    for name, published in OCRA_CF.items():
        graph = data_graph(f"static/{name}")
        own = mean(qov(graph, found("ocra-cf", graph, seed, guard="off")) for seed in seeds)
        yield Row(f"OCRA-CF, {name}, Qov", [own], f"paper {published}")
    yield from doc_rows()
    yield Row("LiFOCD, com-dblp, communities", [len(found("lifocd", data_graph("static/com-dblp")))], "paper 25,200")
    for name in ("w-n5000-on0", "w-n5000-on50"):
        nmi = agreement(found("msc", data_graph(f"lfr/{name}")), data_truth(f"lfr/{name}")).nmi
        yield Row(f"MSC, {name}, NMI", [nmi], "the paper's kind of graph")


def changing_lfr(scale, _):
    """NMI on the AMSC paper's changing LFR graphs, in the first and the last of five slices"""
    for name in ("w-n1000-on0", "w-n1000-on10", "w-n1000-on30", "w-n1000-on50"):
        runs = [list(_slices(name, seed)) for seed in scale.repeats]
        (first, *_, last) = np.mean(runs, axis=0)
        beside = f"first slice {first[0]:.2f}; MSC afresh {last[1]:.2f}; the tracker {last[2]:.3f}"
        yield Row(f"amsc-paper, {name}", [last[0]], beside)


def _slices(name, seed):
    """From one slice to the next, a tenth of the nodes swap places, and so change their links and communities."""
    (graph, truth), random = lfr_like(name, seed), np.random.default_rng(seed)
    once, nodes = graph.sources < graph.neighbours, np.arange(graph.node_count, dtype=np.int32)
    tracker, memory, former = Tracker(), None, {}
    for _ in range(5):
        ends = np.sort([nodes[graph.sources[once]], nodes[graph.neighbours[once]]], axis=0)
        now = Snapshot.of_edges(range(len(nodes)), *ends, graph.weights[once])
        edges = dict(zip(map(tuple, ends.T.tolist()), graph.weights[once].tolist(), strict=True))
        changed = [(*pair, edges.get(pair, 0)) for pair in former | edges if former.get(pair) != edges.get(pair)]
        for place in random.permutation(len(changed)):
            tracker.reweight(*changed[place])
        published, memory = ALGORITHMS["amsc-paper"].rerun(now, {}, seed, memory)
        live = Cover.of(len(nodes), (map(int, each) for each in tracker.communities()))
        known = Cover.of_pairs(len(nodes), nodes[truth.members], truth.rows)
        yield [agreement(cover, known).nmi for cover in (published, found("msc", now), live)]
        former, moving = edges, random.choice(len(nodes), len(nodes) // 10, replace=False)
        nodes[moving] = nodes[np.roll(moving, 1)]


def guard(scale, _):
    """Modularity of the two reruns that spread labels ÷ the tracker's, on the last graphs"""
    for name in ("Enron core", "arXiv", "Facebook wall"):
        view = in_turn(events_of(name)).view()
        graph = view.snapshot.reordered(view.snapshot.natural_order())
        for algorithm in ("copra-pc", "ocra-cf"):
            own, published = (quality(graph, found(algorithm, graph, guard=each)) for each in ("auto", "off"))
            beside = f"largest community {own.largest_community_ratio:.0%}; as published "
            beside += (
                f"{published.modularity / view.quality.modularity:.2f} and {published.largest_community_ratio:.0%}"
            )
            yield Row(f"{algorithm}, {name}", [own.modularity / view.quality.modularity], beside, at_least=0.7)


def doc_rows():
    """The paper's F-score may be either of ours, so both are shown and neither is set against its figure."""
    for name in ("a-10k", "b-mu1-om2", "b-mu3-om2", "b-mu1-om8"):
        for resolution in (1, "auto"):
            cover = found("doc", data_graph(f"lfr/{name}"), resolution=resolution)
            scores = agreement(cover, data_truth(f"lfr/{name}"))
            run = f"DOC at resolution {resolution}, {name}"
            yield Row(f"{run}, best-match F", [scores.f1], "the paper's F is ambiguous")
            yield Row(f"{run}, overlap F", [scores.overlap_f1], "the paper's F is ambiguous")
            yield Row(f"{run}, LFK NMI", [scores.nmi_lfk], "the paper uses another NMI")
