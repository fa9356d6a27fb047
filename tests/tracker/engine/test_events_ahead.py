"""The guard of the clock, and the events that are ahead of it."""

from collections import Counter

import numpy as np
import pytest

from tests.support.disorder import DAY, HOUR, START, adds_at, edges_between, steady, with_share_off
from tests.support.streams import communities, edges
from tracker.events.model import Event, EventBatch, Op
from tracker.live import LiveGraph
from tracker.settings import Settings

YEAR = 365 * DAY


def guarded(events, cuts=(), **settings):
    """The graph is saved and restored at each cut."""
    graph = LiveGraph(Settings(**settings))
    for start, stop in zip([0, *cuts], [*cuts, len(events)], strict=True):
        graph = LiveGraph.from_state(graph.state())
        graph.guard_clock()
        graph.apply(EventBatch.of(events[start:stop]))
    return graph


@pytest.mark.parametrize(
    ("window", "share", "delay"),
    [(DAY, 0.95, 8 * HOUR), (7 * DAY, 0.8, 48 * HOUR), (DAY, 0.5, 8 * HOUR), (DAY, 0.8, 48 * HOUR)],
)
def test_late_events_cost_no_punctual_one(window, share, delay):
    events = adds_at(with_share_off(steady(20_000, 5 * window), share, -delay))
    graph = guarded(events, window=window)
    clock, latest = graph.stats().clock, max(event.ts for event in events)
    assert latest - delay - HOUR <= clock <= latest
    found = edges(graph)
    assert edges_between(events, latest - window, clock + window) <= Counter(found)
    assert delay > window or found == edges_between(events, clock - window)


@pytest.mark.parametrize("windows", [1.5, 3, 12, 52])
@pytest.mark.parametrize("seed", range(3))
def test_a_shuffled_snapshot_ends_as_the_sorted_one(windows, seed):
    times = np.random.default_rng(seed).permutation(steady(20_000, int(windows * 7 * DAY)))
    events = adds_at(times)
    graph, expected = guarded(events, window=7 * DAY), edges_between(events, times.max() - 7 * DAY)
    assert expected <= Counter(edges(graph)) and len(edges(graph)) < 3 * len(expected)
    graph.catch_up(float("nan"))
    assert edges(graph) == expected


def test_rows_that_were_updated_long_after_their_neighbours_come_back_in_time():
    times = steady(20_000, YEAR)
    times[:19_000:20] = times[-950:]
    events = adds_at(times)
    assert edges(guarded(events[:10_000], window=30 * DAY)) != edges_between(events[:10_000], times[9999] - 30 * DAY)
    assert edges(guarded(events, [5000, 15_000], window=30 * DAY)) == edges_between(events, times[-1] - 30 * DAY)


@pytest.mark.parametrize("ahead", [2 * HOUR, 23 * HOUR, 10 * YEAR])
@pytest.mark.parametrize("place", [0, 1, 50, 100])
@pytest.mark.parametrize("in_a_row", [1, 3, 9])
def test_strays_expire_nothing_and_show_at_once(ahead, place, in_a_row):
    times = [*range(place), *range(ahead, ahead + in_a_row), *range(place, 100)]
    events = adds_at(START + np.array(times))
    graph = guarded(events, window=HOUR)
    assert (edges(graph), graph.stats().clock, graph.stats().ahead) == (edges_between(events, 0), START + 99, in_a_row)


