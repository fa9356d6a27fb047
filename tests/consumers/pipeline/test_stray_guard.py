import json
import math

import numpy as np
import pytest

from consumers.pipeline import stray_guard
from consumers.pipeline.stray_guard import StrayGuard
from tracker.events.model import Event, EventBatch, Op
from tracker.settings import Settings

HOUR, YEAR = 3600, 365 * 86400
SETTINGS = Settings(window=HOUR)
ORDINARY = list(range(100))


def screened(times, cuts=(), settings=SETTINGS):
    """The rows that are admitted and the strays. The guard is saved and restored at each cut."""
    batch = EventBatch.of(Event(Op.ADD, str(row), "other", 1.0, float(ts)) for row, ts in enumerate(times))
    guard, clock, admitted, strays = StrayGuard(settings), None, [], []
    for start, stop in [*zip([0, *cuts], [*cuts, len(batch)], strict=True), (None, None)]:
        verdict = guard.at_end(clock) if start is None else guard.screen(batch[start:stop], clock)
        guard = StrayGuard(settings, json.loads(json.dumps(guard.saved(), allow_nan=False)))
        admitted += verdict.admitted
        strays += verdict.strays
        clock = max((event.ts for event in admitted if not math.isnan(event.ts)), default=None)
    return [int(event.src) for event in admitted], [int(event.src) for event in strays]


@pytest.mark.parametrize("ahead", [2 * HOUR, 23 * HOUR, 10 * YEAR])
@pytest.mark.parametrize("place", [0, 1, 50, 99])
@pytest.mark.parametrize("in_a_row", [1, 3, 10])
def test_strays_cost_only_themselves(ahead, place, in_a_row):
    times = ORDINARY[:place] + [ahead + number for number in range(in_a_row)] + ORDINARY[place:]
    admitted, strays = screened(times)
    assert strays == list(range(place, place + in_a_row))
    assert [times[row] for row in admitted] == ORDINARY


@pytest.mark.parametrize(
    ("times", "strays"),
    [
        ([*ORDINARY, HOUR // 2, *ORDINARY], [100]),
        ([*ORDINARY, YEAR, 10 * YEAR, 2 * YEAR, *ORDINARY], [100, 101, 102]),
        ([*ORDINARY, 10 * YEAR, *(YEAR + ts for ts in ORDINARY)], [100]),
        ([*ORDINARY, YEAR, *[math.nan] * 50, *ORDINARY], [100]),
        ([*ORDINARY, YEAR, 99, YEAR, 99, *(YEAR + ts for ts in ORDINARY)], []),
        ([*ORDINARY, YEAR, *[-YEAR] * 20, YEAR], []),
        ([-YEAR, *ORDINARY], []),
    ],
    ids=["inside the window", "unlike", "before a gap", "untimed", "stragglers", "late anyway", "behind"],
)
def test_what_is_a_stray(times, strays):
    assert screened(times)[1] == strays


@pytest.mark.parametrize("seed", range(10))
def test_sorted_input_passes_whole(seed):
    random = np.random.default_rng(seed)
    times = np.cumsum(random.choice([0, 1, HOUR / 3, 9 * HOUR, YEAR / 4], 300))
    times[random.random(300) < 0.2] = math.nan
    assert screened(times, sorted(random.integers(0, 300, 20))) == (list(range(300)), [])


@pytest.mark.parametrize("seed", range(10))
def test_batches_and_restarts_change_nothing(seed, monkeypatch):
    monkeypatch.setattr(stray_guard, "_BLOCK_EVENTS", 64)
    monkeypatch.setattr(stray_guard, "_MAX_HELD", 25)
    random = np.random.default_rng(seed)
    times = np.cumsum(random.choice([1, HOUR / 3, 9 * HOUR], 400, p=[0.9, 0.07, 0.03]))
    times += random.choice([0, HOUR / 2, YEAR, -HOUR / 2, -YEAR], 400, p=[0.8, 0.05, 0.05, 0.05, 0.05])
    times[random.random(400) < seed / 12] = math.nan
    admitted, strays = whole = screened(times)
    assert strays and sorted(admitted + strays) == list(range(400))
    assert screened(times, range(1, 400)) == screened(times, sorted(random.integers(0, 400, 9))) == whole


def test_events_without_a_time_do_not_pile_up():
    guard = StrayGuard(SETTINGS)
    batch = EventBatch.of(Event(Op.ADD, "a", "b", 1.0, ts) for ts in [YEAR, *[math.nan] * 1000])
    assert len(guard.screen(batch[:1000], 0).admitted) == 0
    assert len(guard.screen(batch[1000:], 0).admitted) == 1001


def test_sorted_events_are_not_judged_one_by_one(monkeypatch):
    judged, verdict = [], stray_guard._verdict
    monkeypatch.setattr(stray_guard, "_verdict", lambda *given, **more: judged.append(1) or verdict(*given, **more))
    screened([*range(5000), *range(YEAR, 2 * YEAR, HOUR)])
    assert len(judged) < 20


def test_without_a_window_all_is_admitted():
    assert screened([0, YEAR, *ORDINARY], settings=Settings())[1] == []
