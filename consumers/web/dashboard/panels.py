"""What the answers for all panels share: the homes at a time, and the groups' labels. None is the present."""

from collections.abc import Callable, Collection, Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cached_property
from heapq import nsmallest
from typing import Any

import numpy as np

from consumers.pipeline.tracked_graph import TrackedGraph
from consumers.storage.history import History
from consumers.storage.past import NotKept
from consumers.web.answers import Answers, Refusal
from consumers.web.community_queries import CommunityQueries, queries_of
from consumers.web.dashboard.naming import NAMESAKES, Naming
from consumers.web.dashboard.standing import Standing
from consumers.web.labels import Label
from tracker.lifecycle.annotations import NO_ANNOTATION
from tracker.names import natural_key
from tracker.profiles.columns import COLUMNS
from tracker.settings import Level

Answer = dict[str, Any]
# Of a node, at a level, in a home.
Confidence = Callable[[str, Level, int], float | None]


@dataclass
class Memory:
    """It spares work from one request to the next, and changes no answer. ``present`` has the moves up to ``seq``."""

    present: Standing | None = None
    seq: int = 0
    earlier: dict[float, Standing] = field(default_factory=dict)
    opening: dict[int, float | None] = field(default_factory=dict)
    movers: dict[int, dict[str, list[str]]] = field(default_factory=dict)
    naming: Naming = field(default_factory=Naming)
    viewed: CommunityQueries | None = None
    tags: dict[tuple[Level, int], Label] = field(default_factory=dict)  # of that view, like the next two
    leading: dict[tuple[Level, int], list[str]] = field(default_factory=dict)
    evident: dict[Level, set[int]] = field(default_factory=dict)
    growth: dict[tuple[float, int, int], list[tuple[int, int]]] = field(default_factory=dict)


