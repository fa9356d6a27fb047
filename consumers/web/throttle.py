"""Keeps any number of readers to a small share of the time while the stream needs it."""

import asyncio
import functools
import inspect
import time
from collections.abc import Awaitable, Callable
from concurrent.futures import ThreadPoolExecutor
from typing import ParamSpec, TypeVar

from consumers.pipeline.fair_lock import FairLock

Arguments = ParamSpec("Arguments")
Answer = TypeVar("Answer")

_BUSY_LOAD = 0.75
_IDLE_LOAD = 0.1
_REST_PER_WORK = 9
# What a request costs outside its handler.
_REQUEST_SECONDS = 0.0006
_LONG_SECONDS = 0.03
# Long work holds the stream up, which then looks idle. It gets this long to show its real load.
_RECOVERY_SECONDS = 0.4
_LOOK_SECONDS = 0.05
# A few requests may come at once, as a page's do, before any has to wait.
_BURST_SECONDS = 0.1
# New views are rationed by themselves, to this share of the time. So much of it can be saved up.
_VIEW_SHARE = 0.05
_MOST_VIEW_SECONDS = 3.0


class Throttle:
    """Handlers run one at a time. A slow client holds up no other, as its answer is sent after its turn.

    Where handlers ``make_views``, the long work that this takes now and then earns no rest.
    """

    def __init__(self, lock: FairLock, name: str, *, make_views: bool = False) -> None:
        self._lock = lock
        self._thread = ThreadPoolExecutor(1, name)
        self._rested_at = self._recovered_at = self._worked_at = 0.0
        self._view_seconds = self._most_view_seconds = _MOST_VIEW_SECONDS * make_views

    def __call__(self, handler: Callable[Arguments, Answer]) -> Callable[Arguments, Awaitable[Answer]]:
        @functools.wraps(handler)
        async def queued(*args: Arguments.args, **kwargs: Arguments.kwargs) -> Answer:
            return await asyncio.wrap_future(self._thread.submit(self._take_turn, lambda: handler(*args, **kwargs)))

        del queued.__wrapped__  # or FastAPI would take it for the plain function that it wraps
        queued.__signature__ = inspect.signature(handler)  # type: ignore[attr-defined]
        return queued

    def _take_turn(self, work: Callable[[], Answer]) -> Answer:
        self._rest()
        load, began = self._lock.load(), time.thread_time()
        try:
            return work()
        finally:
            self._charge(time.thread_time() - began, max(load, self._lock.load()))

    def _rest(self) -> None:
        """Until earlier work is paid for, or the stream has time to spare."""
        while (left := self._rested_at - _BURST_SECONDS - time.monotonic()) > 0:
            if time.monotonic() > self._recovered_at and self._lock.load() <= _BUSY_LOAD:
                self._rested_at = 0
                return
            time.sleep(min(left, _LOOK_SECONDS))

    def _charge(self, seconds: float, load: float) -> None:
        now = time.monotonic()
        saved_up = min(self._view_seconds + _VIEW_SHARE * (now - self._worked_at), self._most_view_seconds)
        free = min(max(seconds - _LONG_SECONDS, 0), saved_up)
        self._view_seconds, self._worked_at = saved_up - free, now
        if load > _IDLE_LOAD:
            self._rested_at = max(self._rested_at, now) + _REST_PER_WORK * (seconds - free + _REQUEST_SECONDS)
            if seconds > _LONG_SECONDS:
                self._recovered_at = now + _RECOVERY_SECONDS
