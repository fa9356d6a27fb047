"""A lock that a fork waits for. Otherwise the child could inherit it held, with an event half applied."""

import os
import threading
from weakref import WeakSet


class ForkSafeLock:
    def __init__(self) -> None:
        self._lock = threading.Lock()
        with _registering:
            _all.add(self)

    def __enter__(self) -> None:
        self._lock.acquire()

    def __exit__(self, *_: object) -> None:
        self._lock.release()


_all: WeakSet[ForkSafeLock] = WeakSet()
_held_for_fork: list[ForkSafeLock] = []
_registering = threading.Lock()


def _hold_all() -> None:
    _registering.acquire()
    for lock in list(_all):
        lock.__enter__()
        _held_for_fork.append(lock)


def _release_all() -> None:
    while _held_for_fork:
        _held_for_fork.pop().__exit__()
    _registering.release()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(before=_hold_all, after_in_parent=_release_all, after_in_child=_release_all)
