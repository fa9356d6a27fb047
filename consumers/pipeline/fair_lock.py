"""How the stream and its readers share the trackers."""

import math
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager

_LOAD_SECONDS = 0.2


class FairLock:
    """A fair lock over a shard's trackers, and a measure of how busy the stream is, by which readers hold back.

    Locks that are made ``beside`` one another share the measure.
    """

    def __init__(self, beside: "FairLock | None" = None) -> None:
        self._lock = threading.Lock()
        self._turnstile = threading.Lock()
        self._one_reader = threading.Lock()
        self._load: list[tuple[float, float]] = beside._load if beside else [(0.0, 0.0)]

    @contextmanager
    def stream(self) -> Iterator[None]:
        # Whoever waits holds the turnstile, so the other side cannot take the lock twice in a row.
        with self._turnstile:
            self._lock.acquire()
        try:
            yield
        finally:
            self._lock.release()

    @contextmanager
    def reader(self) -> Iterator[None]:
        with self._one_reader, self.stream():
            yield

    def count_work(self, seconds: float) -> None:
        self._load[0] = self.load() + seconds / _LOAD_SECONDS, time.monotonic()

    def load(self) -> float:
        """About the share of the last fifth of a second in which the stream had work."""
        load, since = self._load[0]
        return load * math.exp((since - time.monotonic()) / _LOAD_SECONDS)
