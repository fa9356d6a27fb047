"""All writing, on a thread for each output. So no disk or broker stalls the stream, and no output waits for another."""

import logging
import sqlite3
import threading
import time
from collections import deque
from collections.abc import Callable
from typing import NamedTuple

from consumers.errors import ServiceError, WriteError

log = logging.getLogger(__name__)

WRITE_ERRORS = (OSError, sqlite3.Error, WriteError)
_RETRY_SECONDS = 1.0
# Past this much unwritten output, the stream waits: nothing is dropped, and memory stays bounded.
_MAX_BACKLOG_BYTES = 64 << 20
_JOB_BYTES = 1024


class _Job(NamedTuple):
    write: Callable[[], None]
    size: int
    number: int
    submitted_at: float
    follows_all: bool


class Outbox:
    """The jobs of one output are done in order. One that fails is tried again, and ``problem`` says why."""

    def __init__(self) -> None:
        self.failures = 0
        self._lanes: dict[str, deque[_Job]] = {}  # a job stays first in its lane until it is done
        self._problems: dict[str, str] = {}
        self._submitted = self._waiting_bytes = 0
        self._progress = threading.Condition()
        self._crash: BaseException | None = None
        self._closed = threading.Event()

    @property
    def problem(self) -> str | None:
        return next(iter(self._problems.copy().values()), None)

    def waiting_seconds(self) -> float:
        """The age of the oldest job that is not done."""
        with self._progress:
            now = time.monotonic()
            return now - min((lane[0].submitted_at for lane in self._lanes.values() if lane), default=now)

    def submit(self, output: str, write: Callable[[], None], size: int = 0, *, follows_all: bool = False) -> None:
        """With ``follows_all`` it also waits for what has been submitted for the other outputs."""
        with self._progress:
            if output not in self._lanes:
                self._lanes[output] = deque()
                threading.Thread(target=self._run, args=(output,), name="outbox", daemon=True).start()
            self._submitted += 1
            self._waiting_bytes += size + _JOB_BYTES
            self._lanes[output].append(_Job(write, size + _JOB_BYTES, self._submitted, time.monotonic(), follows_all))
            self._progress.notify_all()

    def wait_for_room(self, stop: threading.Event) -> None:
        self._raise_crash()
        while self._waiting_bytes > _MAX_BACKLOG_BYTES and not stop.wait(0.02):
            self._raise_crash()

    def catch_up(self, timeout: float) -> bool:
        """Waits for all that has been submitted so far."""
        with self._progress:
            goal = self._submitted + 1
            return self._progress.wait_for(lambda: self._is_done_before(goal), timeout)

    def drain(self, patience: float = 3.0) -> None:
        """Waits while writes succeed, and raises once one has kept failing for ``patience`` seconds."""
        failing_since = time.monotonic()
        while not self.catch_up(0.05):
            self._raise_crash()
            if (problem := self.problem) is None:
                failing_since = time.monotonic()
            elif time.monotonic() - failing_since > patience:
                raise ServiceError(problem)

    def close(self) -> None:
        with self._progress:
            self._closed.set()
            self._progress.notify_all()

    def _raise_crash(self) -> None:
        if self._crash:
            raise self._crash

    def _is_done_before(self, number: int) -> bool:
        return all(not lane or lane[0].number >= number for lane in self._lanes.values())

    def _run(self, output: str) -> None:
        lane = self._lanes[output]

        def is_due() -> bool:
            return bool(lane) and (not lane[0].follows_all or self._is_done_before(lane[0].number))

        try:
            while True:
                with self._progress:
                    self._progress.wait_for(lambda: self._closed.is_set() or is_due())
                if self._closed.is_set():
                    return
                if self._attempt(output, lane[0].write):
                    with self._progress:
                        self._waiting_bytes -= lane.popleft().size
                        self._progress.notify_all()
                else:
                    self._closed.wait(_RETRY_SECONDS)
        except BaseException as error:
            self._crash = error

    def _attempt(self, output: str, write: Callable[[], None]) -> bool:
        try:
            write()
        except WRITE_ERRORS as error:
            problem = f"{output} cannot be written: {getattr(error, 'strerror', None) or error}"
            if problem != self._problems.get(output):
                log.error("%s. Trying again each second.", problem)
            with self._progress:
                self._problems[output] = problem
                self.failures += 1
            return False
        if self._problems.pop(output, None):
            log.info("Writing has resumed.")
        return True
