"""Polls a source on a thread of its own, so that reading and decoding overlap with tracking."""

import queue
import threading
import time
from collections import deque
from collections.abc import Iterator

from consumers.pipeline.fair_lock import FairLock
from consumers.sources import Message, Source

_POLL_SECONDS = 0.1
# Enough that the tracker never waits for a busy source. More would only add delay and memory.
_POLLS_AHEAD = 3


class Feed:
    def __init__(self, source: Source, lock: FairLock) -> None:
        self._source = source
        self._lock = lock
        self._arrived: queue.Queue[list[Message] | BaseException | None] = queue.Queue(_POLLS_AHEAD)
        self._pausing = threading.Event()
        self._closing = threading.Event()
        self._thread = threading.Thread(target=self._run, name="feed", daemon=True)

    def messages(self, stop: threading.Event) -> Iterator[list[Message]]:
        """Each poll's, or none after a lull, until the source ends or ``stop`` is set. Raises what it raised."""
        self._thread.start()
        try:
            while not stop.is_set():
                try:
                    arrived = self._arrived.get(timeout=_POLL_SECONDS)
                except queue.Empty:
                    yield []
                    continue
                if arrived is None:
                    return
                if isinstance(arrived, BaseException):
                    raise arrived
                if not stop.is_set():
                    yield arrived
        finally:
            self._pausing.set()

    def close(self) -> None:
        self._pausing.set()
        self._closing.set()
        if self._thread.is_alive():
            self._thread.join(5)  # a source stuck in a read must not hold up the exit

    def _run(self) -> None:
        waiting: deque[list[Message] | BaseException | None] = deque()
        ended = False
        while not self._pausing.is_set() and (waiting or not ended):
            began = time.thread_time()
            try:
                if not ended:
                    messages = self._source.stay_alive() if waiting else self._source.poll(_POLL_SECONDS)
                    ended = messages is None
                    if messages != []:
                        waiting.append(messages)
            except BaseException as error:
                ended = True
                waiting.append(error)
            self._lock.count_work(time.thread_time() - began)
            try:
                while waiting:
                    self._arrived.put(waiting[0], timeout=5 * _POLL_SECONDS)
                    waiting.popleft()
            except queue.Full:
                pass
        self._closing.wait()
        self._source.close()
