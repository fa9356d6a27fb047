"""The service behind a real broker, by the wall clock. The broker shares the machine's cores."""

import os
import re
import time
from contextlib import closing, contextmanager
from functools import partial

import numpy as np
import psutil

from benchmarks.latency import delays_at
from benchmarks.measuring import Row, figure, leiden_timer, ratios, tracked, write_lines
from benchmarks.memory import resident_bytes
from tests.support.broker import Broker
from tests.support.browser import chromium
from tests.support.service import Running, cli, eventually
from tests.support.timelines import events_of
from tests.support.topics import Topic, eventful_lines
from tracker.events.encoding import encode_lines

_QUIET = ("--compare-every", "off")


@contextmanager
def _started(folder, *arguments):
    service = Running(folder, *arguments)
    try:
        yield service
    finally:
        service.kill()


def _rate(events_so_far, total):
    """Events a second from the first twentieth on, so that starting and connecting do not count."""
    marks = []
    for goal in (total // 20, total):
        while (events := events_so_far()) < goal:
            time.sleep(0.05)
        marks.append((events, time.monotonic()))
    return (marks[1][0] - marks[0][0]) / (marks[1][1] - marks[0][1])


def _service_rate(folder, total, *arguments):
    with _started(folder, *arguments, *_QUIET) as service:
        return _rate(lambda: service.status().get("events", 0), total)


def service_cpu(folder, total, *arguments):
    """Processor seconds from the start of the process until it has applied every event."""
    with _started(folder, *arguments, *_QUIET) as service:
        while service.status().get("events", 0) < total:
            time.sleep(0.1)
        return sum(psutil.Process(service.process.pid).cpu_times()[:2])


def command_cpu(*arguments):
    before = os.times()
    cli(*arguments)
    return sum(os.times()[2:4]) - sum(before[2:4])


def kafka(scale, folder):
    """Facebook links through Kafka"""
    events = events_of("Facebook links")
    events = events[: len(events) // (3 if scale.quick else 1)]
    path, total = write_lines(folder / "events.jsonl", events), len(events)

    def against(what, own, peer, at_most):
        values, *seconds = ratios(own, peer, scale)
        beside = "{} and {} processor seconds".format(*map(figure, seconds))
        return Row(f"{what} ÷ `replay`, processor time", values, beside, at_most)

    def following(topic, is_group):
        # A name of its own each time, so that no run waits for a killed member or finds a state.
        name = f"group-{time.monotonic_ns()}"
        group = ("--group", name, "--state-dir", folder / name) if is_group else ()
        return service_cpu(folder, total, "run", *topic.flags, *group)

    with Broker(folder / "broker") as broker:
        single, lz4, six, packed = (Topic(broker.address) for _ in range(4))
        single.produce(path)
        lz4.produce(path, "--kafka-option", "compression.type=lz4", "--kafka-option", "batch.size=16384")
        six.produce(path, "--partitions", "6")
        packed.produce(path, "--events-per-record", "1000")
        for what, topic, is_group in (
            ("`run`, one event a record", single, False),
            ("The same in lz4 batches of 16 KiB", lz4, False),
            ("The same from 6 partitions", six, False),
            ("The same with `--group`", single, True),
            ("`run`, 1,000 events a record", packed, False),
        ):
            replaying = partial(service_cpu, folder, total, "replay", path, "--serve")
            yield against(what, partial(following, topic, is_group), replaying, 1.35)
        yield against(
            "`produce`, one event a record",
            lambda: command_cpu("produce", path, *Topic(broker.address).flags),
            lambda: command_cpu("replay", path),
            2,
        )
        values, top, peer = ratios(
            lambda: _service_rate(folder, total, "run", *single.flags),
            lambda: _service_rate(folder, total, "replay", path, "--serve"),
            scale,
        )
        beside = f"{figure(top)} and {figure(peer)} events a second"
        yield Row("`run`, one event a record ÷ `replay`, events a second", values, beside, at_least=0.8)
        one_leiden = leiden_timer(tracked([events]).view().snapshot)()
        delays = np.array([delays_at(top / 2, broker.address, folder, events) for _ in scale.repeats]) * 1000
    beside = f"at {figure(top / 2)} events a second, one a record"
    yield Row("From a record's arrival to its node in the API, p50", delays[:, 0].tolist(), beside, unit=" ms")
    yield Row(
        "The same, p99",
        delays[:, 1].tolist(),
        "the target is a tenth of Leiden",
        100 * one_leiden,
        unit=" ms",
    )
    yield Row("The same, the longest", delays[:, 2].tolist(), "with checkpoints every 5 s", unit=" ms")


def watching(scale, folder):
    """What being watched costs `replay` of Facebook links"""
    events = events_of("Facebook links")
    path, total = write_lines(folder / "events.jsonl", events), len(events)

    def rate(*flags, page=None):
        with _started(folder, "replay", path, "--serve", *flags) as service:
            if page:
                page.goto(service.url)
            measured = _rate(lambda: service.status().get("events", 0), total)
            if page:
                page.goto("about:blank")
            return measured

    with chromium() as browser:
        page = browser.new_page(viewport={"width": 1600, "height": 900})
        changes, bare = ("--changes", folder / "changes.jsonl"), ("--history-limit", "0", "--min-size", "1000000000")
        for what, flags, floor in (
            ("Throughput with the dashboard open ÷ closed", changes, 0.85),
            ("With lifecycle, history and an open dashboard ÷ with none", bare, 0.8),
        ):
            values, own, peer = ratios(lambda: rate(*changes, page=page), lambda flags=flags: rate(*flags), scale)
            yield Row(what, values, f"{figure(own)} and {figure(peer)} events a second", at_least=floor)


def workers(scale, folder):
    """A consumer group: 12 graphs over 6 partitions, and 1,000 small graphs"""
    lines = encode_lines(events_of("arXiv")[: scale.of(300_000)])[0].splitlines()
    with Broker(folder / "broker") as broker:
        runs = np.array([[_group_run(broker, folder, lines, count) for count in (1, 2)] for _ in scale.repeats])
        for column, what in enumerate(("Events a second", "Events a processor second")):
            one, two = runs[:, 0, column], runs[:, 1, column]
            beside = f"{figure(np.median(two))} and {figure(np.median(one))}"
            yield Row(f"{what}, two workers ÷ one", (two / one).tolist(), beside)
        yield _small_graphs(broker, folder)


def _group_flags(topic, folder):
    return "run", *topic.flags, "--group", topic.name, "--state-dir", folder / topic.name, *_QUIET


def _group_run(broker, folder, lines, count):
    """The records wait in an open transaction until every worker has its partitions."""
    with (
        closing(Topic(broker.address).create(6)) as topic,
        topic.producer(transactional_id=topic.name) as producer,
    ):
        services = [Running(folder, *_group_flags(topic, folder)) for _ in range(count)]
        try:
            producer.init_transactions()
            producer.begin_transaction()
            for start in range(0, len(lines), 1000):
                for graph in range(12):
                    producer.send(
                        topic.name,
                        b"\n".join(lines[start : start + 1000]),
                        b"%d" % graph,
                        partition=graph % 6,
                    )
            producer.flush()

            def partitions(service):
                return service.is_ready() and len(
                    re.findall(r"^\w+consumer_lag\{", service.client.get("/metrics").text, re.M)
                )

            def cpu():
                return sum(sum(psutil.Process(each.process.pid).cpu_times()[:2]) for each in services)

            eventually(lambda: [partitions(each) for each in services] == [6 // count] * count)
            before, total = cpu(), 12 * len(lines)
            producer.commit_transaction()
            return _rate(lambda: sum(each.status()["events"] for each in services), total), total / (cpu() - before)
        finally:
            for service in services:
                service.kill()


def _small_graphs(broker, folder):
    lines = eventful_lines(windows=1, groups=1)[:100]
    with (
        closing(Topic(broker.address).create()) as topic,
        _started(folder, *_group_flags(topic, folder)) as service,
    ):
        topic.send(lines, key=b"first", per_record=100)
        service.reaches(100)
        before = resident_bytes(service.process.pid), psutil.Process(service.process.pid).num_threads()
        with topic.producer() as producer:
            for graph in range(1000):
                producer.send(topic.name, b"\n".join(lines), b"%d" % graph).get()
        service.reaches(100_100)
        status, threads = (
            service.status(graph="first"),
            psutil.Process(service.process.pid).num_threads() - before[1],
        )
        beside = f"{status['nodes']} nodes and {status['edges']} edges each; {threads} more threads"
        return Row(
            "Memory for each small graph",
            [(resident_bytes(service.process.pid) - before[0]) / 1e6],
            beside,
            unit=" kB",
        )
