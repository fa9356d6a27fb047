"""Reruns beside a live stream, in local workers and on Dask."""

import os
import signal
import subprocess
import sys
from itertools import count

import psutil

from tests.support.broker import free_ports
from tests.support.service import eventually
from tests.support.topics import eventful_lines

FOUR = ("lifocd", "doc", "ocra-cf", "copra-pc")


class Trickle:
    """Sends a few more events each time that a condition is asked."""

    def __init__(self, topic, producer):
        self.events = 0
        self._lines, self._send = (
            eventful_lines(windows=2),
            lambda value: producer.send(topic.name, value).get(),
        )

    def until(self, service, condition):
        def holds():
            self._send(b"\n".join(self._lines[(self.events + step) % len(self._lines)] for step in range(50)))
            self.events += 50
            return condition()

        return service.until(holds)


def successes(service):
    return min(service.metric("comparison_runs_total", algorithm=name, outcome="ok") or 0 for name in FOUR)


def workers_of(service):
    return psutil.Process(service.process.pid).children()


def test_results_come_while_events_flow_and_a_hung_or_killed_worker_loses_nothing(topic, follow):
    with topic.create().producer() as producer:
        service, stream = (
            follow("--compare-every", "0.3s", "--comparison-timeout", "8s"),
            Trickle(topic, producer),
        )
        stream.until(service, lambda: successes(service) and service.metric("communities", algorithm="amsc-fresh"))
        assert all(0 <= service.metric("comparison_nmi", algorithm=name) <= 1 for name in FOUR)
        assert all(service.metric("communities", algorithm=name) is not None for name in (*FOUR, "amsc", "amsc-fresh"))
        (worker,) = workers_of(service)
        assert worker.nice() == 19
        worker.suspend()
        stream.until(service, lambda: service.metric("comparison_runs_total", outcome="timeout"))
        (worker,) = stream.until(service, lambda: workers_of(service))
        worker.suspend()
        asked = count()
        stream.until(service, lambda: next(asked) > 25)  # by now it has been given a task
        worker.kill()
        stream.until(service, lambda: service.metric("comparison_runs_total", outcome="crashed"))
        before = successes(service)
        stream.until(service, lambda: successes(service) > before)
    service.reaches(stream.events)
    results = lambda: service.get("comparison")["results"]  # noqa: E731
    service.until(lambda: {each["snapshot_events"] for each in results()} == {stream.events})
    runs = service.metric("comparison_runs_total")
    service.until(lambda: results()[0]["snapshot_age_seconds"] > 2)
    assert service.metric("comparison_runs_total") == runs
    (worker,) = workers_of(service)
    worker.suspend()
    service.kill()
    eventually(lambda: not worker.is_running() or worker.status() == psutil.STATUS_ZOMBIE)


def test_reruns_on_a_dask_cluster_that_comes_late_and_loses_its_worker(topic, follow, tmp_path):
    address, started = f"tcp://127.0.0.1:{free_ports(1)[0]}", []

    def dask(role, *arguments):
        command = [
            sys.executable,
            "-m",
            "dask",
            role,
            *arguments,
            "--no-dashboard",
            "--dashboard-address",
            "127.0.0.1:0",
        ]
        started.append(subprocess.Popen(command, cwd=tmp_path, stderr=subprocess.DEVNULL, start_new_session=True))
        return started[-1]

    def unavailable():
        return service.metric("comparison_runs_total", outcome="unavailable") or 0

    worker_flags = (address, "--host", "127.0.0.1", "--nthreads", "1", "--no-nanny")
    try:
        with topic.create().producer() as producer:
            service = follow(
                "--compare-every", "0.3s", "--compare-with", ",".join(FOUR), "--comparison-cluster", address
            )
            stream = Trickle(topic, producer)
            stream.until(service, unavailable)
            assert (service.metric("comparison_executor_up"), service.is_ready()) == (0, True)
            dask("scheduler", "--host", address)
            worker = dask("worker", *worker_flags)
            stream.until(service, lambda: successes(service) and service.metric("comparison_executor_up"))
            assert not workers_of(service)
            before = unavailable()
            os.killpg(worker.pid, signal.SIGKILL)
            stream.until(service, lambda: unavailable() > before)
            before = successes(service)
            dask("worker", *worker_flags)
            stream.until(service, lambda: successes(service) > before)
        service.reaches(stream.events)
        service.stop()
    finally:
        for process in started:
            process.kill()
            process.wait()
