"""The API's answers about other times than the present."""

import re
from collections.abc import Iterator
from typing import Any

from consumers.storage.history import History
from consumers.storage.past import Homes, Stay
from consumers.web.answers import Answers, Refusal
from tracker.graph.cover import Community
from tracker.names import natural_key
from tracker.times import parse_time


def time_in(text: str, parameter: str = "at") -> float:
    try:
        return parse_time(re.sub(r"(?<=:\d\d) (?=\d\d:?\d\d$)", "+", text))  # in a URL, a plus becomes a blank
    except ValueError as error:
        raise Refusal(422, f"{parameter}: {error}") from None


def history_up_to(answers: Answers, name: str | None, ts: float) -> tuple[History, str]:
    """With the graph's name. Slow output can hold the history up, and it would then pass off an earlier time."""
    made = answers.find(name)[0].stats.last_move
    tracked, history = answers.history(name)
    written = history.last_moves.get(tracked.name, 0)
    if written < made and history.past(tracked.name).homes_at(ts).seq == written:
        raise Refusal(503, "the history has not been written up to that time yet: try again")
    return history, tracked.name


class Then:
    """A graph's homes at one time."""

    def __init__(self, answers: Answers, name: str | None, at: str) -> None:
        self.ts = time_in(at)
        history, graph = history_up_to(answers, name, self.ts)
        self.homes: Homes = history.past(graph).homes_at(self.ts)
        self.members = self.homes.members()
        self.precision = {"exact": self.homes.is_exact, "last_move": self.homes.seq}
        self._history, self._graph, self._labeller = history, graph, answers.labeller

    def summaries(self, communities: list[int], with_members: bool) -> Iterator[dict[str, Any]]:
        reported = {roster.community: roster for roster in self._history.rosters_at(self._graph, self.ts)}
        for each in communities:
            members, last = self.members[each], reported.get(each)
            fields = {"id": each, "size": len(members), "seq": last and last.seq, "ts": last and last.ts}
            fields |= self._labeller.tagged(members)
            yield fields | ({"members": sorted(members, key=natural_key)} if with_members else {})

    def communities(self) -> Iterator[Community[str]]:
        for each, members in sorted(self.members.items()):
            yield Community(each, tuple(sorted(members, key=natural_key)))

    def stays(self, node: str) -> list[Stay]:
        """Without what came later."""
        return [
            stay._replace(until_seq=None, until_ts=None)
            if stay.until_ts is not None and stay.until_ts > self.ts
            else stay
            for stay in self._history.past(self._graph).stays(node)
            if stay.from_ts is None or stay.from_ts <= self.ts
        ]


def flows(answers: Answers, name: str | None, start: str, end: str, offset: int, limit: int) -> dict[str, Any]:
    times = time_in(start, "from"), time_in(end, "to")
    if times[0] > times[1]:
        raise Refusal(422, "from is later than to")
    history, graph = history_up_to(answers, name, times[1])
    found, page = history.past(graph).between(*times), slice(offset, offset + limit)
    nodes = sorted(found.moved, key=natural_key)[page]
    return {
        "exact": found.is_exact,
        "offset": offset,
        "limit": limit,
        "total_flows": len(found.flows),
        "total_moved": len(found.moved),
        "flows": [{"from": was, "to": home, "nodes": count} for (was, home), count in found.flows.most_common()[page]],
        "moved": [{"node": node, "from": found.moved[node][0], "to": found.moved[node][1]} for node in nodes],
    }
