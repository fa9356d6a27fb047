"""Large graphs and long runs."""

import subprocess
import time
from statistics import median

import numpy as np

from benchmarks.latency import delays_at
from benchmarks.measuring import Row, cpu_seconds, figure, leiden_timer, ratios, tracked
from benchmarks.memory import in_new_process, resident_bytes
from consumers.pipeline.pipeline import Pipeline, PipelineOptions
from consumers.pipeline.shard import ShardOptions
from consumers.web.answers import Answers
from consumers.web.metrics import ServiceCollector
from replay_data.synthetic.generated import planted_graph
from tests.support.broker import Broker
from tests.support.service import Running
from tracker.events.encoding import encode_lines
from tracker.events.model import EventBatch
from tracker.live import LiveGraph
from tracker.names import Names
from tracker.settings import Settings
from tracker.storage.state_file import read_state, write_state


def growth(scale, folder):
    """Generated graphs of mean degree 20: 10 million edges beside 1 million"""
    small, large = scale.of(1_000_000), scale.of(10_000_000)
    smaller = [in_new_process(_grown, small, 20) for _ in scale.repeats]
    larger, sparse = in_new_process(_grown, large, 20, folder / "large"), in_new_process(_grown, 3 * small, 4)
    beside = f"{larger['seconds']:.1f} s and {median(run['seconds'] for run in smaller):.1f} s"
    yield Row("Time, 10 million ÷ 1 million", [larger["seconds"] / run["seconds"] for run in smaller], beside, 12.5)
    yield Row("Bytes an edge, nodes included", [larger["bytes"] / large], f"{larger['bytes'] / 1e9:.2f} GB")
    yield Row("The same at degree 4", [sparse["bytes"] / sparse["edges"]], f"{sparse['seconds']:.0f} s")
    counts = [[run["edges"], run["nodes"]] for run in (larger, sparse)]
    per_edge, per_node = np.linalg.solve(counts, [larger["bytes"], sparse["bytes"]])
    yield Row("So each edge takes", [per_edge], at_most=70)
    yield Row("And each node", [per_node], at_most=250)
    yield Row("Bytes an edge in a checkpoint", [larger["saved"] / large])
    yield Row("Bytes an edge more while metrics hold a view", [larger["viewed"] / large])
    for what, pauses in (("a checkpoint", larger["saving"]), ("a view", larger["viewing"])):
        yield Row(f"The pause for {what}", [1000 * pause for pause in pauses], unit=" ms")
    yield Row("A scrape's own processor time", [1000 * larger["scrape"]], unit=" ms")
    rate = large / larger["seconds"] / 2
    more = EventBatch.concatenate(list(planted_graph(large, seed=1)))[: large // 8]
    with Broker(folder / "broker") as broker:
        delays = 1000 * delays_at(rate, broker.address, folder, more, folder / "large")
    beside = f"at {figure(rate)} events a second, with checkpoints every 5 s; p50 {delays[0]:.0f} ms"
    yield Row("From a record's arrival to its node in the API, p99", [delays[1]], beside, unit=" ms")


def _grown(edges, degree, saved=None):
    pipeline = Pipeline(PipelineOptions(ShardOptions(Settings())))
    graph, batches = pipeline.open_only_shard().graph("default"), list(planted_graph(edges, degree))
    before = resident_bytes()
    figures = {"seconds": cpu_seconds(lambda: all(graph.apply(batch) is not None for batch in batches))}
    figures |= {"bytes": resident_bytes() - before, "edges": graph.stats.edges, "nodes": graph.stats.nodes}
    figures["saving"] = [cpu_seconds(graph.live.state) for _ in range(3)]
    figures["saved"] = sum(array.nbytes for array in graph.live.state().arrays.values())
    figures["viewing"] = [cpu_seconds(graph.live.view) for _ in range(3)]
    if saved:
        write_state(saved, graph.live.state())
    unviewed = resident_bytes()
    assert graph.view().quality
    figures["viewed"] = resident_bytes() - unviewed
    collector, began = ServiceCollector(Answers(pipeline, None), 1), time.thread_time()
    list(collector.collect())
    return figures | {"scrape": time.thread_time() - began}


def state(scale, folder):
    """Snapshots and checkpoints of a million edges"""
    batches = list(planted_graph(scale.of(1_000_000)))
    graph = tracked(batches)
    write_state(folder / "saved", graph.state())
    values, own, peer = ratios(lambda: cpu_seconds(graph.view), leiden_timer(graph.view().snapshot), scale)
    yield Row("A snapshot's pause, in Leiden runs", values, f"{1000 * own:.0f} ms and {peer:.2f} s", at_most=0.1)
    values, own, peer = ratios(
        lambda: cpu_seconds(lambda: LiveGraph.from_state(read_state(folder / "saved"))),
        lambda: cpu_seconds(lambda: tracked(batches)),
        scale,
    )
    yield Row("Restoring ÷ replaying", values, f"{own:.2f} s and {peer:.2f} s", at_most=0.2)


def soak(scale, folder):
    """20 million windowed events over ever-new ids, piped into `replay --serve --levels` and scraped"""
    total, step, random = scale.of(20_000_000), 20_000, np.random.default_rng(0)
    flags = ("--serve", "--levels", "--window", "100000")
    service = Running(folder, "replay", "-", *flags, stdin=subprocess.PIPE, waits=False)
    samples = []
    try:
        for start in range(0, total, step):
            # Groups of 20 nodes each live for about a window, and one event in ten leaves its group.
            ts = start + np.arange(step)
            src = 20 * (ts // 200 + random.integers(500, size=step)) + random.integers(20, size=step)
            dst = src - src % 20 + random.integers(20, size=step) + 20 * (random.random(step) < 0.1)
            used, ends = np.unique([src, dst], return_inverse=True)
            names = Names.of(f"user-{number}" for number in used.tolist())
            batch = EventBatch(
                np.zeros(step, np.uint8),
                *ends.reshape(2, -1).astype(np.int32),
                np.ones(step),
                1e9 + ts,
                names,
            )
            service.process.stdin.write(encode_lines(batch)[0])
            if start % (total // 100) == 0 and start:
                service.connect().metric("nodes")
                samples.append(resident_bytes(service.process.pid))
        service.process.stdin.close()
        service.reaches(total)
        changes = service.status()["last_seq"]
    finally:
        service.kill()
    third, last = np.mean(samples[19:29]), np.mean(samples[-10:])
    beside = f"{last / 1e6:.0f} MB and {third / 1e6:.0f} MB; {changes:,} changes"
    yield Row("Memory in the last tenth ÷ the third", [last / third], beside, at_most=1.05)
