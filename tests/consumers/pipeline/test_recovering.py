"""The rule of recovery, without Kafka: one ``state_id`` and ``seq`` never have two contents."""

import random
import threading
from contextlib import closing

import pytest

from consumers.outputs.sinks import AlertFile
from consumers.pipeline.pipeline import Pipeline, PipelineOptions
from consumers.pipeline.recovery import Phase, Recovery
from consumers.pipeline.shard import ShardOptions
from consumers.sources import Delivery, Source
from consumers.storage.published import Published, Stretch
from consumers.storage.state_id import StateId
from tests.support.service import eventually, read_lines
from tracker.events.model import Event, EventBatch, Op
from tracker.profiles.rules import parse_rules
from tracker.settings import Settings

FEED = ("default", "alerts")


def stretch(first, contents):
    return Stretch.of_records(
        "alerts", [{"graph": "default", "seq": seq, "ring": each} for seq, each in enumerate(contents, first)]
    )


def after(recovery, first, contents):
    recovery.compare([stretch(first, contents)], {FEED: first + len(contents) - 1})
    return recovery.phase


def test_it_is_live_once_all_has_come_again_in_any_batches():
    recovery = Recovery([stretch(1, "abc"), stretch(4, "de"), stretch(3, "cd")], {FEED: 1})
    assert (recovery.phase, recovery.last_published(FEED)) == (Phase.REPEATING, 5)
    assert [after(recovery, *each) for each in ((2, "b"), (3, "cd"), (5, "ef"))] == [*[Phase.REPEATING] * 2, Phase.LIVE]
    assert Recovery([stretch(1, "abc")], {FEED: 3}).phase is Phase.LIVE


@pytest.mark.parametrize("again", ["xbcde", "abxde", "abcdx", "abcdxf"])
def test_one_that_differs_breaks_it_until_there_is_a_new_id(again):
    recovery = Recovery([stretch(1, "abc"), stretch(4, "de")])
    assert after(recovery, 1, again) is after(recovery, 7, "g") is Phase.BROKEN
    recovery.begin_anew()
    assert (after(recovery, 1, again), recovery.last_published(FEED)) == (Phase.LIVE, 0)


def test_so_does_what_will_not_come_again_or_cannot_be_compared():
    waiting, live = Recovery([stretch(1, "abc")]), Recovery()
    waiting.give_up()
    live.give_up()
    assert (waiting.phase, live.phase, Recovery([Stretch(FEED, 3)]).phase) == (Phase.BROKEN, Phase.LIVE, Phase.BROKEN)


def test_the_notes_outlast_a_torn_line_and_are_cut_at_either_end(tmp_path):
    published = Published(tmp_path)
    published.note([stretch(1, "abc")])
    published.flush(is_durable=True)
    with (tmp_path / "published.jsonl").open("a") as file:
        file.write('\n["default", "alerts", 9, "AAA')
    published.note([stretch(4, "def")])
    published.forget_up_to({FEED: 1})
    published.forget_beyond({FEED: 4})
    assert Published(tmp_path).read() == [stretch(2, "bc"), stretch(4, "d")]


class Killed(Exception):
    pass


class Heard:
    """A reader of a topic."""

    def __init__(self, name, contents):
        self.name, self.contents, self.state_id = name, contents, None

    def write(self, items):
        for item in items:
            self.contents.setdefault((self.state_id.text, self.name, item["seq"]), []).append(item)

    def sync(self):
        pass

    close = sync


class Rings(Source):
    """Each delivery is a ring, unless that is filtered out."""

    def __init__(self, pipeline, numbers, left_out, is_killed):
        self.pipeline, self.numbers, self.left_out, self.is_killed = pipeline, iter(numbers), left_out, is_killed

    def poll(self, timeout):
        if (number := next(self.numbers, None)) is None:
            if self.is_killed:
                raise Killed
            return None
        pairs = [] if number in self.left_out else [(a, b) for a in range(6) for b in range(a)]
        batch = EventBatch.of(Event(Op.ADD, f"{number}-{a}", f"{number}-{b}") for a, b in pairs)
        return [Delivery({"default": batch}, position={"topic": "rings", "next": number + 1})]


