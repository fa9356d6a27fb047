"""Kills the service, and changes its topics, partitions, filter or exclusions before each restart."""

import json
import random
import time
from collections import Counter
from contextlib import ExitStack, closing

from tests.support.service import Running
from tests.support.topics import Topic, edge

_RING = 6
_RULE = f"ring: size == {_RING} and density == 1"
_FEEDS = ("alerts", "changes", "moves")


class Deployment:
    def __init__(self, topics, folder, rng):
        self.topics, self.folder, self.rng = topics, folder, rng
        self.partitions = dict.fromkeys(topics, 1)
        self.read, self.where, self.excluded, self.rings = 1, "kind != 'z'", [], 0

    def send_rings(self, count):
        for number in range(self.rings, self.rings + count):
            topic, kind = self.rng.choice(self.topics), self.rng.choice("ab")
            ring = [
                edge(f"{number}-{a}", f"{number}-{b}", ts=number, kind=kind) for a in range(_RING) for b in range(a)
            ]
            topic.send(ring, self.rng.randrange(self.partitions[topic]), per_record=len(ring))
        self.rings += count

    def start(self, checkpoint_every):
        (self.folder / "excluded").write_text("".join(f"{number}-0\n" for number in [-1, *self.excluded]))
        flags = [flag for topic in self.topics[: self.read] for flag in ("--topic", topic.name)]
        flags += [flag for feed in _FEEDS for flag in (f"--{feed}-topic", f"{self.topics[0].name}-{feed}")]
        flags += ["--where", self.where, "--reconfigure", "--exclude-nodes", self.folder / "excluded"]
        flags += ["--state-dir", self.folder / "state", "--checkpoint-every", checkpoint_every, "--alert", _RULE]
        return Running(
            self.folder, "run", "--bootstrap-servers", self.topics[0].address, "--compare-every", "off", *flags
        )

    def nothing(self):
        pass

    def topics_read(self):
        self.read = self.rng.choice([count for count in range(1, len(self.topics) + 1) if count != self.read])

    def partition(self):
        topic = min(self.topics, key=self.partitions.get)
        self.partitions[topic] += 1
        topic.admin.create_partitions({topic.name: self.partitions[topic]})
        topic.admin.wait_for_topics([topic.name])

    def filter(self):
        self.where = self.rng.choice([each for kind in "abz" if (each := f"kind != '{kind}'") != self.where])

    def exclusions(self):
        self.excluded = self.rng.sample(range(max(self.rings - 8, 0), self.rings + 4), self.rng.randrange(4))


def catch_up(service):
    service.until(lambda: service.is_ready() and service.metric("consumer_lag") == 0, "the end of the topics")


def heard(topic, feed):
    """By a reader that drops repeats: each content, by state_id and seq. Restated moves share one seq."""
    found = {}
    for record in topic.records(f"{topic.name}-{feed}"):
        headers = dict(record.headers)
        if "restated" not in headers:
            seq = int(headers["seq"]) if feed == "moves" else json.loads(record.value)["seq"]
            content = record.key, record.value
            assert found.setdefault((headers["state_id"], seq), content) == content, f"{feed} {seq} is two things"
    return found


def compare(topic, folder, faults, seed):
    rng, done = random.Random(seed), Counter()
    folder.mkdir()
    with ExitStack() as stack:
        others = [stack.enter_context(closing(Topic(topic.address, f"{topic.name}-{name}"))) for name in "bc"]
        run = Deployment([each.create() for each in (topic, *others)], folder, rng)
        changes = [run.nothing, run.topics_read, run.partition, run.filter, run.exclusions]
        for number in range(1, faults + 1):
            run.send_rings(rng.randint(2, 6))
            service = run.start(rng.choice(["off", "off", "60"]))
            try:
                catch_up(service)
                time.sleep(rng.choice([0, 0.05, 0.6]))
            finally:
                service.kill()
            assert "Traceback" not in service.log, service.log
            change = rng.choices(changes, [2, 3, 3 if number < 10 else 0.5, 3, 3])[0]
            change()
            done[change.__name__] += 1
            print(f"kill {number}, then {change.__name__}", flush=True)
        run.read = len(run.topics)
        service = run.start("off")
        try:
            catch_up(service)
            alerts = service.until(
                lambda: service.metric("output_waiting_seconds") == 0 and service.get("alerts", limit=10_000)
            )
            whole = {
                each["members"][0].partition("-")[0]
                for each in map(json.loads, service.export().splitlines())
                if len(each["members"]) == _RING
            }
            service.stop()
        finally:
            service.kill()
    found = {feed: heard(topic, feed) for feed in _FEEDS}
    told = [json.loads(value) for _, value in found["alerts"].values()]
    assert all(alert in told for alert in alerts["alerts"]), "an alert of the history was never sent"
    assert whole and whole <= {alert["members"][0].partition("-")[0] for alert in told}, "a ring was never told of"
    ids = {state_id for each in found.values() for state_id, _ in each}
    print(
        f"After {faults} kills and changes ({dict(done)}), {sum(map(len, found.values())):,} records under {len(ids)} "
        f"ids each mean one thing, and all {len(whole):,} rings were told of."
    )
    return ids
