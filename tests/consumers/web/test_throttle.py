"""The throttle and the lock's load, on a simulated clock."""

import asyncio

import pytest

from consumers.pipeline import fair_lock
from consumers.web import throttle


class Machine:
    """The stream runs whenever a reader sleeps, and stands still while one works."""

    def __init__(self, monkeypatch, stream_load):
        self.now, self.worked, self.stream_load = 1000.0, 0.0, stream_load
        monkeypatch.setattr(throttle, "time", self)
        monkeypatch.setattr(fair_lock, "time", self)
        self.lock = fair_lock.FairLock()
        self.sleep(1)

    def monotonic(self):
        return self.now

    def thread_time(self):
        return self.worked

    def sleep(self, seconds):
        steps = int(seconds / 0.01) + 1
        for _ in range(steps):
            self.now += max(seconds / steps, 1e-6)
            self.lock.count_work(self.stream_load * seconds / steps)

    def work(self, seconds):
        self.now += seconds
        self.worked += seconds

    def share_of_a_loop(self, costs, **options):
        handler, began = throttle.Throttle(self.lock, "test", **options)(self.work), self.now

        async def loop():
            for seconds in costs:
                await handler(seconds)

        asyncio.run(loop())
        return self.worked / (self.now - began)


@pytest.mark.parametrize("seconds", [0.002, 0.05, 0.3, 2])
def test_a_looping_client_gets_a_tenth_of_a_busy_streams_time(monkeypatch, seconds):
    assert 0.05 < Machine(monkeypatch, 1).share_of_a_loop([seconds] * (500 if seconds < 0.01 else 30)) < 0.12


@pytest.mark.parametrize(("load", "seconds", "least"), [(0, 2, 0.99), (0, 0.002, 0.99), (0.3, 2, 0.8)])
def test_a_stream_with_time_to_spare_hardly_slows_a_client(monkeypatch, load, seconds, least):
    assert Machine(monkeypatch, load).share_of_a_loop([seconds] * 30) > least


def test_a_new_view_now_and_then_earns_no_long_rest_but_a_loop_does(monkeypatch):
    assert Machine(monkeypatch, 1).share_of_a_loop([2, 0.001], make_views=True) > 0.8
    assert Machine(monkeypatch, 1).share_of_a_loop([1] * 100, make_views=True) < 0.16
