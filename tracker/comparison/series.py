"""The results of every round, as rows for a table and a figure."""

from collections.abc import Hashable, Mapping, Sequence
from typing import Any

import numpy as np

from tracker.comparison.scores import Scores
from tracker.graph.cover import Cover
from tracker.times import format_time
from tracker.views.view import View

LIVE = "live"
USUAL_RERUNS = ("lifocd", "doc", "ocra-cf", "copra-pc", "amsc")
_QUALITIES = ("communities", "modularity", "conductance", "coverage", "overlapping_nodes", "largest_community_ratio")
_COLUMNS = ("period", "time", "events", "nodes", "edges", "algorithm", "outcome", "seconds", *_QUALITIES, "nmi", "f1")

Row = dict[str, Any]


class Series:
    """The live tracker has a row in each period too, with the time that it spent on the period's events.

    ``stability`` is the NMI with the same method's last round, and ``accuracy`` with the ``truth``. Each is taken on
    the nodes that both sides have, which for the truth are counted as ``labelled``.
    """

    def __init__(self, truth: Sequence[Sequence[Hashable]] | None = None) -> None:
        self.rows: list[Row] = []
        self._periods = 0
        self._spent = np.zeros(2)
        self._last: dict[str, _Named] = {}
        self._truth = None
        if truth is not None:
            index = {name: node for node, name in enumerate(sorted({str(name) for group in truth for name in group}))}
            self._truth = _Named(Cover.of(len(index), ([index[str(name)] for name in each] for each in truth)), index)

    def add(self, view: View, spent: tuple[float, float], reruns: Mapping[str, Scores | str]) -> None:
        """The tracker has ``spent`` so many seconds so far, by the clock and of the processor. A text is a failure."""
        from tracker.measures.agreement import Agreement

        stats, order = view.stats, view.snapshot.natural_order()
        self._periods += 1
        period: Row = {"period": self._periods, "time": stats.clock and format_time(stats.clock), "ts": stats.clock}
        period |= {"events": stats.events, "nodes": stats.nodes, "edges": stats.edges}
        (seconds, processor_seconds), self._spent = (spent - self._spent).tolist(), np.array(spent)
        live = Scores(view.quality, Agreement(1.0, 1.0, 1.0, None), seconds, cover=view.cover.reordered(order))
        names = list(map(str, view.snapshot.names))
        index = {names[node]: place for place, node in enumerate(order.tolist())}
        period["labelled"] = self._truth and len(index.keys() & self._truth.index.keys())
        for name, scores in {LIVE: live, **reruns}.items():
            row = period | {"algorithm": name, "outcome": scores if isinstance(scores, str) else "ok"}
            if isinstance(scores, Scores):
                row |= self._measured(name, scores, index)
                row["processor_seconds"] = processor_seconds if name == LIVE else scores.seconds
            self.rows.append(row)

    @property
    def misses_truth(self) -> bool:
        return bool(self._truth and self.rows) and not any(row["labelled"] for row in self.rows)

    def columns(self) -> dict[str, list[Any]]:
        of_truth = ("accuracy", "labelled") if self._truth else ()
        names = (*_COLUMNS, "stability", "processor_seconds", *of_truth, "guarded", "evident_share")
        return {name: [row.get(name) for row in self.rows] for name in names}

    def _measured(self, name: str, scores: Scores, index: dict[str, int]) -> Row:
        assert scores.cover is not None
        now, before = _Named(scores.cover, index), self._last.get(name)
        self._last[name] = now
        return {
            **{quality: getattr(scores.quality, quality) for quality in _QUALITIES},
            **{"seconds": scores.seconds, "nmi": scores.agreement.nmi, "f1": scores.agreement.f1},
            "stability": before and now.nmi(before),
            "accuracy": self._truth and now.nmi(self._truth),
            "evident_share": scores.quality.evident_share,
            "guarded": scores.is_guarded,
        }


class _Named:
    """A cover, with the node of each name."""

    def __init__(self, cover: Cover, index: dict[str, int]) -> None:
        self._cover, self.index = cover, index

    def nmi(self, other: "_Named") -> float | None:
        from tracker.measures.agreement import agreement

        shared = [name for name in self.index if name in other.index]
        return agreement(self._among(shared), other._among(shared)).nmi if shared else None

    def _among(self, names: list[str]) -> Cover:
        return self._cover.among(np.array([self.index[name] for name in names]))
