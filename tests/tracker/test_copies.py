"""A tracker among Python's ways to copy it, and after it has run out of memory."""

import copy
import os
import pickle
import subprocess
import sys
import threading
import warnings

import pytest

from tests.support.streams import random_events
from tracker import Tracker

EVENTS = random_events(0, 900, 40)


@pytest.mark.parametrize("duplicate", [copy.copy, copy.deepcopy, lambda each: pickle.loads(pickle.dumps(each))])
def test_a_copy_goes_on_by_itself(duplicate):
    tracker = Tracker(window=300)
    tracker.apply(EVENTS[:500])
    other, before = duplicate(tracker), sorted(tracker.edges())
    other.apply(EVENTS[500:])
    assert sorted(tracker.edges()) == before
    tracker.apply(EVENTS[500:])
    assert (other.communities(), other.changes()) == (tracker.communities(), tracker.changes())


@pytest.mark.timeout(30)
def test_a_child_can_use_a_tracker_that_another_thread_held_at_the_fork():
    tracker, holding = Tracker(), threading.Event()
    tracker.add("a", "b")

    def hold():
        with tracker._lock:
            holding.set()
            threading.Event().wait(0.2)

    threading.Thread(target=hold).start()
    holding.wait()
    with warnings.catch_warnings(action="ignore"):
        if (child := os.fork()) == 0:
            os._exit(len(tracker.communities()))
    assert os.waitstatus_to_exitcode(os.waitpid(child, 0)[1]) == 1


@pytest.mark.skipif("libasan" in os.environ.get("LD_PRELOAD", ""), reason="AddressSanitizer needs its address space")
def test_a_tracker_that_ran_out_of_memory_refuses_further_use(tmp_path):
    program = """
import itertools, resource, psutil, pytest
from tracker import Tracker
tracker = Tracker(min_size=1000)
limits = resource.getrlimit(resource.RLIMIT_AS)
resource.setrlimit(resource.RLIMIT_AS, (psutil.Process().memory_info().vms + 20_000_000, limits[1]))
with pytest.raises(MemoryError):
    tracker.apply((n, n + 1) for n in itertools.count(0, 2))
resource.setrlimit(resource.RLIMIT_AS, limits)
for use in (lambda: tracker.add(1, 2), tracker.communities, tracker.edges, lambda: tracker.save("state")):
    with pytest.raises(MemoryError, match="last saved state"):
        use()
"""
    subprocess.run([sys.executable, "-c", program], cwd=tmp_path, check=True)
    assert not list(tmp_path.iterdir())


def test_a_node_is_deleted_however_the_event_is_dated():
    tracker = Tracker(window="1h")
    tracker.add("a", "b", ts="2020-01-02")
    tracker.delete_node("a", ts="2020-01-01")
    assert tracker.edges() == []
