"""The past, as the panels ask for it: from the members that were listed at each change."""

from collections.abc import Iterator, Sequence
from typing import Any

from consumers.pipeline.tracked_graph import TrackedGraph
from consumers.storage.history import History
from tracker.lifecycle.changes import Change, names_in


class Recollection:
    def __init__(self, history: History, graph: TrackedGraph) -> None:
        self._history, self._graph = history, graph

    def is_approximate(self) -> bool:
        """Members come and go between two changes of a community."""
        return True

    def span(self) -> tuple[float, float] | None:
        oldest, clock = self._history.changes(self._graph.name, 0, 1), self._graph.stats.clock
        first = oldest[0]["ts"] if oldest else None
        return None if first is None or clock is None or clock <= first else (first, clock)

    def homes_at_each(self, times: Sequence[float]) -> Iterator[dict[str, int]]:
        listed: dict[tuple[int, int], list[str]] = {}
        for ts in times:
            alive = sorted((each.seq, each.community) for each in self._history.rosters_at(self._graph.name, ts))
            listed = {key: listed.get(key) or self._members(key[1], key[0]) for key in alive}
            yield {node: community for (_, community), members in listed.items() for node in members}

    def last_members(self, community: int) -> list[str]:
        return self._members(community, self._graph.stats.last_seq)

    def joined_and_left(self, change: Change) -> tuple[list[str], list[str]]:
        before = set(self._members(change["community"], change["seq"] - 1))
        after = set(self._members(change["community"], change["seq"]) if change["size"] else ())
        return sorted(after - before), sorted(before - after)

    def stays(self, node: str) -> list[dict[str, Any]]:
        return [each._asdict() | {"lasts": not each.until_seq} for each in self._history.stays(self._graph.name, node)]

    def search(self, text: str) -> list[str]:
        """Only a whole id finds a node that has left."""
        return [text] if self.stays(text) else []

    def _members(self, community: int, up_to_seq: int) -> list[str]:
        roster = self._history.roster(self._graph.name, community, up_to_seq)
        return names_in(roster.listing) if roster else []
