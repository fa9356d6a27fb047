"""How long a record takes from the broker to the API, under a steady load.

The load and the reader share the cores with the service, so both are kept light: the batches are built beforehand,
and the reader is a bare HTTP connection. Marks are sent by the clock, so a stall is counted for all that it delays.
"""

import http.client
import queue
import threading
import time
from contextlib import closing
from urllib.parse import urlsplit

import numpy as np
from kafka import TopicPartition

from consumers.kafka.wire.batches_core import write_records
from consumers.kafka.wire.seam import send_batch
from tests.support.service import Running, cli
from tests.support.topics import Topic, edge
from tracker.events.encoding import encode_lines

_BATCH_SECONDS = 0.01
_BATCHES_PER_MARK = 4
_ASK_EVERY_SECONDS = 0.008


def delays_at(rate, address, folder, events, saved=None):
    """The median, the 99th percentile and the longest, in seconds, at so many events a second, one a record.

    ``saved`` is the file of a state to start from.
    """
    batches = list(_batches(events, round(rate * _BATCH_SECONDS)))
    state = ("--state-dir", folder / f"state-{time.monotonic_ns()}", "--checkpoint-every", "5s")
    if saved:
        cli("state", "restore", saved, *state[:2])
    with closing(Topic(address).create()) as topic, topic.producer(linger_ms=0, metrics_enabled=False) as producer:
        producer.partitions_for(topic.name)
        service, arrivals = Running(folder, "run", *topic.flags, *state, "--compare-every", "off"), queue.SimpleQueue()
        loading = threading.Thread(target=_send, args=(producer, topic.name, batches, arrivals))
        try:
            service.until(service.is_ready)
            loading.start()
            with closing(http.client.HTTPConnection(urlsplit(service.url).netloc)) as reader:
                delays = [_wait_for(reader, *arrivals.get(timeout=60)) for _ in batches[::_BATCHES_PER_MARK]]
            loading.join()
        finally:
            service.kill()
    return np.percentile(delays, [50, 99, 100])


def _batches(events, size):
    for number, start in enumerate(range(0, len(events), size)):
        text, ends = encode_lines(events[start : start + size])
        if number % _BATCHES_PER_MARK == 0:
            text += edge(f"mark-{number}", f"other-{number}", ts=1e9) + b"\n"
            ends = np.append(ends, len(text))
        yield write_records(text, np.append(0, ends[:-1]), ends - 1, None, 1 << 30)


def _send(producer, topic, batches, arrivals):
    began = time.monotonic()
    for number, batch in enumerate(batches):
        time.sleep(max(0, began + number * _BATCH_SECONDS - time.monotonic()))
        receipt = send_batch(producer, TopicPartition(topic, 0), *batch)[0]
        if number % _BATCHES_PER_MARK == 0:
            receipt.add_callback(lambda _, number=number: arrivals.put((f"mark-{number}", time.monotonic())))


def _wait_for(reader, node, arrived):
    while True:
        reader.request("GET", f"/api/v1/nodes/{node}")
        with reader.getresponse() as answer:
            answer.read()
        if answer.status == 200:
            return time.monotonic() - arrived
        time.sleep(_ASK_EVERY_SECONDS)
