"""Whether the reported changes are the ones that happened."""

from collections import Counter
from dataclasses import replace

import numpy as np

from benchmarks.measuring import Row
from replay_data.synthetic.planted import Society
from tests.support import greene, labelled
from tests.support.planted import PACES, precision_and_recall, score
from tests.support.timelines import events_in, events_of
from tracker.live import LiveGraph
from tracker.settings import Settings
from tracker.times import parse_time

UNSEEN = (
    ("CollegeMsg", "collegemsg/CollegeMsg.txt.gz", (7, 14, 30)),
    ("DNC", "dnc/out.dnc-temporalGraph", (3, 7)),
    ("Enron core", "enron", (30, 90)),
    ("Enron full", "enron-full", (90,)),
)


def lifecycle(scale, _):
    """Planted births, deaths, merges and splits"""
    notable = {}
    for name in greene.SETS:
        runs = [greene.matched(name, seed) for seed in range(1 if scale.quick else 5)]
        right, missed, false = np.array([list(map(len, run)) for run in runs]).T
        yield Row(f"Precision, {name}", (right / (right + false)).tolist(), at_least=0.9)
        yield Row(f"Recall, {name}", (right / (right + missed)).tolist(), at_least=0.9)
        notable[name] = sum(found.record["notable"] for run in runs for _, found in run[0]), (right + missed).sum()
    marked, planted = np.sum(list(notable.values()), axis=0)
    beside = ", ".join(f"{name.removeprefix('greene-')} {part} of {whole}" for name, (part, whole) in notable.items())
    yield Row("Greene's planted changes that are found and notable", [marked / planted], beside, at_least=0.9)
    societies = [
        Society(),
        Society(contacts=6),
        Society(noise=0.2),
        Society(sizes=(30, 60)),
        Society(sizes=(10, 14)),
    ]
    for pace in PACES:
        scores = [sum((score(100 + seed, pace, each) for each in societies), Counter()) for seed in scale.repeats]
        precision, recall = zip(*map(precision_and_recall, scores), strict=True)
        yield Row(f"Precision, generated, {pace}", precision, at_least=0.9)
        yield Row(f"Recall, generated, {pace}", recall, at_least=0.9)


def notable(scale, _):
    """Notable changes of a stream shuffled over time ÷ those of the real one"""
    wall, mails = events_of("Facebook wall"), labelled.stream("email-eu-departments")
    for name, events, days in (
        ("Facebook wall from 2007", wall[wall.ts >= parse_time("2007-01-01")], 90),
        ("email-Eu-core", mails, 14),
        ("email-Eu-core", mails, 30),
        ("email-Eu-core", mails, 90),
        *((f"{name}, not tuned on", events_in(source), days) for name, source, spans in UNSEEN for days in spans),
    ):
        real_all, real_notable = _counts(events, days)
        orders = (np.random.default_rng(seed).permutation(len(events)) for seed in scale.repeats)
        shuffled_all, shuffled_notable = np.array(
            [_counts(replace(events[each], ts=events.ts), days) for each in orders]
        ).T
        beside = (
            f"{np.median(shuffled_notable):.0f} of {np.median(shuffled_all):,.0f} changes shuffled, "
            f"{real_notable} of {real_all:,} real"
        )
        yield Row(
            f"{name}, {days} days",
            (shuffled_notable / max(real_notable, 1)).tolist(),
            beside,
            at_most=0.25 if real_notable else None,
        )


def _counts(events, days):
    changes = LiveGraph(Settings(days * labelled.DAY)).apply(events)
    return len(changes), sum(each.change["notable"] for each in changes)
