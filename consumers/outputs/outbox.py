"""All writing, done in order on one thread, so that no disk or broker stalls the stream."""

import logging
import queue
import sqlite3
import threading
import time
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
    what: str
    write: Callable[[], None]
    size: int


class Outbox:
    """A job that fails is tried again until it succeeds, and those after it wait. ``problem`` then says why."""

    def __init__(self) -> None:
        self.problem: str | None = None
        self.failures = 0
        self._jobs: queue.SimpleQueue[_Job | None] = queue.SimpleQueue()
        self._submitted = self._written = 0
        self._progress = threading.Condition()
        self._crash: BaseException | None = None
        self._closed = threading.Event()
        threading.Thread(target=self._run, name="outbox", daemon=True).start()

    def submit(self, what: str, write: Callable[[], None], size: int = 0) -> None:
        with self._progress:
            self._submitted += size + _JOB_BYTES
            self._jobs.put(_Job(what, write, size + _JOB_BYTES))

    def wait_for_room(self, stop: threading.Event) -> None:
        self._raise_crash()
        while self._submitted - self._written > _MAX_BACKLOG_BYTES and not stop.wait(0.02):
            self._raise_crash()

    def catch_up(self, timeout: float) -> bool:
        """Waits for all that has been submitted so far."""
        goal = self._submitted
        with self._progress:
            return self._progress.wait_for(lambda: self._written >= goal, timeout)

    def drain(self, patience: float = 3.0) -> None:
        """Waits while writes succeed, and raises once one has kept failing for ``patience`` seconds."""
        failing_since = time.monotonic()
        while not self.catch_up(0.05):
            self._raise_crash()
            if self.problem is None:
                failing_since = time.monotonic()
            elif time.monotonic() - failing_since > patience:
                raise ServiceError(self.problem)

    def close(self) -> None:
        self._closed.set()
        self._jobs.put(None)

    def _raise_crash(self) -> None:
        if self._crash:
            raise self._crash

    def _run(self) -> None:
        try:
            while job := self._jobs.get():
                while not self._attempt(job):
                    if self._closed.wait(_RETRY_SECONDS):
                        return
                with self._progress:
                    self._written += job.size
                    self._progress.notify_all()
                del job  # it may hold a whole copy of the state
        except BaseException as error:
            self._crash = error

    def _attempt(self, job: _Job) -> bool:
        try:
            job.write()
        except WRITE_ERRORS as error:
            problem = f"{job.what} cannot be written: {getattr(error, 'strerror', None) or error}"
            if problem != self.problem:
                log.error("%s. Trying again each second.", problem)
            self.problem = problem
            self.failures += 1
            return False
        if self.problem:
            log.info("Writing has resumed.")
        self.problem = None
        return True
