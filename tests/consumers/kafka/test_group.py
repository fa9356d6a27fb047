"""Many graphs over the workers of a consumer group."""

import json
import signal
import sys
from pathlib import Path

import psutil
import pytest

from consumers.kafka.watch import as_commit
from tests.support.service import eventually, read_lines
from tests.support.topics import QUICK_TO_NOTICE, WINDOW, chain, eventful_lines, once_each
from tracker import Tracker


@pytest.fixture
def worker(follow, topic, tmp_path):
    flags = ("--group", topic.name, "--state-dir", tmp_path / "state", *QUICK_TO_NOTICE)
    return lambda *more, **options: follow(*flags, *more, **options)


def held(service):
    return {graph["name"]: graph["events"] for graph in service.get("graphs")["graphs"] if graph["here"]}


def holders(workers, events):
    """Waits until each graph is with exactly one worker and has that many events."""

    def settled():
        holdings = [(service, held(service)) for service in workers]
        listed = sorted(item for _, graphs in holdings for item in graphs.items())
        is_shared_out = listed == sorted(events.items()) and all(
            graphs and each.is_ready() for each, graphs in holdings
        )
        return is_shared_out and {name: service for service, graphs in holdings for name in graphs}

    return eventually(settled, lambda: "\n".join(f"{held(each)}\n{each.log}" for each in workers))


