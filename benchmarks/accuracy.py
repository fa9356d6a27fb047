"""Whether the communities are the known ones."""

from dataclasses import replace
from statistics import mean

import numpy as np

from benchmarks import peers
from benchmarks.measuring import Row
from tests.support import labelled, shapes
from tests.support.graphs import data_graph, data_truth, streamed
from tests.support.lfr import lfr_like
from tracker.live import LiveGraph
from tracker.measures.agreement import agreement
from tracker.settings import Settings

# The rules were tuned with the published graphs in view, and never on the generated ones.
LFR = {
    "w-n5000-on10": 0.99,
    "w-n5000-on30": 0.98,
    "w-n5000-on50": 0.97,
    "w-n1000-on50": 0.92,
    "a-10k": 0.99,
    "b-mu1-om2": 0.97,
    "b-mu1-om4": 0.81,
    "b-mu3-om2": 0.91,
    "b-mu3-om8": 0.52,
    "sl": 0.97,
}
GENERATED = ("w-n5000-on50", "w-n1000-on50", "b-mu3-om2")
SEEDS = range(5)


def real(scale, _):
    """Overlapping NMI on real graphs with known groups, shared members included"""
    scores = {}
    for name in labelled.REAL:
        truth, views = labelled.groups(name), [_view(labelled.stream(name, seed)) for seed in SEEDS]
        own = mean(labelled.nmi_on_labelled(view.cover, view.snapshot.names, truth) for view in views)
        scores[name] = own, *_peers_on(views[0].snapshot, truth)
        yield Row(name, [own], _beside(*scores[name][1:]))
    own, leiden, infomap = zip(*scores.values(), strict=True)
    means = {resolution: mean(each[resolution] for each in leiden) for resolution in peers.RESOLUTIONS}
    best_for_each = mean(max(each.values()) for each in leiden)
    beside = (
        f"Leiden {means[1]:.3f} ({max(means.values()):.3f} at the best one resolution, "
        f"{best_for_each:.3f} at each set's best), Infomap {mean(infomap):.3f}"
    )
    yield Row("**Mean**", [mean(own)], beside, at_least=0.59)


def sparse_and_dense(scale, _):
    """Overlapping NMI on sparse and on dense real graphs, shuffled and in the file's order"""
    scores = {}
    for name in labelled.SPARSE_AND_DENSE:
        leiden, infomap = _peers_on(_view(labelled.stream(name)).snapshot, labelled.groups(name))
        shuffled = mean(labelled.nmi_of_tracker(name, seed) for seed in SEEDS)
        scores[name] = shuffled, labelled.nmi_of_tracker(name, None), leiden[1], max(leiden.values()), infomap
        what = name + ", not tuned on" * (name in labelled.UNSEEN)
        yield Row(what, [shuffled], f"in the file's order {scores[name][1]:.3f}; {_beside(leiden, infomap)}")
    for what, names, target in (("those not tuned on", labelled.UNSEEN, None), ("all", scores, 0.33)):
        shuffled, *others = np.mean([scores[name] for name in names], axis=0)
        beside = "in the file's order {:.3f}; Leiden {:.3f} ({:.3f} at each set's best), Infomap {:.3f}".format(*others)
        yield Row(f"**Mean of {what}**", [shuffled], beside, at_least=target)


def planted_shapes(scale, _):
    """NMI on planted graphs of many shapes, in the worst of four orders, as a mean of 12 seeds"""
    for shape in shapes.SHAPES:
        runs = [shapes.sweep(shape, 100 + seed) for seed in range(1 if scale.quick else 12)]
        worst, leiden = np.array([(min(scores.values()), peer) for scores, peer in runs]).T
        beside = f"Leiden {leiden.mean():.3f}; at most {max(leiden - worst):.3f} behind it"
        yield Row(shape, [worst.mean()], beside, at_least=leiden.mean() - 0.03)


def _view(events):
    live = LiveGraph(Settings())
    live.apply(events)
    return live.view()


def _peers_on(snapshot, truth, resolutions=peers.RESOLUTIONS, seeds=SEEDS):
    def score(cover):
        return labelled.nmi_on_labelled(cover, snapshot.names, truth)

    leiden = {each: mean(map(score, peers.leiden_covers(snapshot, each, seeds))) for each in resolutions}
    return leiden, score(peers.infomap_cover(snapshot))


def _beside(leiden, infomap):
    return f"{peers.default_and_best('Leiden', 'resolution', leiden)}, Infomap {infomap:.2f}"


def forgetting(scale, _):
    """Overlapping NMI on groups that change, as a mean over the seasons"""
    year = 365 * labelled.DAY
    for name, what, settings, target in (
        ("college-football", "no forgetting", Settings(), None),
        ("college-football", "a window of a year", Settings(year), None),
        ("college-football", "a half-life of 180 days", Settings(half_life=180 * labelled.DAY), 0.96),
        ("english-leagues", "a half-life of 180 days", Settings(half_life=180 * labelled.DAY), None),
        ("international-football", "a half-life of 2 years", Settings(half_life=2 * year), None),
    ):
        live, truths, scores = LiveGraph(settings), labelled.groups_over_time(name), []
        for time, _ in labelled.at_each_time(live, labelled.stream(name), truths):
            view = live.view()
            own = labelled.nmi_on_labelled(view.cover, view.snapshot.names, truths[time])
            scores.append((own, *_peers_on(view.snapshot, truths[time], peers.RESOLUTIONS[:4], [0])))
        own, leiden, infomap = zip(*scores, strict=True)
        means = {resolution: mean(each[resolution] for each in leiden) for resolution in leiden[0]}
        yield Row(f"{name}, {what}", [mean(own)], _beside(means, mean(infomap)), at_least=target)


def lfr(scale, _):
    """Overlapping NMI on LFR graphs"""
    for name, target in LFR.items():
        yield _on_lfr(name, data_graph(f"lfr/{name}"), data_truth(f"lfr/{name}"), scale, target)
    for name in GENERATED:
        yield _on_lfr(f"like {name}, not tuned on", *lfr_like(name, 100), scale, None)


def _on_lfr(name, graph, truth, scale, target):
    """A peer gets the weights as they are, or their cube roots if it does better on those."""
    graphs = [graph, replace(graph, weights=np.cbrt(graph.weights))] if graph.weights.std() else [graph]

    def score(run):
        return max(agreement(run(each), truth).nmi for each in graphs)

    lfm = {alpha: score(lambda each, alpha=alpha: peers.lfm_cover(each, alpha)) for alpha in peers.ALPHAS}
    leiden = {
        resolution: score(lambda each, resolution=resolution: peers.leiden_covers(each, resolution, [0])[0])
        for resolution in peers.RESOLUTIONS
    }
    infomap = score(lambda each: peers.infomap_cover(each, trials=3))
    own = [agreement(streamed(graph, seed), truth).nmi for seed in (scale.repeats if scale.quick else SEEDS)]
    return Row(name, own, f"{peers.default_and_best('LFM', 'alpha', lfm)}, {_beside(leiden, infomap)}", at_least=target)
