"""The process that runs tasks. It reads them from standard input, and answers on standard output."""

import contextlib
import ctypes
import os
import pickle
import resource
import signal
import sys
import threading
import time
from dataclasses import replace
from pathlib import Path
from typing import Any

import tracker.static.registry  # noqa: F401  before any limit on memory holds
from consumers.comparison.results import CONFIDENCE, Attempt, Task
from tracker.comparison.confidence import confidence
from tracker.comparison.scores import rerun

_PR_SET_PDEATHSIG = 1


def _score(task: Task) -> Attempt:
    if task.algorithm == CONFIDENCE:
        given: Any = task.parameters
        return Attempt("ok", confidence=confidence(task.snapshot, **given))
    earlier = task.memory and pickle.loads(task.memory)
    scores, memory = rerun(task.algorithm, task.parameters, task.seed, task.snapshot, task.live, earlier)
    kept = None if memory is None else pickle.dumps(memory, pickle.HIGHEST_PROTOCOL)
    return Attempt("ok", scores if task.returns_cover else replace(scores, cover=None), memory=kept)


def _attempt(task: Task) -> Attempt:
    limits = resource.getrlimit(resource.RLIMIT_DATA)
    try:
        with contextlib.suppress(ValueError, OSError):  # the system's own limit is lower
            resource.setrlimit(resource.RLIMIT_DATA, (task.bytes_limit, limits[1]))
        return _score(task)
    except MemoryError:
        return Attempt("memory", message=f"it needed more than {task.bytes_limit >> 20:,} MiB")
    except Exception as error:
        return Attempt("error", message=f"{type(error).__name__}: {error}"[:300])
    finally:
        resource.setrlimit(resource.RLIMIT_DATA, limits)


def _die_with(parent: int) -> None:
    if sys.platform == "linux":
        ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, signal.SIGKILL)

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(0.5)
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()


def main() -> None:
    _die_with(int(sys.argv[1]))
    os.nice(19)
    with contextlib.suppress(OSError):  # if memory runs out, the kernel should pick this process
        Path("/proc/self/oom_score_adj").write_text("1000")
    answers = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)
    with contextlib.suppress(EOFError, BrokenPipeError, pickle.UnpicklingError):
        while True:
            pickle.dump(_attempt(pickle.load(sys.stdin.buffer)), answers)
            answers.flush()


if __name__ == "__main__":
    main()
