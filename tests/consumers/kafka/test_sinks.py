"""Topics for output that refuse what they are sent, on a real broker."""

from contextlib import closing

import pytest

from consumers.errors import WriteError
from consumers.kafka import clients
from consumers.kafka.settings import KafkaSettings
from consumers.kafka.sinks import ChangeTopic, DeadLetterTopic
from consumers.sources import RejectedEvent
from tests.support.topics import Topic, chain


def delivered(topic, values, keys=None):
    """The sink, and the last copy of each letter by its offset."""
    letters = [
        RejectedEvent("malformed", "bad", value, f"offset {offset}", offset=offset, key=keys and keys[offset])
        for offset, value in enumerate(values)
    ]
    with closing(DeadLetterTopic(KafkaSettings.parse(topic.address), topic.name)) as sink:
        sink.write(letters)
        sink.sync()
    return sink, {int(dict(each.headers)["offset"]): each for each in topic.records()}


def test_a_letter_too_large_for_its_topic_is_shortened_and_checkpoints_go_on(topic, follow, tmp_path):
    topic.create(**{"max.message.bytes": "3000000"}).send([b"x" * 2_000_000, *chain(0, 3)], max_request_size=3_000_000)
    with closing(Topic(topic.address).create()) as letters:
        service = follow("--dead-letter-topic", letters.name, "--state-dir", tmp_path / "state")
        service.until(lambda: service.metric("dead_letters_shortened_total") == 1)
        service.reaches(3)
        service.stop()
        (letter,) = letters.records()
    assert letter.value == b"x" * 256 and list((tmp_path / "state").glob("checkpoint-*"))
    assert {("shortened_from", b"2000000"), ("offset", b"0"), ("topic", topic.name.encode())} <= set(letter.headers)


@pytest.mark.parametrize("is_limit_told", [True, False])
def test_only_the_letters_that_are_too_large_are_shortened(is_limit_told, topic, monkeypatch):
    if not is_limit_told:
        monkeypatch.setattr(clients, "topic_settings", lambda *_: {})
    values = [b"a", b"b" * 5000, b"c", b"d" * 50_000, b"e", b"f"]
    sink, found = delivered(topic.create(**{"max.message.bytes": "2000"}), values, [None] * 5 + [b"k" * 5000])
    assert [found[offset].value for offset in range(6)] == [value[:256] for value in values]
    assert sink.shortened == 3


def test_where_the_limit_is_not_told_a_request_stays_under_a_megabyte(topic, monkeypatch):
    monkeypatch.setattr(clients, "topic_settings", lambda *_: {})
    _, found = delivered(topic.create(**{"max.message.bytes": "5000000"}), [b"a" * 990_000, b"b" * 1_000_000])
    assert [len(found[offset].value) for offset in range(2)] == [990_000, 256]


def test_a_letter_that_no_shortening_helps_is_left_out(topic, caplog):
    _, found = delivered(topic.create(**{"max.message.bytes": "300"}), [b"a" * 1000, b"b"])
    assert list(found) == [1] and "from offset 0 is left out" in caplog.text


def test_letters_for_a_compacted_topic_get_keys(topic):
    keys = [b"own", None, None, b"other", None]
    sink, found = delivered(topic.create(**{"cleanup.policy": "compact"}), [b"bad"] * 5, keys)
    assert len({found[offset].key for offset in range(5)} - {None}) == 5
    assert (found[0].key, found[1].value, sink.shortened) == (b"own", b"bad", 0)


def test_topics_are_created_where_their_size_is_capped(own_broker):
    name = Topic(own_broker.address).name
    roomy, letters, changes = (Topic(own_broker.address, name + end) for end in ("", "-capped", "-capped-changes"))
    assert len(delivered(roomy, [b"x" * 2_000_000])[1][0].value) == 2_000_000
    assert len(delivered(letters, [b"x" * 2_000_000])[1][0].value) == 256
    with closing(ChangeTopic(KafkaSettings.parse(changes.address), changes.name)) as sink:
        sink.write([{"graph": "default", "seq": 1}])
        sink.sync()
    assert len(changes.records()) == 1


def test_a_change_is_never_dropped_and_its_topic_is_named(topic):
    topic.create(**{"max.message.bytes": "100"})
    with closing(ChangeTopic(KafkaSettings.parse(topic.address), topic.name)) as sink:
        for attempt in (lambda: sink.write([{"graph": "default", "others": list(range(100))}]), sink.sync):
            with pytest.raises(WriteError, match=f"refuses the records for {topic.name} .MessageSizeTooLarge"):
                attempt()


def test_a_producer_that_is_given_up_sends_nothing_later(topic):
    sink = ChangeTopic(KafkaSettings.parse(topic.address), topic.name)
    sink.write([{"graph": "first"}])
    sink.sync()
    topic.delete()
    sink.write([{"graph": "stale"}])
    sender = sink._producer._sender
    sink.close()
    sender.join(10)
    assert not sender.is_alive()
    assert topic.create().records() == []
