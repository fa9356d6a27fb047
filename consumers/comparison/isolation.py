"""Runs a task in a worker process, which can be killed. This is what an executor is given, local or remote."""

import contextlib
import os
import pickle
import subprocess
import sys
import threading

from consumers.comparison.results import Attempt, Task

# Each of an executor's threads keeps its worker from task to task, as starting one takes half a second.
_workers: dict[int, subprocess.Popen[bytes]] = {}
_stopping = threading.Event()


def run_isolated(task: Task) -> Attempt:
    """A worker that hangs, dies or raises is replaced for the next task."""
    thread = threading.get_ident()
    if thread in _workers and _workers[thread].poll() is not None:
        _dismiss(_workers.pop(thread))
    worker = _workers[thread] = _workers.get(thread) or _start()
    if _stopping.is_set():  # it came too late for kill_workers, and would hold up the exit
        worker.kill()
    assert worker.stdin and worker.stdout
    overdue = threading.Event()

    def give_up() -> None:
        overdue.set()
        worker.kill()

    timer = threading.Timer(min(task.seconds_limit, threading.TIMEOUT_MAX), give_up)
    timer.daemon = True
    timer.start()
    try:
        pickle.dump(task, worker.stdin, pickle.HIGHEST_PROTOCOL)
        worker.stdin.flush()
        attempt: Attempt = pickle.load(worker.stdout)
    except (OSError, EOFError, pickle.UnpicklingError):
        if overdue.is_set():
            attempt = Attempt("timeout", message=f"it took more than {task.seconds_limit:g} s")
        else:
            attempt = Attempt("crashed", message=f"its worker ended with status {_dismiss(worker)}")
    finally:
        timer.cancel()
    if attempt.outcome != "ok":
        _dismiss(_workers.pop(thread))
    return attempt


def kill_workers() -> None:
    """For good, as the process is about to end."""
    _stopping.set()
    for worker in list(_workers.values()):
        worker.kill()


def _start() -> subprocess.Popen[bytes]:
    return subprocess.Popen(
        [sys.executable, "-P", "-m", "consumers.comparison.worker", str(os.getpid())],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        # The service's own variables may hold secrets, and Ctrl-C is for the service alone.
        env={name: text for name, text in os.environ.items() if not name.startswith("COMMUNITY_")},
        process_group=0,
    )


def _dismiss(worker: subprocess.Popen[bytes]) -> int:
    worker.kill()
    for pipe in (worker.stdin, worker.stdout):
        with contextlib.suppress(OSError):
            assert pipe is not None
            pipe.close()
    return worker.wait()
