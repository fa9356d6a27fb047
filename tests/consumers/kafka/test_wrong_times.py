"""Wrong times and late events, from real topics."""

import base64
import json
import time
from contextlib import ExitStack, closing

import pytest

from tests.support.disorder import HOUR
from tests.support.service import cli, read_lines, summary
from tests.support.topics import Topic, edge
from tests.support.wrong_times import FIELDS, YEAR, Sent, batch_of, followed, mixed_stream

TO_THE_END = ("--exit-at-end", "--compare-every", "off", "--port", 0, "--window", "1h")
# The broker refuses a stamp that is far ahead of its own clock.
START = int(time.time()) - 30 * 86400


def read_as_backlog(topic, sent, *flags, is_stamped=True):
    """Without ``is_stamped`` the producer stamps each with the present."""
    with ExitStack() as stack, topic.producer() as producer:
        names = {number: f"{topic.name}-{number}" for number in {each.topic for each in sent}}
        for name in names.values():
            stack.enter_context(closing(Topic(topic.address, name))).create(**{"retention.ms": "-1"})
        for each in sent:
            producer.send(names[each.topic], each.text, timestamp_ms=int(1000 * each.stamp) if is_stamped else None)
        producer.flush()
    topics = [flag for name in names.values() for flag in ("--topic", name)]
    return cli("run", "--bootstrap-servers", topic.address, *topics, *TO_THE_END, "--json", *flags)


def steady(count, topics=1):
    return [
        Sent(n % topics, START + 2 * n, {"src": f"g{n}", "dst": f"g{n}-", "ts": START + 2 * n}) for n in range(count)
    ]


@pytest.mark.parametrize(
    ("topics", "strays"), [(1, {"stray_share": 0.45}), (3, {"stray_share": 0.45, "long_run": 1000})]
)
def test_the_stamps_outweigh_the_strays_and_late_events_are_kept(topics, strays, topic, tmp_path):
    sent = mixed_stream(topics + 2, topics, are_stamps_right=True, start=START, **strays)
    done = read_as_backlog(topic, sent, "--fields", FIELDS, "--keep-late", "--dead-letter-file", tmp_path / "dead")
    letters, batch = read_lines(tmp_path / "dead"), batch_of(sent)
    assert 0 < len(letters) == json.loads(done.stdout)["ignored"]["late"] and json.loads(done.stdout)["rejected"] == {}
    assert topics > 1 or len(letters) == followed([batch])[0].stats().ignored["late"]
    for letter in letters:
        event = json.loads(base64.b64decode(letter["raw_base64"]))
        record = [each for each in sent if letter["topic"].endswith(f"-{each.topic}")][letter["offset"]]
        assert (letter["reason"], event["ts"]) == ("late", record.fields["ts"]) and event["ts"] <= record.stamp - HOUR


@pytest.mark.parametrize("is_stamped", [True, False])
def test_old_subtractions_in_one_topic_make_nothing_late_in_another(is_stamped, topic):
    sent = []
    for number, each in enumerate(goods := steady(10_000, 2)):
        old = goods[max(number - 2000, 0)].fields | {"op": "subtract"}
        sent += [each, *[each._replace(fields=old)] * (number % 20 == 0 and number >= 2000)]
    found = json.loads(read_as_backlog(topic, sent, is_stamped=is_stamped).stdout)
    assert (found["ignored"]["late"], found["edges"]) == (400, 1800)


@pytest.mark.parametrize("is_stamped", [True, False])
@pytest.mark.parametrize("places", [range(0, 4800, 400), [4799] * 3])
def test_a_topic_of_strays_loses_no_good_edge(places, is_stamped, topic):
    sent = steady(4800)
    for place in reversed(places):
        stray = {"src": "s", "dst": f"s{len(sent)}", "ts": START + YEAR + place}
        sent.insert(place + 1, Sent(1, sent[place].stamp, stray))
    done = read_as_backlog(topic, sent, "--output", "-", is_stamped=is_stamped)
    members = [node for line in done.stdout.splitlines() for node in json.loads(line)["members"]]
    assert sum(node[0] == "g" for node in members) == 2 * 1800 and "dated ahead of its clock" in done.stderr


def test_a_simulation_ends_as_its_replay(topic, tmp_path):
    ahead = [edge(n % 97, n % 89 + 100, ts=int(time.time()) + 20 * n + 9 * HOUR * (n // 1000)) for n in range(2500)]
    (tmp_path / "events.jsonl").write_bytes(b"\n".join(ahead))
    topic.create().send(ahead)
    found = summary("run", *topic.flags, *TO_THE_END), summary("replay", tmp_path / "events.jsonl", "--window", "1h")
    assert len({(each["edges"], each["last_event_time"], each["ignored"]["late"]) for each in found}) == 1


def test_a_mail_that_is_sent_through_produce_still_has_one_vote(topic, tmp_path):
    mails = [edge(f"a{n}", [f"b{n}"], ts=n) for n in range(600)]
    mails.insert(300, edge("stray", list(range(30)), ts=YEAR))
    (tmp_path / "mails.jsonl").write_bytes(b"\n".join(mails))
    topic.produce(tmp_path / "mails.jsonl")
    for flags in ((), ("--fold-ids",)):
        assert summary("run", *topic.flags, *TO_THE_END, *flags)["edges"] == 630


def test_late_events_of_a_group_keep_their_graphs_key(topic, follow, tmp_path):
    topic.create().send([*(edge(n, "x", ts=9000 + n) for n in range(20)), edge("old", "x", ts=1)], key=b"shop")
    flags = ("--window", "1h", "--keep-late", "--dead-letter-topic", f"{topic.name}-dead")
    service = follow(*flags, "--group", topic.name, "--state-dir", tmp_path / "state")
    service.reaches(21, graph="shop")
    service.stop()
    (letter,) = topic.records(f"{topic.name}-dead")
    assert (letter.key, json.loads(letter.value)["src"], dict(letter.headers)["offset"]) == (b"shop", "old", b"20")
