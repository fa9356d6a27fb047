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
_REST_PER_WORK = 9
# What a request costs outside its handler.
_REQUEST_SECONDS = 0.0006
# Longer work is mostly a new view, which is rationed by itself and runs outside Python's lock.
_LONGEST_CHARGE = 0.03
# A few requests may come at once, as a page's do, before any has to wait.
_BURST_SECONDS = 0.1


class Throttle:
    """Handlers run one at a time. A slow client holds up no other, as its answer is sent after its turn."""

    def __init__(self, lock: FairLock, name: str) -> None:
        self._lock = lock
        self._thread = ThreadPoolExecutor(1, name)
        self._rested_at = 0.0

    def __call__(self, handler: Callable[Arguments, Answer]) -> Callable[Arguments, Awaitable[Answer]]:
        @functools.wraps(handler)
        async def queued(*args: Arguments.args, **kwargs: Arguments.kwargs) -> Answer:
            return await asyncio.wrap_future(self._thread.submit(self._take_turn, lambda: handler(*args, **kwargs)))

        del queued.__wrapped__  # or FastAPI would take it for the plain function that it wraps
        queued.__signature__ = inspect.signature(handler)  # type: ignore[attr-defined]
        return queued

    def _take_turn(self, work: Callable[[], Answer]) -> Answer:
        is_busy = self._lock.load() > _BUSY_LOAD
        if is_busy:
            time.sleep(max(0, self._rested_at - _BURST_SECONDS - time.monotonic()))
        began = time.thread_time()
        try:
            return work()
        finally:
            charge = min(time.thread_time() - began, _LONGEST_CHARGE) + _REQUEST_SECONDS
            self._rested_at = max(self._rested_at, time.monotonic()) + _REST_PER_WORK * charge if is_busy else 0