class Panels:
    def __init__(
        self,
        answers: Answers,
        graph: TrackedGraph,
        history: History | None,
        memory: Memory,
        confidence: Confidence | None = None,
    ) -> None:
        self.answers, self.graph, self.history, self.memory = answers, graph, history, memory
        self.labeller = answers.labeller.watching(graph.live.watched.names)
        self.past = history.past(graph.name) if history else None
        self.min_size = graph.live.settings.min_size
        rerun = answers.comparisons.scoreboard(graph).confidence if answers.comparisons else None
        self.confidence = confidence or (rerun.of if rerun else None)
        if history:
            oldest = history.changes(graph.name, 0, 1)
            memory.naming.follow(oldest[0]["seq"] if oldest else 0, history.last_seqs.get(graph.name, 0))

    @cached_property
    def queries(self) -> CommunityQueries:
        queries, memory = queries_of(self.graph), self.memory
        if memory.viewed is not queries:
            memory.viewed, memory.tags, memory.leading, memory.evident = queries, {}, {}, {}
        return queries

    def at_level(self, level: Level) -> CommunityQueries:
        if level != "community" and not self.queries.view.levels:
            raise Refusal(404, "No levels are kept.")
        return self.queries.at(level)

    def shown(self, at: float | None) -> float | None:
        """The time that an answer about this one is really of."""
        clock = self.graph.stats.clock
        return None if at is None or clock is None or at >= clock or not self.past else at

    def standing(self, at: float | None) -> Standing:
        memory = self.memory
        if (at := self.shown(at)) is None or not self.past:
            return self._present()
        if at not in memory.earlier:
            homes = self.past.homes_at(at).of
            memory.earlier = dict(list(memory.earlier.items())[-2:]) | {at: Standing(homes)}
        return memory.earlier[at]

    def _present(self) -> Standing:
        """From one copy of the graph, and then from the moves, unless there are more of them than a copy costs."""
        memory, stats = self.memory, self.graph.stats
        if memory.present and memory.seq and self.past and stats.last_move - memory.seq <= max(stats.nodes, 1000):
            with suppress(NotKept):
                for move in self.past.moves(memory.seq, stats.last_move - memory.seq + 1):
                    memory.present.move(move["node"], move["to"])
                    memory.seq = move["seq"]
                return memory.present
        queries = self.queries
        homes = dict(zip(queries.names, queries.cover.ids[queries.home].tolist(), strict=True))
        memory.present, memory.seq = Standing(homes), queries.view.stats.last_move
        return memory.present

    def span(self) -> tuple[float, float] | None:
        span = self.past.span() if self.past else None
        return span and (span[0], max(span[1], self.graph.stats.clock or span[1]))

    def evident(self, level: Level) -> set[int]:
        """The groups that are now more than chance would give."""
        if self.at_level(level) and level not in self.memory.evident:
            table = self.graph.profiles(level)
            self.memory.evident[level] = set(table[0, table[list(COLUMNS).index("evidence")] > 1].astype(int).tolist())
        return self.memory.evident[level]

    def labels(self, at: float | None, communities: Iterable[int]) -> dict[int, Label]:
        """A community that is not there at that time is named as it is now, or as it last was."""
        wanted, then = dict.fromkeys(communities), {} if at is None else self.standing(at).members
        labels = {each: self.label_then(each, then[each], at) for each in wanted if each in then}
        labels |= self.present_labels("community", wanted.keys() - labels.keys())
        ended = self.past.last_members(wanted.keys() - labels.keys()) if self.past else {}
        return labels | self.last_labels(ended)

    def last_labels(self, ended: Mapping[int, Collection[str]]) -> dict[int, Label]:
        return {each: self.label_then(each, members, None) | {"has_ended": True} for each, members in ended.items()}

    def label_then(self, community: int, members: Collection[str], at: float | None) -> Label:
        """One that was never reported has its present name, if that fits, or else that of its first members."""
        if (namesakes := self._reported(community, at)) is None:
            namesakes = self._leading("community", community)
            if not any(node in members for node in namesakes):
                namesakes = nsmallest(NAMESAKES, members, key=natural_key)
        return self.label("community", community, namesakes) | self.labeller.tag(members)

    def present_labels(self, level: Level, ids: Iterable[int]) -> dict[int, Label]:
        groups, tags, labels = self.at_level(level), self.memory.tags, {}
        for id in ids:
            if (row := groups.row_of(id)) is not None:
                if (level, id) not in tags:
                    tags[level, id] = (
                        self.labeller.tag(list(groups.at_home(row))) if self.labeller.table.columns else {}
                    )
                namesakes = (level == "community" and self._reported(id, None)) or self._leading(level, id)
                labels[id] = self.label(level, id, namesakes) | tags[level, id]
        return labels

    def label(self, level: Level, id: int, namesakes: Iterable[str]) -> Label:
        """``given`` is the name that a user has given it, and ``tags`` are theirs too."""
        given, tags = self.graph.annotations(level).get(id, NO_ANNOTATION)
        label = {"names": list(map(self.labeller.name, namesakes)), "given": given, "tags": list(tags)}
        return {key: value for key, value in label.items() if value or key == "names"}

    def _reported(self, community: int, at: float | None) -> list[str] | None:
        return self.memory.naming.namesakes(self.past, community, at) if self.past else None

    def _leading(self, level: Level, id: int) -> list[str]:
        groups, known = self.at_level(level), self.memory.leading
        if (level, id) not in known:
            known[level, id] = [] if (row := groups.row_of(id)) is None else _best_linked(groups, row)
        return known[level, id]


def _best_linked(groups: CommunityQueries, row: int) -> list[str]:
    """Degrees count by their powers of two, so that few events change the name."""
    nodes = groups.homes[row]
    powers = np.frexp(groups.graph.degrees[nodes])[1]
    is_leading = powers >= np.sort(powers)[-NAMESAKES:][0]
    ranked = zip((-powers[is_leading]).tolist(), map(natural_key, groups.named(nodes[is_leading])), strict=True)
    return sorted((key[-1] for _, key in nsmallest(NAMESAKES, ranked)), key=natural_key)
