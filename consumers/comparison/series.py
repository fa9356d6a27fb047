"""The results of every round, as rows for a CSV file and a figure."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from consumers.comparison.results import Attempt, Scores
from consumers.outputs.export import csv_text
from consumers.pipeline.tracked_graph import TrackedGraph
from tracker.events.times import format_time
from tracker.graph.cover import Cover
from tracker.graph.view import View

LIVE = "live"
_QUALITIES = ("communities", "modularity", "conductance", "coverage", "overlapping_nodes", "largest_community_ratio")
_COLUMNS = ("period", "time", "events", "nodes", "edges", "algorithm", "outcome", "seconds", *_QUALITIES, "nmi", "f1")

Row = dict[str, Any]


class Series:
    """The live tracker has a row in each period too, with the time that it spent on the period's events.

    ``stability`` is the NMI with the same method's last round, and ``accuracy`` with the ``truth``. Each is taken on
    the nodes that both sides have.
    """

    def __init__(self, graph: TrackedGraph, truth: Sequence[Sequence[str]] | None = None) -> None:
        self.rows: list[Row] = []
        self._graph = graph
        self._periods = 0
        self._spent = np.zeros(2)
        self._last: dict[str, _Named] = {}
        self._truth = None
        if truth is not None:
            index = {name: node for node, name in enumerate(sorted({name for group in truth for name in group}))}
            self._truth = _Named(Cover.of(len(index), (map(index.__getitem__, group) for group in truth)), index)

    def add(self, view: View, attempts: dict[str, Attempt]) -> None:
        from tracker.measures.agreement import Agreement

        stats, order = view.stats, view.snapshot.natural_order()
        self._periods += 1
        period = {"period": self._periods, "time": stats.clock and format_time(stats.clock), "ts": stats.clock}
        period |= {"events": stats.events, "nodes": stats.nodes, "edges": stats.edges}
        spent = np.array([self._graph.batch_seconds, self._graph.processor_seconds])
        (seconds, processor_seconds), self._spent = (spent - self._spent).tolist(), spent
        live = Scores(view.quality, Agreement(1.0, 1.0, 1.0, None), seconds, view.cover.reordered(order))
        names = list(map(str, view.snapshot.names))
        index = {names[node]: place for place, node in enumerate(order.tolist())}
        for name, attempt in {LIVE: Attempt("ok", live), **attempts}.items():
            row = period | {"algorithm": name, "outcome": attempt.outcome}
            if scores := attempt.scores:
                row |= self._measured(name, scores, index)
                row["processor_seconds"] = processor_seconds if name == LIVE else scores.seconds
            self.rows.append(row)

    def _measured(self, name: str, scores: Scores, index: dict[str, int]) -> Row:
        assert scores.cover is not None
        now, before = _Named(scores.cover, index), self._last.get(name)
        self._last[name] = now
        return {
            **{quality: getattr(scores.quality, quality) for quality in _QUALITIES},
            **{"seconds": scores.seconds, "nmi": scores.agreement.nmi, "f1": scores.agreement.f1},
            "stability": before and now.nmi(before),
            "accuracy": self._truth and now.nmi(self._truth),
        }

    def lines(self) -> Iterator[bytes]:
        columns = [*_COLUMNS, "stability", "processor_seconds", *(["accuracy"] if self._truth else [])]
        cells = ([row.get(column) for column in columns] for row in self.rows)
        yield csv_text(
            [columns, *([round(each, 6) if isinstance(each, float) else each for each in row] for row in cells)]
        )


class _Named:
    """A cover, with the node of each name."""

    def __init__(self, cover: Cover, index: dict[str, int]) -> None:
        self._cover, self._index = cover, index

    def nmi(self, other: "_Named") -> float | None:
        from tracker.measures.agreement import agreement

        shared = [name for name in self._index if name in other._index]
        return agreement(self._among(shared), other._among(shared)).nmi if shared else None

    def _among(self, names: list[str]) -> Cover:
        places: NDArray[np.int64] = np.full(self._cover.node_count, -1)
        places[[self._index[name] for name in names]] = np.arange(len(names))
        members = places[self._cover.members]
        return Cover.of_pairs(len(names), members[members >= 0], self._cover.rows[members >= 0])
