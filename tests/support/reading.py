"""A file's content, read as the command would with these flags."""

import shlex
from collections import Counter
from typing import NamedTuple

from replay_data.options import Reading, ReadOptions
from replay_data.stream import Summary
from replay_data.timelines import open_timeline
from tracker.events.fields import FieldMapping

SWITCHES = ("two_sided", "fold_ids", "header", "matrix", "skip_bad_rows", "snapshots")


class Read(NamedTuple):
    events: list
    timed: bool
    summary: Summary

    @property
    def edges(self):
        """As "a-b:2 b-c:1", with the weights of each pair added up."""
        weights = Counter()
        for event in self.events:
            weights["-".join(sorted((event.src, event.dst)))] += event.weight
        return " ".join(f"{pair}:{weight:g}" for pair, weight in sorted(weights.items()))

    @property
    def notes(self):
        return "\n".join(self.summary.notes)


def options_of(flags):
    given, words = {}, shlex.split(flags)
    while words:
        name = words.pop(0).removeprefix("--").replace("-", "_")
        switch = name.removeprefix("no_")
        given[switch] = name == switch if switch in SWITCHES else words.pop(0)
    two_sided, fold_ids = given.pop("two_sided", None), given.pop("fold_ids", False)
    mapping = FieldMapping.parse(
        given.pop("fields", None),
        two_sided=bool(two_sided),
        fold_ids=fold_ids,
        records=given.pop("records", None),
        where=given.pop("where", None),
    )
    return ReadOptions(**given, mapping=mapping, one_sided=two_sided is False)


def read(folder, content, flags=""):
    (path := folder / "edges").write_bytes(content.encode() if isinstance(content, str) else content)
    return read_paths([path], flags)


def read_paths(paths, flags=""):
    first, *more = map(str, paths)
    timeline = open_timeline(Reading(first, options_of(flags)), more=more)
    return Read([event for batch in timeline.batches() for event in batch], timeline.timed, timeline.summary)