def run(folder, contents, stop, left_out=(), *, is_killed, more_sinks=()):
    state_id, sinks = StateId(folder), [Heard(name, contents) for name in ("changes", "alerts")]
    for sink in sinks:
        sink.state_id = state_id
    rules = parse_rules(["ring: size >= 6 and density == 1"])
    options = PipelineOptions(ShardOptions(Settings(), 1000), folder, state_id=state_id, rules=rules)
    with closing(Pipeline(options, sinks[:1], alert_sinks=[sinks[1], *more_sinks])) as pipeline:
        start = (pipeline.open_only_shard().position or {}).get("next", 0)
        try:
            pipeline.run(Rings(pipeline, range(start, stop), left_out, is_killed), threading.Event())
        except Killed:
            pipeline.outbox.drain()
    return state_id.text


@pytest.mark.parametrize("seed", range(10))
def test_whatever_changes_between_kills(seed, tmp_path):
    rng, contents, left_out, stop = random.Random(seed), {}, set(), 0
    for _ in range(12):
        has_changed = rng.random() < 0.4
        left_out = set(rng.sample(range(stop + 5), 2)) if has_changed else left_out
        stop += rng.randint(0, 4)
        run(tmp_path, contents, stop, left_out, is_killed=rng.random() < 0.7)
    assert all(item == items[0] for items in contents.values() for item in items)
    assert len(contents) > 20


def test_the_id_stays_only_while_all_comes_again(tmp_path):
    ids = [run(tmp_path, {}, 2, is_killed=False)]
    ids += [run(tmp_path, {}, stop, is_killed=True) for stop in (6, 4, 8)]
    ids += [run(tmp_path, {}, 8, {5}, is_killed=True), run(tmp_path, {}, 8, {5}, is_killed=True)]
    ids += [run(tmp_path, {}, 7, {5}, is_killed=False)]
    assert [ids.index(each) for each in ids] == [0, 0, 0, 0, 4, 4, 6]


def test_a_fall_back_to_the_older_checkpoint_is_compared_too(tmp_path):
    ids = [run(tmp_path, {}, stop, is_killed=False) for stop in (2, 5)]
    for left_out in ((), {3}):
        max(tmp_path.glob("checkpoint-*.state")).write_bytes(b"noise")
        ids.append(run(tmp_path, {}, 5, left_out, is_killed=False))
    assert ids[0] == ids[1] == ids[2] != ids[3]


def test_a_file_of_alerts_keeps_only_those_of_the_present_id(tmp_path):
    (tmp_path / "state").mkdir()
    for left_out in ((), {2}):
        file = AlertFile(tmp_path / "alerts", append=True)
        run(tmp_path / "state", {}, 4, left_out, is_killed=True, more_sinks=[file])

    def told(name):
        return {(each["seq"], each["members"][0][0]) for each in read_lines(tmp_path / name)}

    assert told("alerts") == {(1, "0"), (2, "1"), (3, "3")} and (3, "2") in told("alerts.before-1")


def test_an_alert_does_not_wait_behind_other_output_and_a_checkpoint_does(tmp_path):
    contents, state_id, freed = {}, StateId(tmp_path), threading.Event()
    slow, alerts = Heard("changes", {}), Heard("alerts", contents)
    slow.write, alerts.state_id = lambda _: freed.wait(), state_id
    options = PipelineOptions(
        ShardOptions(Settings()), tmp_path, state_id=state_id, rules=parse_rules(["big: size >= 6"])
    )
    with closing(Pipeline(options, [slow], alert_sinks=[alerts])) as pipeline:
        pipeline.open_only_shard()
        source = Rings(pipeline, range(3), (), is_killed=False)
        running = threading.Thread(target=pipeline.run, args=(source, threading.Event()))
        running.start()
        eventually(lambda: len(contents) == 3 and pipeline.outbox.waiting_seconds() > 0.1)
        assert not list(tmp_path.glob("checkpoint-*"))
        freed.set()
        running.join()
        assert list(tmp_path.glob("checkpoint-*")) and pipeline.outbox.waiting_seconds() == 0
