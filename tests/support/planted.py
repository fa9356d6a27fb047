"""Scores the tracker's changes against those planted in a generated stream."""

from collections import Counter

import numpy as np

from replay_data.synthetic.planted import PlantedStream, Society, Step
from tracker.lifecycle.changes import names_in
from tracker.live import LiveGraph
from tracker.settings import Settings

KINDS = ("birth", "death", "merge", "split")
PACES = {"sudden": (0, False), "gradual": (1, False), "by member": (1, True)}
WARM_UP_WINDOWS = 2


def reported(stream, windows):
    """Births, deaths, merges and splits after the warm-up, each with the groups of members that it concerns."""
    society = stream.society
    graph, rosters, found = LiveGraph(Settings(window=society.window)), {}, []
    graph.list_members_in_changes()
    for batch in stream.batches(windows * society.window):
        for listed in graph.apply(batch):
            change, before = listed.change, dict(rosters)
            rosters |= {community: set(names_in(listing)) for community, listing in listed.listings.items()}
            source = before if change["type"] in ("death", "merge") else rosters
            if change["type"] in KINDS and change["ts"] > society.start + WARM_UP_WINDOWS * society.window:
                found.append((change, [source[each] for each in (change["community"], *change["others"])]))
    return found


def score(seed, pace, society=None, rounds=4):
    """Counts of ``(kind, "planted" | "reported" | "matched")``."""
    society = society or Society()
    windows, by_member = PACES[pace]
    kinds = np.random.default_rng(seed).permuted(np.tile(KINDS, (rounds, 1)), axis=1).ravel().tolist()
    script = [
        Step(kind, (WARM_UP_WINDOWS + 0.5 + number) * society.window, windows * society.window, by_member)
        for number, kind in enumerate(kinds)
    ]
    stream = PlantedStream(script, society, seed=seed)
    found = reported(stream, WARM_UP_WINDOWS + len(kinds) + 4)
    counts = Counter((change["type"], "reported") for change, _ in found)
    for planted in stream.truth:
        counts[planted.type, "planted"] += 1
        if match := next((each for each in found if _matches(planted, *each, society.window)), None):
            found.remove(match)
            counts[planted.type, "matched"] += 1
    return counts


def precision_and_recall(counts, kinds=KINDS):
    planted, found, matched = (sum(counts[kind, what] for kind in kinds) for what in ("planted", "reported", "matched"))
    return matched / max(found, 1), matched / planted


def _matches(planted, change, groups, window):
    if change["type"] != planted.type or not planted.start <= change["ts"] <= planted.settled + window:
        return False
    true_groups = (planted.before if planted.type in ("death", "merge") else planted.after).values()
    return all(any(2 * len(group & true) > min(len(group), len(true)) for group in groups) for true in true_groups)
