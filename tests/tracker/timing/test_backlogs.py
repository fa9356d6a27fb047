"""A backlog on several topics loses no event that would count in the order sent."""

import numpy as np
import pytest

from tests.support.disorder import DAY, HOUR, START, edges_between
from tests.support.streams import edges
from tests.support.wrong_times import YEAR, Sent, as_backlog, batch_of, followed, mixed_stream
from tracker.events.model import EventBatch

LATER = START + 5 * YEAR


def good_edges(graph):
    return {pair: weight for pair, weight in edges(graph).items() if min(pair).startswith("g")}


def assert_nothing_is_lost(sent, seed, are_stamps_right):
    """The reference is the order sent under a clock that no stray misleads, and that never trails."""
    good = batch_of([each for each in sent if each.fields.get("key", "s")[0] != "s"])
    true_times = good.stamps if are_stamps_right else np.maximum.accumulate(good.ts)
    graph, late = followed(as_backlog(sent, seed=seed))
    graph.catch_up(graph.final_time())
    assert {each for each in late if each[1][0] == "g"} <= {each[:3] for each in good[good.ts <= true_times - HOUR]}
    assert good_edges(graph).keys() >= edges_between(good, true_times[-1] - HOUR).keys() != set()


@pytest.mark.parametrize("are_stamps_right", [True, False])
@pytest.mark.parametrize("seed", range(16))
def test_any_mix_of_records_and_wrong_times(seed, are_stamps_right):
    assert_nothing_is_lost(mixed_stream(seed, 1 + seed % 4, are_stamps_right=are_stamps_right), seed, are_stamps_right)


@pytest.mark.parametrize("strays", [{"stray_share": 0.45}, {"long_run": 1000}, {"stray_share": 0.45, "long_run": 1000}])
@pytest.mark.parametrize("seed", range(4))
def test_right_stamps_outweigh_any_number_of_strays(seed, strays):
    assert_nothing_is_lost(mixed_stream(seed, 1 + seed % 4, are_stamps_right=True, **strays), seed, True)


def steady(count, topic_of, stamp_of, seconds=2):
    return [
        Sent(topic_of(n), stamp_of(n), {"src": f"g{n}", "dst": f"g{n}-", "ts": START + seconds * n})
        for n in range(count)
    ]


STAMPS = {"right": lambda n: START + 2 * n, "played back": lambda n: LATER + n // 20 / 1000}


@pytest.mark.parametrize("stamps", STAMPS)
@pytest.mark.parametrize(("every", "in_a_row"), [(1600, 1), (40, 1), (500, 3)])
def test_a_topic_of_nothing_but_strays_is_read_as_it_was_sent(stamps, every, in_a_row):
    sent = []
    for number, each in enumerate(steady(20_000, lambda _: 0, STAMPS[stamps])):
        stray = {"src": f"s{number}", "dst": "s", "ts": each.fields["ts"] + YEAR}
        sent += [*[each._replace(topic=1, fields=stray)] * in_a_row * (number % every == 0), each]
    graph, late = followed(as_backlog(sent, largest_fetch=9000))
    graph.catch_up(graph.final_time())
    assert not late and len(good_edges(graph)) == 1800


@pytest.mark.parametrize("stamps", STAMPS)
@pytest.mark.parametrize("share", [2, 10, 100])
def test_strays_at_the_end_of_a_topic_are_no_gap(stamps, share):
    sent = steady(3000, lambda n: n % share == 0, STAMPS[stamps])
    sent += [Sent(1, sent[-1].stamp, {"src": f"s{n}", "dst": "s", "ts": START + YEAR + n}) for n in range(3)]
    graph, late = followed(as_backlog(sent))
    graph.catch_up(graph.final_time())
    assert not late and len(good_edges(graph)) == 1800


@pytest.mark.parametrize("seconds", [2, HOUR / 3, DAY])
@pytest.mark.parametrize("stamps", ["topic by topic", "in blocks", "all at once", "simulated"])
def test_a_sorted_history_is_merged_by_its_times_however_it_was_written(stamps, seconds):
    topic_of = np.random.default_rng(0).integers(0, 3, 3000).tolist()
    stamp_of = {
        "topic by topic": lambda n: LATER + 20 * YEAR - 60 * topic_of[n] + n / 1000,
        "in blocks": lambda n: LATER + 20 * YEAR + n // 500 + topic_of[n] / 1000,
        "all at once": lambda _: LATER + 20 * YEAR,
        "simulated": lambda n: START - YEAR + n / 1000,
    }[stamps]
    sent = steady(3000, topic_of.__getitem__, stamp_of, seconds)
    merged = EventBatch.concatenate(list(as_backlog(sent, largest_fetch=400)))
    graph, late = followed([merged])
    graph.catch_up(graph.final_time())
    assert not late and merged.ts.tolist() == [each.fields["ts"] for each in sent]
    assert graph.stats().clock == sent[-1].fields["ts"]