@pytest.mark.timeout(600)
def test_graphs_end_as_their_own_replays_though_workers_die_freeze_and_join(topic, worker):
    streams = {f"../tenant {n}/é": eventful_lines(n, windows=4, groups=4) for n in range(20)}
    flags = (*WINDOW, "--checkpoint-every", "2s", "--changes-topic", f"{topic.name}-changes")
    topic.create(partitions=6)

    def send_fifth(number):
        with topic.producer() as producer:
            for place, (name, lines) in enumerate(streams.items()):
                part = lines[number * len(lines) // 5 : (number + 1) * len(lines) // 5]
                for start in range(0, len(part), 50):
                    producer.send(topic.name, b"\n".join(part[start : start + 50]), name.encode(), partition=place % 6)
        return {name: (number + 1) * len(lines) // 5 for name, lines in streams.items()}

    killed, frozen, steady = workers = [worker(*flags) for _ in range(3)]
    holders(workers, send_fifth(0))
    events = send_fifth(1)
    killed.kill()
    holders([frozen, steady], events)
    events = send_fifth(2)
    frozen.process.send_signal(signal.SIGSTOP)
    holders([steady], events)
    events = send_fifth(3)
    holders([steady], events)
    frozen.process.send_signal(signal.SIGCONT)
    workers = [frozen, steady, worker(*flags)]
    owners = holders(workers, send_fifth(4))

    expected = []
    for name, lines in sorted(streams.items()):
        alone, owner = Tracker(window=600), owners[name]
        alone.apply(map(json.loads, lines))
        exported = [json.loads(line) for line in owner.export(graph=name).splitlines()]
        assert exported == [json.loads(json.dumps(vars(community))) for community in alone.communities()]
        status = owner.status(graph=name)
        assert (status["edges"], status["total_weight"]) == (
            len(alone.edges()),
            sum(w for *_, w in alone.edges()),
        )
        changes = [{**change, "graph": name} for change in alone.changes()]
        assert owner.get("changes", graph=name)["changes"] == changes
        expected += changes
    stranger = next(each for each in workers if each is not owner)
    assert stranger.get("communities", 404, graph=name)["owner"] == owner.url
    assert "does not hold the graph" in stranger.get("communities", 404, graph="none such")["detail"]
    addresses = {name: service.url for name, service in owners.items()}
    stranger.until(lambda: {each["name"]: each["owner"] for each in stranger.get("graphs")["graphs"]} == addresses)
    assert "?graph=" in stranger.get("communities", 400)["detail"]
    assert (stranger.metric("edges", graph=name), owner.metric("edges", graph=name)) == (
        None,
        status["edges"],
    )
    ends = {record.partition: record.offset + 1 for record in topic.records(topic.name)}
    stranger.until(lambda: topic.committed(topic.name) == ends)
    for service in workers:
        service.stop()
    assert once_each(json.loads(record.value) for record in topic.records(f"{topic.name}-changes")) == expected
    assert len(topic.committed(topic.name)) == 6


def test_the_next_owner_makes_up_for_a_commit_that_lag_monitors_missed(topic, worker):
    topic.create().send(chain(0, 5), key=b"tenant")
    former = worker()
    former.reaches(5)
    former.stop()

    def is_lost():
        topic.admin.alter_group_offsets(topic.name, as_commit(topic.name, {0: 0}))
        return topic.committed(topic.name) == {0: 0}

    eventually(is_lost, lambda: former.log)
    worker().until(lambda: topic.committed(topic.name) == {0: 5})


def test_a_graph_in_a_second_partition_and_keys_past_the_limits_are_refused(topic, worker, tmp_path):
    topic.create(partitions=2).send(chain(0, 5), partition=0, key=b"tenant")
    service = worker("--max-graphs", "3", "--max-metric-graphs", "2", "--dead-letter-file", tmp_path / "dead.jsonl")
    service.reaches(5)
    topic.send(chain(5, 7), partition=1, key=b"tenant")
    for key in (b"\xff", b"k" * 300, None, b'a"b\n', b"one too many"):
        topic.send(chain(0, 1), partition=1, key=key)
    service.until(lambda: service.metric("events_rejected_total") == 5)
    assert held(service) == {"tenant": 5, "default": 1, 'a"b\n': 1}
    assert (service.metric("graphs_without_metrics"), service.metric("edges", graph='a"b\n')) == (1, 1)
    service.stop()
    assert "'tenant' lives in partition 0" in service.log
    reasons = [letter["reason"] for letter in read_lines(tmp_path / "dead.jsonl")]
    assert reasons == ["wrong_partition"] * 2 + ["bad_key"] * 2 + ["too_many_graphs"]


def test_a_restore_longer_than_the_poll_interval_sets_off_no_rebalance(topic, worker, tmp_path):
    slow = "import time, consumers.pipeline.shard as s, consumers.cli as c; i = s.Shard.__init__\n"
    slow += "s.Shard.__init__ = lambda *a: time.sleep(5) or i(*a); c.main()"
    topic.create(partitions=2).send(chain(0, 5), key=b"tenant")
    service = worker("--kafka-option", "max_poll_interval_ms=2000", launcher=[sys.executable, "-c", slow])

    def members():
        return [each["member_id"] for each in topic.admin.describe_groups([topic.name])[topic.name]["members"]]

    service.until(lambda: "restoring" in service.client.get("/readyz").text)
    first = members()
    service.reaches(5)
    service.until(service.is_ready)
    assert (members(), service.log.count("Took over"), service.log.count("Gave up")) == (first, 2, 0)


def test_a_worker_whose_state_was_taken_while_it_holds_the_partition_claims_it_back(topic, worker, tmp_path):
    topic.create().send(chain(0, 5), key=b"tenant")
    service = worker("--checkpoint-every", "5")
    service.until(lambda: list(Path(tmp_path, "state").glob("partition-0/*/checkpoint-*")))
    (folder,) = Path(tmp_path, "state").glob("partition-0/owner-*")
    folder.rename(folder.with_name("owner-stalled"))
    topic.send(chain(5, 9), key=b"tenant")
    service.until(lambda: service.log.count("Took over") == 2 and held(service) == {"tenant": 9})
    assert service.status()["total_weight"] == 9


def test_comparisons_take_turns_and_graphs_cost_no_threads(topic, worker):
    topic.create()
    service = worker("--compare-every", "0.1s", "--compare-with", "doc")
    with topic.producer() as producer:
        for number in range(60):
            producer.send(topic.name, b"\n".join(chain(0, 6)), f"graph-{number}".encode())

        def all_have_had_a_turn():
            producer.send(topic.name, chain(0, 1)[0], b"graph-0")  # this one is always due
            return service.metric("comparison_nmi", graph="graph-59") is not None

        service.until(all_have_had_a_turn)
    assert service.metric("comparison_runs_total", graph="graph-30") == 1
    process = psutil.Process(service.process.pid)
    assert process.num_threads() < 25 and len(process.children()) == 1
