"""Where a state begins, and how it moves to another topic."""

import json
import time
from contextlib import closing

import pytest
from kafka import TopicPartition

from consumers.errors import ServiceError
from consumers.kafka.group import GroupSource
from consumers.kafka.reader import Subscription
from consumers.kafka.settings import KafkaSettings
from consumers.kafka.starting import parse_start
from consumers.sources import Gained, Resumption
from tests.support.service import cli, eventually
from tests.support.topics import Topic, chain, read_to_end


def test_latest_is_one_moment_across_kills_and_restarts(topic, follow, tmp_path):
    flags = ("--state-dir", tmp_path / "state", "--start-from", "latest")
    topic.create().send(chain(0, 10))
    killed = follow(*flags)
    killed.logged("Starting .* at offset 10 of partition 0")
    killed.kill()
    for total in (5, 10):
        topic.send(chain(100 + total, 105 + total))
        service = follow(*flags)
        service.reaches(total)
        service.stop()


def test_a_time_goes_by_the_records_stamps(topic):
    topic.create(2)
    now = int(time.time())
    with topic.producer() as producer:
        for number, value in enumerate(chain(0, 10)):
            producer.send(topic.name, value, partition=number < 2, timestamp_ms=1000 * (now - 100 + number))
    assert read_to_end(topic, start_from=parse_start(str(now - 94)))[0] == [6, 7, 8, 9]
    assert len(read_to_end(topic, start_from=parse_start("1960-01-01"))[0]) == 10


@pytest.mark.parametrize(("text", "message"), [("soon", "takes earliest, latest or a time"), ("2999-01-01", "future")])
def test_a_wrong_start_is_refused(text, message):
    flags = ("--bootstrap-servers", "127.0.0.1:1", "--topic", "t", "--start-from", text)
    assert message in cli("run", *flags, status=2).stderr


def test_a_new_state_says_that_the_beginning_is_gone(topic, caplog):
    topic.create().send(chain(0, 10))
    topic.admin.delete_records({TopicPartition(topic.name, 0): 7})
    assert read_to_end(topic)[0] == [7, 8, 9]
    assert "has been deleted: partition 0 starts at offset 7" in caplog.text


def test_a_state_from_files_starts_as_told_and_remembers_them(topic):
    topic.create().send(chain(0, 3))
    seeded = {"files": ["a digest"]}
    for start, expected in ((None, [0, 1, 2]), ("latest", [])):
        sources, position = read_to_end(topic, seeded, start_from=start)
        assert (sources, position["files"], position["offsets"]) == (expected, ["a digest"], {"0": [3, 0]})


@pytest.mark.parametrize("group", [False, True])
def test_a_state_moves_to_a_copy_of_its_topic_and_counts_each_event_once(group, topic, serve, tmp_path):
    flags = ("--state-dir", tmp_path / "state", "--compare-every", "off", *(("--group", topic.name) if group else ()))
    with closing(Topic(topic.address)) as copy:
        for each in (topic, copy):
            each.create(2).send(chain(0, 10))
        first = serve("run", *topic.flags, *flags)
        first.reaches(10)
        first.stop()
        refused = serve("run", *copy.flags, *flags)
        refused.ends(1)
        assert "Move it with --start-from" in refused.log
        for total in (15, 20):
            moved = serve("run", *copy.flags, *flags, "--start-from", "latest")
            moved.until(moved.is_ready)
            copy.send(chain(total - 5, total - 2))
            moved.reaches(total - 2)
            assert moved.status()["total_weight"] == moved.status()["edges"] == total - 2
            moved.stop()
            copy.send(chain(total - 2, total))


def test_the_flag_moves_to_another_cluster_but_excuses_no_loss(topic):
    topic.create().send(chain(0, 3))
    position = read_to_end(topic)[1]
    recreated = position | {"topic_id": "another"}
    elsewhere = recreated | {"cluster_id": "another"}
    with pytest.raises(ServiceError, match=r"of another cluster. Move it with --start-from"):
        read_to_end(topic, elsewhere)
    assert read_to_end(topic, elsewhere, start_from="latest")[0] == []
    with pytest.raises(ServiceError, match="deleted and created again"):
        read_to_end(topic, recreated, start_from="latest")
    assert read_to_end(topic, recreated, start_from="latest", accept_data_loss=True)[0] == [0, 1, 2]


def group_reads(topic, folder, positions, count, start_from):
    """The first ``count`` events, for a worker whose partitions have these positions."""
    subscription = Subscription(KafkaSettings.parse(topic.address), topic.name, start_from=start_from)
    found, placed = [], set()
    with closing(GroupSource(subscription, topic.name, folder, 10)) as source:

        def has_all():
            for message in source.poll(0.1):
                if isinstance(message, Gained):
                    message.resumption.set_result(Resumption(positions.get(message.shard), []))
                else:
                    placed.add(message.shard)
                    found.extend(int(event.src) for batch in message.batches.values() for event in batch)
            return placed and len(found) >= count

        eventually(has_all)
    return sorted(found)


def test_positions_of_format_1_go_on(topic, tmp_path):
    topic.create().send(chain(0, 6), per_record=2)
    named = {"topic": topic.name, "topic_id": str(topic.admin.describe_topics([topic.name])[0]["topic_id"])}
    sources, position = read_to_end(topic, named | {"step": 4, "offsets": {"0": [1, 1]}}, start_from="latest")
    assert sources == [3, 4, 5] and position["step"] > 4 and position["cluster_id"]
    assert group_reads(topic, tmp_path, {0: named | {"partition": 0, "offset": 2}}, 2, "latest") == [4, 5]


def test_a_groups_later_partition_is_read_from_its_beginning(topic, tmp_path):
    topic.create().send(chain(0, 3))
    assert group_reads(topic, tmp_path, {}, 0, "latest") == []
    assert json.loads((tmp_path / "start.json").read_text())["offsets"] == {"0": 3}
    topic.admin.create_partitions({topic.name: 2})
    eventually(lambda: len(topic.admin.describe_topics([topic.name])[0]["partitions"]) == 2)
    topic.send(chain(3, 5), partition=1)
    assert group_reads(topic, tmp_path, {}, 2, "latest") == [3, 4]


def test_a_group_does_not_move_to_another_number_of_partitions(topic, tmp_path):
    position = {"topic": "former", "topic_id": "1", "partition": 0, "partitions": 3, "offset": 0}
    with pytest.raises(ServiceError, match=r"with 3 partition.*has 1"):
        group_reads(topic.create(), tmp_path, {0: position}, 0, "latest")


def test_a_rejoin_for_new_partitions_that_ends_between_two_polls_is_not_lost(topic, tmp_path):
    subscription, gained = Subscription(KafkaSettings.parse(topic.create().address), topic.name), set()
    with closing(GroupSource(subscription, topic.name, tmp_path, 10)) as source:

        def poll(timeout):
            gained.update(message.shard for message in source.poll(timeout) if isinstance(message, Gained))
            return gained

        def is_rejoining():
            source.consumer._cluster.request_update()
            poll(0)
            return source.consumer._coordinator.rejoining

        eventually(lambda: poll(0.1) == {0})
        topic.admin.create_partitions({topic.name: 2})
        eventually(is_rejoining)
        time.sleep(1)
        eventually(lambda: poll(0.1) == {0, 1}, patience=20)
