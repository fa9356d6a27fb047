"""Starts the command by forking a process that has imported it. Imports would be half of what the tests cost.

What needs a start of its own gets one: the examples of the docs, other launchers, and Python's own variables.
"""

import atexit
import gc
import json
import os
import runpy
import select
import signal
import socket
import subprocess
import sys
import threading
from contextlib import suppress
from importlib import import_module
from pathlib import Path

_IMPORTED = (
    *(f"consumers.cli.{name}" for name in ("run", "replay", "analysis", "produce", "state", "demo")),
    *(f"consumers.kafka.{name}" for name in ("group", "move_topic", "source", "producer")),
    *("consumers.web.app", "consumers.web.server", "tracker.static.registry", "tracker.measures.agreement"),
    *("uvicorn.protocols.http.h11_impl", "uvicorn.lifespan.on"),
)


class Forked:
    """As much of ``subprocess.Popen`` as the tests use."""

    def __init__(self, reports):
        self._reports, self.returncode = reports, None
        self.pid = self._read()

    def wait(self, timeout=None):
        if self.returncode is None:
            if not select.select([self._reports], [], [], timeout)[0]:
                raise subprocess.TimeoutExpired(str(self.pid), timeout)
            self.returncode = self._read()
            os.close(self._reports)
        return self.returncode

    def poll(self):
        with suppress(subprocess.TimeoutExpired):
            return self.wait(0)

    def send_signal(self, number):
        with suppress(ProcessLookupError):
            if self.poll() is None:
                os.kill(self.pid, number)

    def terminate(self):
        self.send_signal(signal.SIGTERM)

    def kill(self):
        self.send_signal(signal.SIGKILL)

    def _read(self):
        return int(os.read(self._reports, 10))


class Template:
    def __init__(self):
        self._requests, self._lock = None, threading.Lock()

    def start(self, script, stdout, stderr, env, cwd=None):
        """``script`` is a Python file and its arguments."""
        reports, reporting = os.pipe()
        request = json.dumps([script, env, str(cwd or Path.cwd())]).encode()
        with self._lock, Path(os.devnull).open() as stdin:
            files = [stdin.fileno(), stdout.fileno(), stderr.fileno(), reporting]
            socket.send_fds(self._requests or self._open(), [request], files)
        os.close(reporting)
        return Forked(reports)

    def _open(self):
        self._requests, theirs = socket.socketpair(type=socket.SOCK_SEQPACKET)
        with theirs:
            self._process = subprocess.Popen([sys.executable, "-P", __file__], stdin=theirs)
        return self._requests


def _serve():
    gc.disable()
    os.environ["OPENBLAS_NUM_THREADS"] = "1"
    for name in _IMPORTED:
        import_module(name)
    requests = socket.socket(fileno=os.dup(0))
    signal.signal(signal.SIGCHLD, signal.SIG_IGN)
    while (received := socket.recv_fds(requests, 1 << 20, 4))[0]:
        request, (*streams, reporting) = received[:2]
        if not os.fork():
            requests.close()
            signal.signal(signal.SIGCHLD, signal.SIG_DFL)
            if not (pid := os.fork()):
                os.close(reporting)
                _run(streams, *json.loads(request))
            with suppress(BrokenPipeError):
                os.write(reporting, b"%10d" % pid)
                os.write(reporting, b"%10d" % os.waitstatus_to_exitcode(os.waitpid(pid, 0)[1]))
            os._exit(0)
        for each in received[1]:
            os.close(each)


def _run(streams, script, env, cwd):
    for number, stream in enumerate(streams):
        os.dup2(stream, number)
        os.close(stream)
    os.chdir(cwd)
    os.environ.clear()
    os.environ.update(env)
    sys.argv, status = script, 0
    sys.stdin, sys.stdout = (open(number, mode, closefd=False) for number, mode in enumerate("rw"))  # noqa: SIM115
    sys.stderr = open(2, "w", 1, errors="backslashreplace", closefd=False)  # noqa: SIM115
    try:
        runpy.run_path(script[0], run_name="__main__")
    except SystemExit as end:
        status = end.code or 0
    if not isinstance(status, int):
        print(status, file=sys.stderr)
    # An ending as Python's own, without taking every module apart.
    threading._shutdown()
    atexit._run_exitfuncs()
    sys.stdout.flush()
    os._exit(status if isinstance(status, int) else 1)


if __name__ == "__main__":
    _serve()