@pytest.mark.parametrize("share", [0.05, 0.2, 0.35])
@pytest.mark.parametrize("is_scattered", [False, True])
@pytest.mark.slow
def test_a_wrong_clock_of_a_minority_moves_ours_by_no_more_than_a_step(share, is_scattered):
    true, random = steady(60_000, 4 * HOUR), np.random.default_rng(1)
    off = random.integers(HOUR // 4 + 60, 10 * HOUR, len(true)) if is_scattered else YEAR
    graph = guarded(adds_at(with_share_off(true, share, off)), window=HOUR)
    assert graph.stats().ignored["late"] == 0
    assert true[-100] <= graph.stats().clock <= true[-1] + HOUR / 3


def test_a_stray_leaves_the_graph_after_about_a_window_and_can_still_be_taken_back():
    strays = [Event(Op.ADD, name, "x", 1.0, START + YEAR) for name in ("kept", "deleted", "subtracted", "gone")]
    events = [*strays, *adds_at(steady(1000, 2 * HOUR))]
    assert not any("x" in pair for pair in edges(guarded(events, window=HOUR)))
    events += [
        Event(Op.DELETE, "x", "deleted"),
        Event(Op.SUBTRACT, "subtracted", "x", 1.0, START + YEAR),
        Event(Op.DELETE_NODE, "gone", "gone"),
        *adds_at([START + YEAR] * 10),
    ]
    assert [pair for pair in edges(guarded(events, [1004], window=HOUR)) if "x" in pair] == [{"kept", "x"}]


def test_forgetting_reaches_a_stray_that_is_set_aside():
    graph = guarded([Event(Op.ADD, "secret", "x", 1.0, START + YEAR), *adds_at(steady(1000, 2 * HOUR))], window=HOUR)
    assert b"secret" in graph.state().arrays["set_aside_names"].tobytes()
    graph.forget("secret")
    assert not any(b"secret" in array.tobytes() for array in graph.state().arrays.values())


def test_the_tenth_event_after_a_quiet_night_moves_the_clock():
    events = adds_at([*range(START, START + 50), *range(START + DAY, START + DAY + 10)])
    assert edges(guarded(events[:53], window=HOUR)) == edges_between(events[:53], 0)
    assert edges(guarded(events, window=HOUR)) == edges_between(events[50:], 0)


@pytest.mark.parametrize("settings", [{"half_life": HOUR}, {"half_life": HOUR, "window": 6 * HOUR}])
@pytest.mark.parametrize("ahead", [3 * HOUR, 5 * DAY, 10 * YEAR])
def test_an_early_event_gains_no_weight_and_has_its_own_once_the_clock_is_there(settings, ahead):
    early = Event(Op.ADD, "early", "x", 3.0, START + ahead)
    events = [*adds_at(steady(20, 60)), early, *adds_at(steady(200, 2 * HOUR)[2:])]
    assert edges(guarded(events[:21], **settings))[frozenset(("early", "x"))] == pytest.approx(3)
    assert 2 < edges(guarded(events, **settings))[frozenset(("early", "x"))] <= 3
    later = adds_at([START + ahead + HOUR] * 10, nodes=10**6)
    found = edges(guarded(events + later, [100, 222], **settings))
    assert [found[frozenset((each.src, each.dst))] for each in (early, *later)] == pytest.approx([1.5, *[1] * 10])


def disordered(seed):
    """With late events, gaps, strays, repeats and subtractions, from partitions that interleave by chance."""
    random = np.random.default_rng(seed)
    true = START + np.cumsum(random.choice([3, 400, 9 * HOUR], 3000, p=[0.98, 0.018, 0.002]))
    times = true - random.integers(0, random.choice([1, HOUR // 2, 2 * HOUR]), 3000) * (random.random(3000) < 0.7)
    events = adds_at(with_share_off(times, random.choice([0, 0.05]), 20 * YEAR, seed), seed, nodes=25)
    places = np.arange(3000) + random.integers(0, 30, 4)[random.integers(0, 4, 3000)]
    rows = list(zip(places.tolist(), events, strict=True))
    rows += [(at + random.integers(1, 99), each._replace(op=Op.SUBTRACT, id=each.id ^ 2)) for at, each in rows[::11]]
    rows += [(at + random.integers(1, 300), each) for at, each in rows[::7]]
    return [event for _, event in sorted(rows, key=lambda row: row[0])], true


@pytest.mark.parametrize("seed", range(20))
def test_the_edges_are_those_of_the_distinct_events_in_the_window(seed):
    events, true = disordered(seed)
    events += [Event(Op.ADD, "end", "x", 1.0, float(true[-1] + n)) for n in range(1, 102)]
    graph = guarded(events, window=HOUR)
    assert graph.stats().clock == true[-1] + 101
    assert graph.stats().ignored["repeated"] == len(events) - len(set(events))
    found, least = edges(graph), edges_between(events, true[-1] + 101 - HOUR, true[-1] + 101)
    most = edges_between(events, true[-1] + 101 - HOUR)  # with the strays that have not been set aside yet
    assert all(least[pair] <= found.get(pair, 0) <= most[pair] for pair in {*found, *most})


@pytest.mark.parametrize("seed", range(6))
def test_batches_and_restarts_change_nothing(seed):
    events, _ = disordered(seed)
    settings = [{"window": HOUR}, {"half_life": 400}, {"window": HOUR, "half_life": 900}][seed % 3]
    whole = guarded(events, **settings)
    cut = guarded(events, sorted([1, 5, *np.random.default_rng(seed).integers(0, len(events), 25)]), **settings)
    assert (edges(cut), communities(cut), cut.stats()) == (edges(whole), communities(whole), whole.stats())


@pytest.mark.parametrize("ends", [("stray", "a1"), ("a1", "stray"), ("stray", "new")])
def test_a_merge_leaves_a_stray_waiting(ends):
    events = [Event(Op.ADD, "stray", "x", 1.0, START + YEAR), *adds_at(steady(1000, 2 * HOUR), nodes=5)]
    events.append(Event(Op.MERGE_NODE, *ends))
    assert not any("x" in pair for pair in edges(guarded(events, window=HOUR)))
    events += adds_at([START + YEAR] * 10)
    assert [pair for pair in edges(guarded(events, [1002], window=HOUR)) if "x" in pair] == [{ends[1], "x"}]
