"""The clock, on times alone."""

import numpy as np
import pytest

from tests.support.disorder import DAY, HOUR, START
from tests.support.wrong_times import YEAR
from tracker.timing.clock import Clock
from tracker.timing.look_ahead import confirmed_times

TRUE = START + 2.0 * np.arange(20_000)


def times_after(ts, window=HOUR, **columns):
    clock = Clock(window)
    clock.guard()
    return clock.follow(np.asarray(ts, float), **columns)


def test_a_step_is_taken_at_once_and_a_leap_at_the_tenth_vote():
    times = times_after([*range(20), HOUR / 4, *range(DAY, DAY + 11)])
    assert times[19:].tolist() == [19, *[HOUR / 4] * 10, DAY + 9, DAY + 10]


def test_a_time_without_a_vote_may_step_but_adds_nothing_to_a_leap():
    ts = np.array([*range(20), 60, *[DAY] * 100], float)
    assert times_after(ts, votes=np.arange(len(ts)) < 20)[-1] == 60


@pytest.mark.parametrize("share", [0.33, 0.45, 0.9])
@pytest.mark.parametrize("ahead", ["a year", "anything"])
@pytest.mark.parametrize("seed", range(5))
def test_no_share_of_strays_passes_right_stamps(share, ahead, seed):
    random = np.random.default_rng(seed)
    off = YEAR if ahead == "a year" else random.uniform(HOUR, 10 * YEAR, len(TRUE))
    is_stray = random.random(len(TRUE)) < share
    times = times_after(TRUE + off * is_stray, stamps=TRUE)
    assert np.array_equal(times[~is_stray], TRUE[~is_stray])
    assert np.all((times <= TRUE)[np.argmin(is_stray) :])


@pytest.mark.parametrize("start", [0, 5, 3000])
@pytest.mark.parametrize("length", [10, 1000, 10_000])
def test_after_any_run_of_strays_what_has_just_happened_is_not_late(start, length):
    is_stray = (start <= np.arange(len(TRUE))) & (np.arange(len(TRUE)) < start + length)
    times = times_after(TRUE + YEAR * is_stray, stamps=TRUE)
    assert np.all(times[~is_stray] <= TRUE[~is_stray]) and times[-1] == TRUE[-1]
    was_believed = times > TRUE
    assert start == 0 or not was_believed[TRUE[start] + HOUR > TRUE].any()  # by then the edges are due anyway


@pytest.mark.parametrize("first", [0.2 * HOUR, YEAR])
@pytest.mark.parametrize("apart", [60, 0.2 * HOUR, DAY])
@pytest.mark.parametrize("looks_ahead", [False, True])
def test_a_burst_of_strays_in_order_is_no_simulation_in_a_stream_that_kept_pace(first, apart, looks_ahead):
    ts = np.insert(TRUE, 300, TRUE[299] + first + apart * np.arange(200))
    stamps = np.insert(TRUE, 300, TRUE[299] + np.linspace(0, 1, 200))
    confirmed = confirmed_times(ts, np.ones(len(ts), bool)) if looks_ahead else None
    assert np.all(times_after(ts, stamps=stamps, confirmed=confirmed) <= stamps + HOUR / 4)


@pytest.mark.parametrize("length", range(5, 40))
def test_wherever_strays_have_led_the_clock_a_record_on_time_takes_it_back(length):
    ts = np.array([*[START] * 20, *(START + 0.2 * HOUR * np.arange(1, length)), START])
    assert times_after(ts, stamps=np.full(len(ts), float(START)))[-1] < START + HOUR


@pytest.mark.parametrize("lead", [-20 * YEAR, -HOUR / 2, 2 * HOUR, YEAR])
@pytest.mark.parametrize("speed", [1, 1000])
def test_a_history_or_a_simulation_has_the_clock_that_it_would_have_without_stamps(lead, speed):
    ts = TRUE + 9 * HOUR * (np.arange(len(TRUE)) // 3000)
    stamps = START - lead + (ts - START) / speed
    assert np.array_equal(times_after(ts, stamps=stamps), times_after(ts))


@pytest.mark.parametrize("seconds", [2, HOUR / 2, DAY])
def test_a_simulation_that_leaps_from_the_present_is_followed_after_a_window(seconds):
    ts = np.append(TRUE[:50], START + DAY + seconds * np.arange(3000))
    times = times_after(ts, stamps=np.full(len(ts), float(START)))
    assert np.array_equal(times[50 + 20 + HOUR // int(seconds) :], times_after(ts)[50 + 20 + HOUR // int(seconds) :])


def test_old_records_that_are_stamped_with_their_own_times_set_nothing_back():
    ts = np.append(TRUE, TRUE[:100])
    assert times_after(ts, stamps=ts)[-1] == TRUE[-1]


@pytest.mark.parametrize(("window", "ahead"), [(None, YEAR), (None, 2 * HOUR), (90 * DAY, 10 * DAY)])
def test_it_guards_ends_with_a_window_or_without(window, ahead):
    ts = TRUE[:1001] + ahead * (np.arange(1001) == 500)
    assert times_after(ts, window, until=ts + HOUR).tolist() == [*TRUE[:500], TRUE[499], *TRUE[501:1001]]


def test_where_nothing_can_expire_every_time_is_taken():
    assert times_after([1, 2, YEAR, 3], None).tolist() == [1, 2, YEAR, YEAR]


@pytest.mark.parametrize(
    ("last", "final"), [([DAY / 2], DAY / 2), ([YEAR], 19_999 * 2), ([YEAR, YEAR + 1], YEAR + 1), ([0, DAY], np.nan)]
)
def test_where_an_input_ends(last, final):
    clock = Clock(HOUR)
    clock.follow(np.append(TRUE - START, last))
    assert clock.final_time() == pytest.approx(final, nan_ok=True)


@pytest.mark.parametrize("seed", range(5))
def test_a_saved_clock_goes_on_as_it_would_have(seed):
    random = np.random.default_rng(seed)
    ts = np.cumsum(random.choice([1, DAY], 3000, p=[0.99, 0.01])) + random.choice(
        [0, -DAY, YEAR], 3000, p=[0.7, 0.1, 0.2]
    )
    ts, clock, times = ts.astype(float), Clock(HOUR), []
    columns = ts, None, ts - random.choice([0, DAY], 3000), None, ts + random.uniform(1, HOUR, 3000)
    for start in range(0, 3000, 7):
        times += clock.follow(*(None if each is None else each[start : start + 7] for each in columns)).tolist()
        clock = Clock.from_json(clock.copy().as_json(), HOUR)
    assert times == Clock(HOUR).follow(*columns).tolist()
