"""produce, Kafka and run, end to end."""

import json

import pytest

from tests.support.needs import data_path
from tests.support.prometheus import promtool
from tests.support.service import cli, summary
from tests.support.stand_ins import ENRON_MISDATED, arxiv_rows, enron_rows, nodes_and_edges, stand_in_folder
from tests.support.topics import WINDOW, chain, edge, eventful_lines, replayed

# Nodes that only ever have self-loops are no part of the graph.
PUBLISHED_COUNTS = {"enron": (182, 2097), "arxiv": (27_769, 352_285), "facebook": (45_813, 183_412)}


@pytest.mark.parametrize(
    ("name", "published"),
    [
        ("enron", False),
        ("arxiv", False),
        *(
            pytest.param(name, True, marks=[pytest.mark.published, *[pytest.mark.soak] * (name != "enron")])
            for name in PUBLISHED_COUNTS
        ),
    ],
)
def test_a_named_timeline_gives_its_counts_and_the_communities_of_replay(name, published, topic, follow, tmp_path):
    if published:
        folder, counts = data_path("timelines"), PUBLISHED_COUNTS[name]
    else:
        ends = enron_rows()[ENRON_MISDATED:, 1:] if name == "enron" else arxiv_rows()
        folder, counts = stand_in_folder(), nodes_and_edges(ends)
    data = ("--data-dir", folder)
    sent = topic.produce(name, *data, "--events-per-record", "500")
    assert (sent["created"], sent["partitions"], sent["rows"]) == (
        True,
        1,
        sent["events"] + sum(sent["dropped"].values()),
    )
    service = follow()
    cli("replay", name, *data, "--output", tmp_path / "replayed.jsonl")
    service.reaches(sent["events"])
    assert (service.metric("nodes"), service.metric("edges"), service.metric("consumer_lag")) == (
        *counts,
        0,
    )
    assert service.export() == (tmp_path / "replayed.jsonl").read_text()
    assert promtool("check", "metrics", stdin=service.client.get("/metrics").text) == ""
    assert "rebuilt from the topic" in service.log
    service.stop()


def test_a_backlog_in_several_partitions_loses_nothing_to_the_window(topic, follow, tmp_path):
    lines = eventful_lines(windows=30)
    expected, _, _ = replayed(tmp_path, lines, *WINDOW)
    (events,) = tmp_path.glob("events-*")
    topic.produce(events, "--partitions", "4", "--events-per-record", "70")
    small_fetches = ("--kafka-option", "max_partition_fetch_bytes=20000")
    ended = summary(
        "run", *topic.flags, *WINDOW, *small_fetches, "--exit-at-end", "--port", "0", "--compare-every", "off"
    )
    for key in ("events", "nodes", "edges", "total_weight", "ignored"):
        assert ended[key] == expected[key]


def test_an_idle_partition_holds_nothing_up_and_new_partitions_are_read(topic, follow):
    topic.create(partitions=2).send(chain(0, 10))
    service = follow()
    service.reaches(10)
    topic.admin.create_partitions({topic.name: 3})
    topic.admin.wait_for_topics([topic.name])
    topic.send(chain(10, 15), partition=2)
    topic.send(chain(15, 20), partition=0)
    service.reaches(20)
    assert (service.status()["edges"], service.metric("consumer_lag", partition="2")) == (20, 0)


def test_an_event_without_a_time_takes_its_records(topic, follow):
    with topic.create().producer() as producer:
        producer.send(topic.name, edge("a", "b"), timestamp_ms=1_700_000_000_500).get()
    service = follow()
    service.reaches(1)
    assert service.metric("event_time_seconds") == 1_700_000_000.5


def test_produce_keeps_records_under_the_brokers_limit_and_stamps_them_now(topic, tmp_path):
    (tmp_path / "long.jsonl").write_bytes(b"\n".join(edge("x" * 1000, n, ts=1e9) for n in range(3000)))
    sent = topic.produce(tmp_path / "long.jsonl", "--events-per-record", "100000", "--graph", "ünï/code")
    records = topic.records()
    assert sent["events"] == sum(len(record.value.splitlines()) for record in records) == 3000
    assert {(record.key.decode(), record.timestamp > 1.7e12) for record in records} == {("ünï/code", True)}
    assert json.loads(records[0].value.splitlines()[0])["ts"] == 1e9


def test_produce_refuses_to_spread_node_deletions_over_partitions(topic):
    events = '{"src": 1, "dst": 2}\n{"op": "delete_node", "src": 1}\n'
    assert (
        "deletes or merges nodes"
        in cli("produce", "-", *topic.flags, "--partitions", "2", stdin=events, status=1).stderr
    )
