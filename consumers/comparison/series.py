"""The results of every round, as rows of a CSV file."""

from collections.abc import Iterator

from consumers.comparison.results import Attempt
from consumers.outputs.export import csv_text
from consumers.pipeline.tracked_graph import TrackedGraph
from tracker.events.times import format_time
from tracker.graph.view import View
from tracker.measures.quality import Quality

LIVE = "live"
_COLUMNS = (
    "period time events nodes edges algorithm outcome seconds communities modularity conductance coverage "
    "overlapping_nodes largest_community_ratio nmi f1"
)


class Series:
    """The live tracker has a row in each period too, with the time that it spent on the period's events."""

    def __init__(self, graph: TrackedGraph) -> None:
        self._graph = graph
        self._rows: list[list[object]] = []
        self._periods = 0
        self._seconds = 0.0

    def add(self, view: View, attempts: dict[str, Attempt]) -> None:
        stats = view.stats
        self._periods += 1
        period = [
            self._periods,
            stats.clock and format_time(stats.clock),
            stats.events,
            stats.nodes,
            stats.edges,
        ]
        seconds, self._seconds = self._graph.batch_seconds - self._seconds, self._graph.batch_seconds
        self._rows.append([*period, LIVE, "ok", *_figures(seconds, view.quality, 1.0, 1.0)])
        for name, attempt in attempts.items():
            scores = attempt.scores
            figures = scores and _figures(scores.seconds, scores.quality, scores.agreement.nmi, scores.agreement.f1)
            self._rows.append([*period, name, attempt.outcome, *(figures or [""] * 9)])

    def lines(self) -> Iterator[bytes]:
        yield csv_text([_COLUMNS.split(), *self._rows])


def _figures(seconds: float, quality: Quality, nmi: float, f1: float) -> list[object]:
    measures = [getattr(quality, name) for name in _COLUMNS.split()[8:-2]]
    return [round(figure, 6) for figure in (seconds, *measures, nmi, f1)]
