"""Several topics that feed one graph."""

from contextlib import closing

import pytest

from tests.support import changing
from tests.support.service import cli, read_lines, summary
from tests.support.topics import WINDOW, Topic, edge, eventful_lines, once_each

TO_THE_END = ("--exit-at-end", "--compare-every", "off", "--port", 0)


@pytest.fixture
def other(topic):
    with closing(Topic(topic.address, f"{topic.name}-other")) as new:
        yield new


def test_they_are_merged_by_time_and_come_again_in_one_order_after_a_kill(topic, other, follow, tmp_path):
    lines = eventful_lines(windows=4)
    topic.create(partitions=2).send(lines[::3], 0, per_record=50)
    topic.send(lines[1::3], 1, per_record=50)
    other.create().send([*lines[2::3], b"nonsense"], per_record=50)
    flags = ("--topic", other.name, *WINDOW, "--state-dir", tmp_path / "state", "--changes", tmp_path / "changes")
    for records in (2, 7):
        service = follow(*flags, "--checkpoint-every", "off", "--kafka-option", f"max_poll_records={records}")
        service.reaches(len(lines))
        service.until(lambda service=service: service.metric("consumer_lag", partition=f"{other.name}-0") == 0)
        served, status = service.get("changes")["changes"], service.status()
        service.kill() if records == 2 else service.stop()
    assert once_each(read_lines(tmp_path / "changes")) == served
    assert status["ignored"]["late"] == 0 and f"at {other.name}, partition 0" in service.log
    assert len(topic.committed("community-tracker")) == 2 and len(other.committed("community-tracker")) == 1


def test_one_can_be_added_left_out_and_taken_up_again(topic, other, tmp_path):
    def run(*topics):
        names = [flag for each in topics for flag in ("--topic", each.name)]
        return summary("run", "--bootstrap-servers", topic.address, *names, *TO_THE_END, "--state-dir", tmp_path)

    topic.create().send([edge("a", "b")])
    other.create().send([edge("b", "c")] * 10)
    assert [run(*each)["events"] for each in ([other], [topic, other])] == [10, 11]
    topic.send([edge("a", "b")] * 100)
    other.send([edge("b", "c")] * 1000)
    assert [run(*each)["events"] for each in ([other], [other, topic], [topic])] == [1011, 1111, 1111]
    assert f"1,010 in partition 0 of {other.name}" in cli("state", "show", "--state-dir", tmp_path).stdout


def test_a_group_and_produce_take_one(tmp_path):
    two = ("--bootstrap-servers", "127.0.0.1:1", "--topic", "a", "--topic", "b")
    assert "--group reads one" in cli("run", *two, "--group", "g", "--state-dir", tmp_path, status=2).stderr
    assert "sends to one" in cli("produce", "-", *two, status=2).stderr


def test_one_id_and_seq_mean_one_thing_whatever_changes_after_a_kill(topic, tmp_path):
    assert len(changing.compare(topic, tmp_path / "run", faults=8, seed=1)) > 1
