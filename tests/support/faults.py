"""Kills and pauses the workers of a group, deletes their moves topic and restores backups, all at random."""

import random
import signal
import time
from collections import Counter
from contextlib import closing

import httpx
from kafka.errors import UnknownTopicOrPartitionError

from consumers.storage import layout
from consumers.storage.checkpoints import newest_checkpoint
from tests.support.moves import compacted, exported
from tests.support.service import Running, cli, eventually
from tests.support.streams import edges, tracked
from tests.support.topics import WINDOW, Topic, eventful_lines, replayed
from tracker.events.decoding import decode_records

_GRAPHS = ("first", "second")
_LINES_PER_RECORD = 20
_HASTY = ("--kafka-option", "session_timeout_ms=2000", "--kafka-option", "heartbeat_interval_ms=200")


class Group:
    """Two workers on two partitions."""

    def __init__(self, topic, moves, folder, rng):
        self.topic, self.moves, self.folder, self.rng = topic, moves, folder, rng
        self.state = ("--state-dir", folder / "state")
        self.workers = [self.start() for _ in _GRAPHS]

    def start(self):
        flags = ("--group", self.topic.name, "--moves-topic", self.moves.name, "--checkpoint-every", "900", *_HASTY)
        return Running(self.folder, "run", *self.topic.flags, *WINDOW, "--compare-every", "off", *self.state, *flags)

    def owners(self, events, workers=None):
        """Waits until each graph has had so many events."""

        def found():
            holding = {}
            for worker in workers or self.workers:
                assert worker.process.poll() is None and "Traceback" not in worker.log, worker.log
                for graph in worker.get("graphs")["graphs"]:
                    if graph["here"] and graph["events"] == events[graph["name"]]:
                        holding[graph["name"]] = worker
            return len(holding) == len(_GRAPHS) and holding

        return eventually(found, lambda: "\n".join(worker.log[-3000:] for worker in self.workers))

    def has_true_tables(self, events):
        for graph, owner in self.owners(events).items():
            answer = owner.client.get("/api/v1/export", params={"graph": graph})
            if answer.status_code != httpx.codes.OK:
                return False
            for isolation in ("read_committed", "read_uncommitted"):
                if compacted(self.topic, graph, isolation) != exported(answer.text):
                    return False
        return True

    def kill(self, _):
        self.workers.pop(self.rng.randrange(2)).kill()
        self.workers.append(self.start())

    def pause(self, send_more):
        frozen, steady = self.rng.sample(self.workers, 2)
        frozen.process.send_signal(signal.SIGSTOP)
        self.owners(send_more(), [steady])
        frozen.process.send_signal(signal.SIGCONT)

    def delete_moves(self, _):
        try:
            self.moves.admin.delete_topics([self.moves.name])
        except UnknownTopicOrPartitionError:
            return

    def restore(self, _):
        """The backup that was made at the restore before."""
        for worker in self.workers:
            worker.stop()
            worker.kill()
        newer, older = self.folder / "newer.zip", self.folder / "older.zip"
        cli("state", "backup", newer, *self.state)
        cli("state", "restore", older if older.exists() else newer, *self.state, "--force")
        newer.replace(older)
        self.workers = [self.start() for _ in _GRAPHS]


def compare(topic, folder, faults, seed):
    rng, done = random.Random(seed), Counter()
    streams = {graph: eventful_lines(seed + n, windows=faults + 2, groups=4) for n, graph in enumerate(_GRAPHS)}
    sent = dict.fromkeys(_GRAPHS, 0)
    topic.create(partitions=2)
    folder.mkdir()
    with topic.producer() as producer, closing(Topic(topic.address, f"{topic.name}-moves")) as moves:

        def send_more():
            for partition, (graph, lines) in enumerate(streams.items()):
                part = lines[sent[graph] :][: len(lines) // (2 * faults)]
                for at in range(0, len(part), _LINES_PER_RECORD):
                    value = b"\n".join(part[at : at + _LINES_PER_RECORD])
                    producer.send(topic.name, value, graph.encode(), partition=partition)
                sent[graph] += len(part)
            producer.flush()
            return sent

        group = Group(topic, moves, folder, rng)
        try:
            group.owners(send_more())
            for number in range(1, faults + 1):
                fault = rng.choices([group.kill, group.pause, group.delete_moves, group.restore], [3, 3, 3, 1])[0]
                send_more()
                time.sleep(rng.uniform(0, 0.1))
                fault(send_more)
                eventually(lambda: group.has_true_tables(sent), lambda: "".join(w.log[-3000:] for w in group.workers))
                done[fault.__name__] += 1
                print(f"fault {number}, {fault.__name__}: the topic equals the export", flush=True)
            exports = {graph: owner.export(graph=graph) for graph, owner in group.owners(sent).items()}
            for worker in group.workers:
                worker.stop()
        finally:
            for worker in group.workers:
                worker.kill()
    for partition, (graph, lines) in enumerate(streams.items()):
        ((live, _),) = newest_checkpoint(layout.shard_folder(folder / "state", partition))[1].graphs
        assert exports[graph] == replayed(folder, lines[: sent[graph]], *WINDOW)[1], "the communities differ"
        assert edges(live) == edges(tracked(decode_records(lines[: sent[graph]]).batch, window=600)), "the edges differ"
    print(f"Equal to an unbroken run after {faults} faults ({dict(done)}) and {sum(sent.values()):,} events.")
