"""Processor time of the library, in Leiden runs."""

import resource
import subprocess
import sys
import time

import numpy as np

from benchmarks.measuring import Row, cpu_seconds, figure, leiden_timer, ratios, tracked, write_lines
from benchmarks.memory import in_new_process, peak_bytes
from replay_data.synthetic.generated import planted_graph
from tests.support.graphs import data_graph, data_truth, found
from tests.support.service import COMMAND
from tests.support.timelines import events_of
from tracker.events.model import Event, EventBatch, Op
from tracker.live import LiveGraph
from tracker.measures.agreement import agreement
from tracker.measures.quality import quality
from tracker.names import Names
from tracker.settings import Settings

TIMED = ("Enron full", "arXiv", "Facebook wall", "Facebook links")
ON_DBLP = {"lifocd": 1, "copra-pc": 3, "doc": 5, "ocra-cf": 8, "msc": 10}


def tracking(scale, folder):
    """A whole timeline, calibrated after every event, in Leiden runs on its last graph"""
    reading = []
    (folder / "nothing").write_text("a b\n")
    start = min(replay_seconds(folder / "nothing") for _ in range(3))
    for name in TIMED[: 2 if scale.quick else None]:
        events = events_of(name)
        one_leiden = leiden_timer(tracked([events]).view().snapshot)
        lines, table = write_lines(folder / "events.jsonl", events), folder / "events.csv"
        table.write_text("src,dst,weight,ts\n" + "".join(f"{e.src},{e.dst},{e.weight:g},{e.ts:.0f}\n" for e in events))
        runs = np.array(
            [
                (
                    one_leiden(),
                    cpu_seconds(lambda events=events: tracked([events])),
                    *map(replay_seconds, (lines, table)),
                )
                for _ in scale.repeats
            ]
        )
        peer, own, *files = runs.T
        beside = f"{figure(len(events) / np.median(own))} events a second; Leiden {np.median(peer):.2f} s"
        yield Row(name, (own / peer).tolist(), beside, at_most=2)
        for kind, seconds in zip(("JSON Lines", "CSV"), files, strict=True):
            beside = f"{np.median(seconds):.2f} s in all, of which {start:.2f} s to start Python"
            reading.append(Row(f"`replay` of {kind}, {name}", ((seconds - start) / peer).tolist(), beside, 3))
    yield from reading


def starting(scale, folder):
    """`replay` of one event ÷ importing numpy"""
    (folder / "one.jsonl").write_text('{"src": "a", "dst": "b"}\n')
    commands = [*COMMAND, "replay", folder / "one.jsonl"], [sys.executable, "-c", "import numpy"]
    runs = np.array([list(map(_wall_and_processor_seconds, commands)) for _ in range(scale.of(30))])
    for clock, (own, peer) in zip(("By the wall clock", "In processor time"), runs.T, strict=True):
        yield Row(clock, (own / peer).tolist(), f"{np.median(own):.2f} s and {np.median(peer):.2f} s", at_most=2)


def replay_seconds(path, *flags):
    """Of the whole process, with its start and its summary."""
    return _wall_and_processor_seconds([*COMMAND, "replay", path, *flags])[1]


def _wall_and_processor_seconds(command):
    began, before = time.monotonic(), resource.getrusage(resource.RUSAGE_CHILDREN)
    subprocess.run(command, check=True, capture_output=True)
    after = resource.getrusage(resource.RUSAGE_CHILDREN)
    return time.monotonic() - began, after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime


def hubs(scale, _):
    """A hub of 200,000 neighbours, built and then deleted ÷ a flat graph of as many events"""
    size, random = scale.of(200_000), np.random.default_rng(0)
    flat = EventBatch.concatenate(list(planted_graph(size, mean_degree=6)))
    leaves = np.arange(1, size + 1, dtype=np.int32)
    star = EventBatch(flat.op, 0 * leaves, leaves, flat.weight, flat.ts, Names.of(map(str, range(size + 1))))

    def there_and_back(edges, weights):
        built = EventBatch(edges.op, edges.src, edges.dst, weights, edges.ts, edges.names)
        deleted = EventBatch(edges.op + np.uint8(Op.DELETE), edges.src, edges.dst, weights, edges.ts, edges.names)
        batches = [built, deleted[random.permutation(size)]]
        return lambda: cpu_seconds(lambda: tracked(batches))

    for kind, weights in (
        ("Equal weights", flat.weight),
        ("Heavy-tailed weights", random.lognormal(0, 2, size)),
    ):
        values, own, peer = ratios(there_and_back(star, weights), there_and_back(flat, weights), scale)
        yield Row(kind, values, f"{own:.2f} s and {peer:.2f} s", at_most=3)
    values, own, peer = ratios(_between_hubs(size // 2), _between_hubs(size // 20), scale)
    yield Row(
        "Edges between two hubs' leaves come and go: 10 times the size", values, f"{own:.2f} s and {peer:.3f} s", 20
    )


def _between_hubs(leaves):
    """The hubs are joined last, so that each deletion would have to search a whole row for the way across."""
    events = [Event(Op.ADD, hub, f"{hub}{leaf}") for hub in "ab" for leaf in range(leaves)]
    events += [Event(Op.ADD, f"x{pair}", f"y{pair}", 20) for pair in range(leaves)]  # so that both are one community
    events.append(Event(Op.ADD, "a", "b", 5 * leaves))
    events += [Event(op, f"a{leaf}", f"b{leaf}", 0.01) for leaf in range(leaves) for op in (Op.ADD, Op.DELETE)]
    batch = EventBatch.of(events)
    return lambda: cpu_seconds(lambda: LiveGraph(Settings(weights="linear")).apply(batch))


def algorithms(scale, _):
    """The snapshot algorithms on com-dblp, in Leiden runs"""
    name = "static/com-amazon-sub" if scale.quick else "static/com-dblp"
    graph, truth = data_graph(name), data_truth(name)
    one_leiden = leiden_timer(graph)
    for algorithm, target in ON_DBLP.items():
        runs = [(*in_new_process(_run_once, algorithm, name), one_leiden()) for _ in scale.repeats]
        seconds, peak, cover, _ = runs[-1]
        scores = f"EQ {quality(graph, cover).modularity:.3f}, LFK NMI {agreement(cover, truth).nmi_lfk:.3f}"
        beside = f"{seconds:.1f} s, {peak / 1e9:.2f} GB at most; {len(cover):,} communities, {scores}"
        yield Row(algorithm, [run[0] / run[3] for run in runs], beside, at_most=target)
    yield Row(
        "EQ of doc at resolution 1",
        [quality(graph, found("doc", graph, resolution=1)).modularity],
        at_least=0.71,
    )


def _run_once(algorithm, name):
    graph, covers = data_graph(name), []
    return cpu_seconds(lambda: covers.append(found(algorithm, graph))), peak_bytes(), covers[0]
