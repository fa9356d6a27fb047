"""Graphs with circles inside communities inside regions, and how well each level is found."""

from dataclasses import dataclass

import numpy as np

from tests.support.labelled import batch_of
from tracker.graph.cover import Cover
from tracker.measures.agreement import agreement
from tracker.settings import LEVELS


@dataclass(frozen=True)
class ThreeScales:
    """``links`` are a node's mean number to its circle, the rest of its community, of its region, and of the graph."""

    regions: int = 4
    communities: int = 4  # in a region
    circles: int = 4  # in a community
    members: int = 25  # of a circle
    links: tuple = (12, 8, 2, 0.5)

    def spans(self):
        return np.cumprod([1, self.members, self.circles, self.communities, self.regions]).tolist()

    def events(self, seed):
        """Each edge once, in a random order."""
        random, spans = np.random.default_rng(seed), self.spans()
        pairs = []
        for inner, outer, links in zip(spans[:-1], spans[1:], self.links, strict=True):
            # Some draws repeat, and some fall inside the smaller group.
            others = outer - inner
            src = random.integers(spans[-1], size=round(-np.log1p(-links / others) * outer * spans[-1] / 2))
            dst = src - src % outer + random.integers(outer, size=len(src))
            pairs.append(np.c_[src, dst][src // inner != dst // inner])
        ends = random.permutation(np.unique(np.sort(np.concatenate(pairs)), axis=0))
        return batch_of(ends, np.ones(len(ends)), np.zeros(len(ends)))

    def scores(self, view):
        """The NMI of each level against its own truth."""
        nodes = np.array(list(map(int, view.snapshot.names)))
        truths = (Cover.of_partition(nodes // span) for span in self.spans()[1:4])
        return {level: agreement(view.cover_at(level), truth).nmi for level, truth in zip(LEVELS, truths, strict=True)}
