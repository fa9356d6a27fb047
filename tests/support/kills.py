"""Kills the service at random moments, and compares its end with an unbroken run: ``make test-kills``."""

import argparse
import json
import os
import random
import tempfile
import time
from contextlib import ExitStack, closing
from pathlib import Path

from consumers.storage.checkpoints import newest_checkpoint
from tests.support import changing, faults
from tests.support.broker import Broker
from tests.support.service import Running, read_lines
from tests.support.streams import edges
from tests.support.topics import WINDOW, Topic, eventful_lines, once_each

_WINDOWS_PER_KILL = 2
_LINES_PER_RECORD = 40


def records_by_partition(lines, partitions):
    """An edge keeps to one partition."""
    parted = [[] for _ in range(partitions)]
    for line in lines:
        event = json.loads(line)
        parted[(int(event["src"]) + int(event["dst"])) % partitions].append(line)
    return [
        (number, b"\n".join(own[start : start + _LINES_PER_RECORD]))
        for number, own in enumerate(parted)
        for start in range(0, len(own), _LINES_PER_RECORD)
    ]


def start(topic, folder, *flags):
    folder.mkdir(exist_ok=True)
    saving = ("--state-dir", folder / "state", "--changes", folder / "changes.jsonl", "--checkpoint-every", "600")
    return Running(folder, "run", *topic.flags, *WINDOW, "--compare-every", "off", *saving, *flags, waits=False)


def finish(topic, folder, events):
    """The communities, the served changes, the written changes and the edges at the end."""
    service = start(topic, folder)
    try:
        service.connect().reaches(events)
        communities, served = service.export(), []
        while page := service.get("changes", after=len(served), limit=10_000)["changes"]:
            served += page
        service.stop()
    finally:
        service.kill()
    live = newest_checkpoint(folder / "state")[1].graphs[0].live
    return communities, served, read_lines(folder / "changes.jsonl"), edges(live)


def kill_once(topic, folder, rng, events):
    """One in five dies while it starts, and the others once they have applied so many events."""
    service = start(topic, folder, "--kafka-option", f"max_poll_records={rng.randint(2, 9)}")
    try:
        if rng.random() < 0.2:
            time.sleep(rng.uniform(0.2, 1.2))
        else:
            service.connect()
            service.until(lambda: service.status().get("events", 0) >= events, f"{events} events")
        assert service.process.poll() is None, service.log
    finally:
        service.kill()
    assert not any(word in service.log for word in ("Traceback", "DAMAGED", "lacks")), service.log


def compare(topic, folder, kills, partitions, seed):
    rng, lines = random.Random(seed), eventful_lines(seed, windows=_WINDOWS_PER_KILL * kills)
    topic.create(partitions)
    behind = 0
    with topic.producer() as producer:
        for number in range(kills):
            before, sent = (each * len(lines) // kills for each in (number, number + 1))
            for partition, value in records_by_partition(lines[before:sent], partitions):
                producer.send(topic.name, value, partition=partition)
            producer.flush()
            kill_once(topic, folder / "killed", rng, rng.randint(before, (before + sent) // 2))
            newest = newest_checkpoint(folder / "killed" / "state")
            saved = newest[1].graphs[0].live.stats().events if newest else 0
            behind += saved < sent
            print(f"kill {number + 1}: {saved:,} of {sent:,} events are saved", flush=True)
    communities, served, written, graph = finish(topic, folder / "killed", len(lines))
    unbroken = finish(topic, folder / "unbroken", len(lines))
    assert once_each(written) == served, "the published changes differ from the history"
    assert [change["seq"] for change in served] == list(range(1, len(served) + 1))
    assert graph == unbroken[3], "the edges differ"
    if partitions == 1:  # how several interleave depends on timing
        assert (communities, served) == unbroken[:2], "the communities or the changes differ"
    print(
        f"Equal to the unbroken run after {kills} kills, {behind} of them with unsaved events: {len(lines):,} events, "
        f"{len(served):,} changes, {len(written) - len(served):,} exact repeats."
    )


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--kills", type=int, default=200, help="of a lone service")
    parser.add_argument("--faults", type=int, default=200, help="of any kind, in a group")
    parser.add_argument("--changes", type=int, default=200, help="kills after which the input changes")
    parser.add_argument("--partitions", type=int, default=1)
    parser.add_argument("--seed", type=int, default=0)
    options = parser.parse_args()
    with ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="kills-")))
        if not (address := os.environ.get("COMMUNITY_TRACKER_TEST_BROKER")):
            (folder / "kafka").mkdir()
            broker = Broker(folder / "kafka")
            stack.callback(broker.kill)
            address = broker.start().address
        alone, shared, changed = (stack.enter_context(closing(Topic(address))) for _ in range(3))
        if options.kills:
            compare(alone, folder, options.kills, options.partitions, options.seed)
        if options.faults:
            faults.compare(shared, folder / "group", options.faults, options.seed)
        if options.changes:
            changing.compare(changed, folder / "changing", options.changes, options.seed)


if __name__ == "__main__":
    main()
