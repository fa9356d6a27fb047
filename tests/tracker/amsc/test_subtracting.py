import pytest

from tests.support.streams import edges, tracked
from tracker.events.checks import checked_event
from tracker.events.decoding import decode_records
from tracker.events.encoding import encode_lines
from tracker.events.model import EventBatch

FORGETTING = [{}, {"window": 100}, {"half_life": 100}]


def weight_after(steps, **settings):
    events = [checked_event(op, "a", "b", weight, ts) for op, weight, ts in steps]
    return edges(tracked(events, **settings)).get(frozenset("ab"))


@pytest.mark.parametrize("settings", FORGETTING)
def test_weight_is_taken_back_and_the_edge_goes_at_zero(settings):
    assert weight_after([("add", 5, 0), ("subtract", 2, 0)], **settings) == pytest.approx(3)
    assert weight_after([("add", 5, 0), ("subtract", 9, 0)], **settings) is None
    assert weight_after([("add", 0.1, 0), ("add", 0.2, 0), ("subtract", 0.3, 0)], **settings) is None
    assert weight_after([("subtract", 2, 0), ("add", 5, 0)], **settings) == pytest.approx(5)


@pytest.mark.parametrize("settings", FORGETTING)
def test_a_subtraction_undoes_the_add_of_its_time(settings):
    steps = [("add", 5, 0), ("add", 2, 50), ("subtract", 5, 0), ("add", 1, 120)]
    assert weight_after(steps, **settings) == pytest.approx(weight_after(steps[1::2], **settings))


def test_a_subtraction_is_written_and_read_with_its_weight():
    events = [checked_event("subtract", "a", "b", weight, 7) for weight in (1, 2.5)]
    decoded = decode_records([encode_lines(EventBatch.of(events))[0]])
    assert list(decoded.batch) == events
    assert decoded.batch.weight.tolist() == [1, 2.5]
