"""A graph that is there already, from a frame."""

import networkit
import numpy as np
import pandas as pd

from benchmarks.accuracy import LFR
from benchmarks.measuring import Row, cpu_seconds, figure, tracked
from benchmarks.memory import in_new_process, peak_bytes, trimmed_resident_bytes
from benchmarks.speed import TIMED
from replay_data.synthetic.generated import planted_graph
from tests.support import labelled
from tests.support.graphs import data_graph, data_truth, in_turn, loaded, streamed
from tests.support.peers import as_igraph, leiden
from tests.support.timelines import events_of
from tracker import Tracker
from tracker.measures.agreement import agreement

PLANTED = [(edges, degree) for edges in (2_000_000, 10_000_000) for degree in (20, 4)]


def at_once(scale, folder):
    """`apply(frame, at_once=True)` on an empty graph, in Leiden runs"""
    frames = {name: lambda name=name: last_graph(name) for name in TIMED[: 2 if scale.quick else None]}
    for edges, degree in PLANTED:
        name = f"{scale.of(edges):,} planted edges, mean degree {degree}"
        frames[name] = lambda edges=edges, degree=degree: planted_frame(scale.of(edges), degree)
    for name, make in frames.items():
        make().to_parquet(path := folder / "edges.parquet")
        runs = np.array([in_new_process(_beside_peers, path) for _ in scale.repeats])
        own, peer, plm, building, *modularities = np.median(runs, axis=0)
        beside = f"{own:.2f} s; Leiden {peer:.2f} s, and {building:.2f} s to build; PLM {figure(plm / peer)} runs. "
        beside += "Modularity {:.3f}, {:.3f} and {:.3f}".format(*modularities)
        yield Row(name, (runs[:, 0] / runs[:, 1]).tolist(), beside, at_most=1.5)
        if "planted" in name:
            peaks = [in_new_process(_peak, path, is_at_once) for is_at_once in (True, False)]
            yield Row("Its peak memory ÷ the live path's", [peaks[0] / peaks[1]], f"{peaks[0] / 1e6:,.0f} MB", 1)


def accuracy_at_once(scale, _):
    """Mean overlapping NMI at once, beside the live tracker's on shuffled streams"""
    seeds = range(1 if scale.quick else 12)

    def on_real(name, seed, track):
        view = track(labelled.stream(name, seed)).view()
        return labelled.nmi_on_labelled(view.cover, view.snapshot.names, labelled.groups(name))

    def on_lfr(name, seed, track):
        return agreement(streamed(data_graph(f"lfr/{name}"), seed, track), data_truth(f"lfr/{name}")).nmi

    for title, names, score in (
        ("Real graphs of people", labelled.REAL, on_real),
        ("Sparse and dense real graphs", labelled.SPARSE_AND_DENSE, on_real),
        ("LFR", LFR, on_lfr),
    ):
        own, live = (
            np.mean([score(name, seed, track) for name in names for seed in seeds]) for track in (loaded, in_turn)
        )
        yield Row(title, [own], f"live {live:.3f}", at_least=live - 0.01)


def sparse_live(scale, _):
    """The live path on 600,000 planted nodes of mean degree 4, from a frame, in Leiden runs"""
    frame = planted_frame(scale.of(1_200_000), 4)
    runs = []
    for _ in scale.repeats:
        tracker = Tracker()
        own = cpu_seconds(lambda tracker=tracker: tracker.apply(frame))
        graph = as_igraph(tracker.snapshot())
        runs.append((own, cpu_seconds(lambda graph=graph: leiden(graph))))
    own, peer = np.median(runs, axis=0)
    yield Row("After every event", [own / peer for own, peer in runs], f"{own:.1f} s and {peer:.1f} s", at_most=3.5)


def last_graph(name):
    """Shuffled, with the ids as text."""
    edges = pd.DataFrame(tracked([events_of(name)]).edges(), columns=["src", "dst", "weight"])
    return edges.sample(frac=1, random_state=0)


def planted_frame(edges, degree):
    parts = []
    for batch in planted_graph(edges, degree):
        numbers = np.array(list(batch.names), np.int64)
        parts.append(pd.DataFrame({"src": numbers[batch.src], "dst": numbers[batch.dst]}))
    return pd.concat(parts, ignore_index=True)


def _beside_peers(path):
    """The peers get the graph as the tracker has it, with its weights damped."""
    frame, tracker, found = pd.read_parquet(path), Tracker(), {}
    Tracker().apply(frame[:100], at_once=True)  # so that no import is timed
    own = cpu_seconds(lambda: tracker.apply(frame, at_once=True))
    view = tracker._view()
    building = cpu_seconds(lambda: found.update(graph=as_igraph(view.snapshot)))
    peer = cpu_seconds(lambda: found.update(leiden=leiden(found["graph"])))
    networkit.setNumberOfThreads(1)
    snapshot = view.snapshot
    graph, once = networkit.Graph(snapshot.node_count, weighted=True), snapshot.sources < snapshot.neighbours
    ends = snapshot.sources[once].astype(np.uint64), snapshot.neighbours[once].astype(np.uint64)
    graph.addEdges((snapshot.weights[once], ends))
    plm = cpu_seconds(lambda: found.update(plm=networkit.community.PLM(graph).run().getPartition().getVector()))
    homes = view.homes.home.tolist(), found["leiden"], found["plm"]
    return own, peer, plm, building, *(found["graph"].modularity(each, "weight") for each in homes)


def _peak(path, is_at_once):
    frame = pd.read_parquet(path)
    before = trimmed_resident_bytes()
    Tracker().apply(frame, at_once=is_at_once)
    return peak_bytes() - before
