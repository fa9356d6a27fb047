"""Copies a large graph without holding up the stream.

A forked child sees the memory as it was at the fork, whatever the parent does next. So the stream pauses only
while the system copies its page tables, and the child makes the real copy and pipes it back.
"""

import gc
import logging
import os
import pickle
import signal
import warnings
from collections.abc import Callable
from typing import BinaryIO, NoReturn, TypeVar

import numpy as np

log = logging.getLogger(__name__)

Copy = TypeVar("Copy")

# After a fork, the first write to each page is slow. Below this, that costs the stream more than a short pause.
FORK_FROM_EDGES = 2_000_000


def start_copy(make: Callable[[], Copy], edges: int) -> Callable[[], Copy]:
    """Call while what ``make`` reads stands still. Call the result once, on any thread, to get the copy.

    That raises OSError if the child failed or was killed, as it may be for lack of memory.
    """
    if edges >= FORK_FROM_EDGES:
        try:
            return _fork(make)
        except OSError as error:
            log.warning("The stream pauses for a whole copy, as no process can be forked: %s.", error.strerror)
    copy = make()
    return lambda: copy


def _fork(make: Callable[[], Copy]) -> Callable[[], Copy]:
    reading, writing = os.pipe()
    pipe = os.fdopen(reading, "rb")
    try:
        # Python warns of locks that other threads hold. The child takes none.
        with warnings.catch_warnings(action="ignore", category=DeprecationWarning):
            child = os.fork()
        if child == 0:
            _send(make, writing)
    finally:
        os.close(writing)

    def receive() -> Copy:
        try:
            with pipe:
                return _read(pipe)  # type: ignore[return-value]
        except (EOFError, pickle.UnpicklingError):
            raise OSError("the process that copies the graph has died, perhaps for lack of memory") from None
        finally:
            os.waitpid(child, 0)

    return receive


def _send(make: Callable[[], object], descriptor: int) -> NoReturn:
    try:
        gc.disable()
        for number in (signal.SIGINT, signal.SIGTERM):  # a clean stop of the whole group still needs this copy
            signal.signal(number, signal.SIG_IGN)
        # If the service is killed, a restart must find its port and its lock free.
        os.closerange(0, descriptor)
        os.closerange(descriptor + 1, os.sysconf("SC_OPEN_MAX"))
        buffers: list[pickle.PickleBuffer] = []
        frame: bytes | str
        try:
            frame = pickle.dumps(make(), protocol=5, buffer_callback=buffers.append)
        except Exception as error:
            frame, buffers = repr(error), []
        with os.fdopen(descriptor, "wb") as pipe:
            pickle.dump((frame, [buffer.raw().nbytes for buffer in buffers]), pipe)
            pipe.writelines(buffer.raw() for buffer in buffers)
    finally:
        os._exit(0)


def _read(pipe: BinaryIO) -> object:
    frame, sizes = pickle.load(pipe)
    if isinstance(frame, str):
        raise OSError(f"the process that copies the graph has failed with {frame}")
    buffers = [np.empty(size, np.uint8) for size in sizes]
    for buffer in buffers:
        if pipe.readinto(buffer) < len(buffer):  # type: ignore[attr-defined]
            raise EOFError
    return pickle.loads(frame, buffers=buffers)
