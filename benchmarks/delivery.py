"""What disorder and repeats cost."""

import json
from dataclasses import replace

import numpy as np

from benchmarks.measuring import Row, figure, ratios, write_lines
from benchmarks.memory import in_new_process, trimmed_resident_bytes
from benchmarks.streaming import command_cpu, service_cpu
from tests.support.broker import Broker
from tests.support.timelines import events_of
from tests.support.topics import Topic
from tracker.events.model import ROW, Mark
from tracker.live import LiveGraph
from tracker.settings import Settings


def delivery(scale, folder):
    """Disorder and repeats, in processor time"""
    events = events_of("Facebook wall")
    events = events[: scale.of(len(events))]
    for window in ("90d", "3000d"):
        shuffled = events[np.random.default_rng(0).permutation(len(events))]
        files = [write_lines(folder / f"{number}.jsonl", each) for number, each in enumerate((shuffled, events))]
        runs = [lambda file=file, window=window: command_cpu("replay", file, "--window", window) for file in files]
        values, *seconds = ratios(*runs, scale)
        beside = "{} and {} processor seconds".format(*map(figure, seconds))
        yield Row(f"Facebook wall, shuffled ÷ sorted, `--window {window}`", values, beside, at_most=2)
    with_rows, without = (in_new_process(_bytes_held, len(events), has_rows) for has_rows in (True, False))
    yield Row(
        "Bytes in memory for each row of a database", [(with_rows - without) / len(events)], "Facebook wall's ids"
    )
    records = [
        json.dumps({"id": f"{row * 0x9E3779B97F4A7C15:036x}", "src": each.src, "dst": each.dst, "ts": int(each.ts)})
        for row, each in enumerate(events)
    ]
    with Broker(folder / "broker") as broker:
        topic = Topic(broker.address).create()
        topic.send(list(map(str.encode, records)), per_record=100)
        topic.close()
        values, *seconds = ratios(
            lambda: service_cpu(folder, len(events), "run", *topic.flags, "--fields", "id=id"),
            lambda: service_cpu(folder, len(events), "run", *topic.flags),
            scale,
        )
    beside = "{} and {} processor seconds".format(*map(figure, seconds))
    yield Row("`run --fields id=` ÷ `run`, with ids of 36 letters", values, beside, at_most=1.2)


def _bytes_held(count, has_rows):
    events, rows = events_of("Facebook wall")[:count], np.zeros(count, ROW)
    rows["key"] = np.arange(1, count + 1) * has_rows
    events = replace(events, rows=rows, marks=np.full(count, Mark.ENDS_ROW, np.uint8))
    graph, before = LiveGraph(Settings()), trimmed_resident_bytes()
    graph.apply(events)
    return trimmed_resident_bytes() - before
