"""The answer for each panel. A time of None is the present."""

from collections import Counter
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import asdict, dataclass, field
from functools import cached_property, partial
from heapq import nsmallest
from itertools import chain
from typing import Any

from consumers.pipeline.tracked_graph import TrackedGraph
from consumers.storage.history import History
from consumers.storage.past import NotKept
from consumers.web.answers import Answers, Refusal
from consumers.web.community_queries import CommunityQueries, queries_of
from consumers.web.dashboard.digest import Digest
from consumers.web.dashboard.group_graph import group_graph
from consumers.web.dashboard.lineage import lanes_of, lineage_of
from consumers.web.dashboard.naming import Key, Naming
from consumers.web.dashboard.nesting import circles_in, regions_of
from consumers.web.dashboard.standing import Standing, flows_between
from consumers.web.dashboard.stops import stops_between
from consumers.web.dashboard.table import page_of, sizes_only
from consumers.web.labels import Label
from tracker.lifecycle.changes import Change
from tracker.profiles.rules import Alert
from tracker.settings import Level

Answer = dict[str, Any]
MAP_COMMUNITIES = 5000
LINKED_COMMUNITIES = 90
KIN = 8
OWN_CHANGES = 30
STAYS = 30
ALERTS = 30
_NAMED_IN_A_CHANGE = 4
_TIMES_TRIED_FOR_OPENING = 12


@dataclass
class Memory:
    """What lasts from one request to the next. ``present`` reflects the moves up to ``seq``."""

    present: Standing | None = None
    seq: int = 0
    earlier: dict[float, Standing] = field(default_factory=dict)
    opening: dict[int, float | None] = field(default_factory=dict)
    movers: dict[int, Answer] = field(default_factory=dict)
    naming: Naming = field(default_factory=Naming)
    digest: Digest = field(default_factory=Digest)
    labelled: CommunityQueries | None = None
    labels: dict[Key, Label] = field(default_factory=dict)  # of that view


def parties_of(changes: Iterable[Change]) -> list[int]:
    return [each for change in changes for each in (change["community"], *change["others"])]


def named_in(changes: Iterable[Change]) -> list[int]:
    """The communities that their sentences name."""
    named = ((each["community"], *each["others"][:_NAMED_IN_A_CHANGE], each.get("returns")) for each in changes)
    return [community for some in named for community in some if community is not None]


def groups_in(spans: Answer) -> list[int]:
    return [each for span in spans.values() for each in (*named_in(span["notable"]), *dict(span["grown"]))]


class Panels:
    def __init__(self, answers: Answers, graph: TrackedGraph, history: History | None, memory: Memory) -> None:
        self.answers, self.graph, self.history, self.memory = answers, graph, history, memory
        self.labeller = answers.labeller.watching(graph.live.watched.names)
        self.past = history.past(graph.name) if history else None
        self.min_size = graph.live.settings.min_size

    @cached_property
    def queries(self) -> CommunityQueries:
        return queries_of(self.graph)

    def standing(self, at: float | None) -> Standing:
        memory, clock = self.memory, self.graph.stats.clock
        if at is None or clock is None or at >= clock or not self.past:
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
        memory.present = Standing(homes)
        memory.seq = min(queries.view.stats.last_move, stats.last_move)  # the first events are shown while still held
        return memory.present

    def span(self) -> tuple[float, float] | None:
        span = self.past.span() if self.past else None
        return span and (span[0], max(span[1], self.graph.stats.clock or span[1]))

    def labels(self, at: float | None, communities: Iterable[int]) -> dict[int, Label]:
        """A community that is not there at that time is named as it is now, or as it last was."""
        labels, memory = {}, self.memory
        for community in dict.fromkeys(communities):
            if at is not None and community in self.standing(at).members:
                labels[community] = self.standing(at).label(community, self.name_in_the_past)
            elif found := self.present_labels("community", [community]):
                labels |= found
            elif self.past and (members := self.past.last_members(community)):
                labels[community] = memory.naming.label(("community", community), set(members), self.labeller)
        return labels

    def present_labels(self, level: Level, ids: Iterable[int]) -> dict[int, Label]:
        """A new name is after the most central members."""
        groups, memory, labels = self.queries.at(level), self.memory, {}
        if memory.labelled is not self.queries:
            memory.labelled, memory.labels = self.queries, {}
        for id in ids:
            if (level, id) not in memory.labels and (row := groups.row_of(id)) is not None:
                leading = partial(groups.named, groups.most_central(row, 3))
                memory.labels[level, id] = memory.naming.label(
                    (level, id), set(groups.at_home(row)), self.labeller, leading
                )
            if (level, id) in memory.labels:
                labels[id] = memory.labels[level, id]
        return labels

    def name_in_the_past(self, community: int, members: set[str]) -> Label:
        if ("community", community) not in self.memory.naming:
            self.present_labels("community", [community])  # today's name has the first claim
        return self.memory.naming.label(("community", community), members, self.labeller)

    def timeline(self, with_opening: bool) -> Answer:
        if not (self.past and (span := self.span())):
            return {"stops": []}
        stops, events = stops_between(*span), self.graph.stats.events
        if with_opening and events not in self.memory.opening:
            tried = stops_between(*span, _TIMES_TRIED_FOR_OPENING)
            self.memory.opening = {
                events: self.opening(tried, (len(each.of) for each in self.past.homes_at_each(tried)))
            }
        opening = self.memory.opening[events] if with_opening else None
        exact_from = self.past.exact_from()
        return {"stops": stops, "exact_from": exact_from if exact_from > span[0] else None, "opening": opening}

    def opening(self, times: list[float], node_counts: Iterable[int]) -> float | None:
        """The time with the most nodes, if the end has under half as many."""
        most, time = max(zip(node_counts, times, strict=True), default=(0, None))
        return time if most > 2 * self.graph.stats.nodes else None

    def story(self, at: float | None, whole: bool) -> Answer:
        queries, then = self.queries, None
        around: Answer = {"links": []}
        if at is None:
            rows = queries.largest_first[:MAP_COMMUNITIES]
            if len(rows) and queries.cover.sizes[rows[0]] >= self.min_size:
                rows = rows[queries.cover.sizes[rows] >= self.min_size]
            drawn = list(zip(queries.cover.ids[rows].tolist(), queries.cover.sizes[rows].tolist(), strict=True))
            if queries.view.levels:
                around = regions_of(queries, rows, self.present_labels, LINKED_COMMUNITIES)
            else:
                around = {"links": queries.links_between(rows[:LINKED_COMMUNITIES])}
        else:
            standing = self.standing(at)
            sizeable = standing.count_from(self.min_size)
            drawn = [(each, -size) for size, each in standing.ranking[: min(sizeable or 99, MAP_COMMUNITIES)]]
            then = {"ts": at, "nodes": len(standing.homes), "communities": len(standing.members)}
            then |= {"sizeable": sizeable, "largest": drawn[0][1] if drawn else 0}
        lineage = lineage_of(self.history, self.graph, whole) if self.history else {"lanes": [], "changes": []}
        named = [each for each, _ in drawn[:LINKED_COMMUNITIES]] + [lane["id"] for lane in lineage["lanes"]]
        rounds = self.answers.comparisons.scoreboard(self.graph).rounds if self.answers.comparisons else []
        comparison = self.answers.comparison(self.graph, queries.view.quality)
        return {
            "map": {"communities": drawn, **around},
            "then": then,
            "lineage": lineage,
            "labels": self.labels(at, named),
            "comparison": comparison | {"rounds": list(map(vars, rounds))},
        }

    def inside(self, communities: list[int]) -> Answer:
        return {
            "communities": circles_in(self._at_level("community", needs_levels=True), communities, self.present_labels)
        }

    def graphs(self, level: Level, ids: Iterable[int]) -> dict[int, Answer]:
        groups = self._at_level(level)
        rows = {each: groups.row_of(each) for each in ids}
        return {
            each: group_graph(self.queries, groups, row, self.labeller) for each, row in rows.items() if row is not None
        }

    def _at_level(self, level: Level, needs_levels: bool = False) -> CommunityQueries:
        if (needs_levels or level != "community") and not self.queries.view.levels:
            raise Refusal(404, "No levels are kept.")
        return self.queries.at(level)

    def table(
        self, at: float | None, level: Level, where: str | None, sort: str, reverse: bool, offset: int, limit: int
    ) -> Answer:
        if at is None:
            self._at_level(level)
        profiles = self.graph.profiles(level) if at is None else sizes_only(self.standing(at))
        labels = (
            partial(self.labels, at) if at is not None or level == "community" else partial(self.present_labels, level)
        )
        page = page_of(profiles, labels, where, sort, reverse, offset, limit)
        return page | {"has_attributes": bool(self.labeller.table.columns)}

    def digest(self, at: float | None) -> Answer:
        digest, clock = self.memory.digest, self.graph.stats.clock
        if self.history and digest.seq < self.graph.stats.last_seq:
            digest.follow(self.history.changes(self.graph.name, digest.seq, self.graph.stats.last_seq))
        return digest.up_to(at if at is not None else clock or 0)

    def happened(self, at: float | None) -> Answer:
        spans, alerts = self.digest(at), self.history.latest_alerts(self.graph.name, at, ALERTS) if self.history else []
        return {
            "spans": spans,
            "alerts": [self.alert_heading(alert) for alert in alerts],
            "labels": self.labels(at, groups_in(spans)),
        }

    def alert_heading(self, alert: Alert) -> Answer:
        """Its members have the most links first."""
        degrees = Counter(end for link in alert["links"] for end in link)
        members = [name for _, name in sorted(enumerate(alert["members"]), key=lambda each: -degrees[each[0]])]
        group = alert["level"], alert["community"]
        if group[0] == "community" or self.queries.view.levels:
            self.present_labels(group[0], group[1:])
        label = self.memory.naming.label(group, set(members), self.labeller, lambda: members[:3]) if members else None
        return {key: value for key, value in alert.items() if key not in ("members", "links", "weights")} | {
            "label": label
        }

    def alert(self, seq: int) -> Answer:
        found = self.history.alerts(self.graph.name, seq - 1, 1) if self.history else []
        if not found or found[0]["seq"] != seq:
            raise Refusal(404, "That alert is not kept.")
        nodes = [self.labeller.named(node) | {"role": "member"} for node in found[0]["members"]]
        return self.alert_heading(found[0]) | {
            "graph": {"size": found[0]["size"], "nodes": nodes, "links": found[0]["links"]}
        }

    def feed(self, at: float | None, kind: str, before: int | None, limit: int) -> Answer:
        found = self.history.latest_changes(self.graph.name, kind, before, at, limit + 1) if self.history else []
        return {"changes": self._with_labels(at, found[:limit]), "has_older": len(found) > limit}

    def _with_labels(self, at: float | None, changes: list[Change]) -> list[Answer]:
        labels = self.labels(at, named_in(changes))
        return [
            told | {"labels": {each: labels.get(each) for each in named_in([change])}}
            for change, told in zip(changes, self.with_movers(changes), strict=True)
        ]

    def with_movers(self, changes: list[Change]) -> list[Answer]:
        known = self.memory.movers = self.memory.movers if len(self.memory.movers) < 1000 else {}
        for change in changes:
            if self.past and change["seq"] not in known:
                known[change["seq"]] = {
                    key: {"count": len(nodes), "nodes": list(map(self.labeller.named, nodes[:_NAMED_IN_A_CHANGE]))}
                    for key, nodes in zip(("joined", "left"), self.past.joined_and_left(change["seq"]), strict=True)
                }
        return [{**change, **known[change["seq"]]} for change in changes]

    def flows(self, start: float | None, end: float | None, out_of: int | None, into: int | None) -> Answer:
        before, after = self.standing(start), self.standing(end)
        if out_of is not None:
            nodes = before.members.get(out_of, set())
        else:
            nodes = before.homes.keys() | after.homes.keys() if into is None else after.members.get(into, set())
        flows = flows_between(before, after, sorted(nodes, key=self.labeller.name), self.labeller)
        sources, targets = ([flow[key] for flow in flows if isinstance(flow[key], int)] for key in ("from", "to"))
        return {"flows": flows, "before": self.labels(start, sources), "after": self.labels(end, targets)}

    def details(self, row: int) -> Answer:
        details = self.queries.details(row)
        return details | {"neighbours": details["neighbours"][:6]}

    def community(self, community: int, at: float | None, limit: int | None) -> Answer:
        history, name = self.history, self.graph.name
        row = self.queries.row_of(community) if at is None else None
        now, listed = (None, {}) if row is None else (self.details(row), self.queries.members(row))
        members = listed.get("members", []) if at is None else list(self.standing(at).members.get(community, ()))
        own = history.changes_at(name, [seq for _, seq, _, _ in history.sizes(name, [community])]) if history else []
        past = [each for each in own if at is None or each["ts"] is None or each["ts"] <= at][::-1][:OWN_CHANGES]
        state = "alive" if members else "unborn" if own and not past else "ended"
        if state == "ended":
            members = self.past.last_members(community) if self.past else []
        kinship = [change for change in own if change["others"]]
        forebears = [earlier for change in own if (earlier := change.get("returns")) is not None]
        family = list(dict.fromkeys([community, *parties_of(kinship[::-1]), *forebears]))[:KIN]
        lanes = [{"id": k, "points": v} for k, v in lanes_of(history, name, family).items()] if history else []
        shared = set(listed.get("shared", ()))
        members = sorted(self.labeller.by_name(members), key=shared.__contains__)
        neighbours = [other["id"] for other in now["neighbours"]] if now else []
        return {
            "id": community,
            "state": state if members or own else "unknown",
            "now": now,
            "size": len(members),
            "members": [self.labeller.described(node) | {"shared": node in shared} for node in members[:limit]],
            "graph": None if row is None else self.graphs("community", [community])[community],
            "past": self._with_labels(at, past),
            "lineage": {"start": history.changes(name, 0, 1)[0] if history and own else None}
            | {"lanes": lanes, "changes": kinship},
            "labels": self.labels(at, [*family, *neighbours]),
        }

    def node(self, node: str, at: float | None) -> Answer:
        why, known = self.graph.explain(node), self.past.stays(node) if self.past else []
        stays = [stay._asdict() | {"lasts": stay.until_seq is None} for stay in known]
        home = (why.communities[0] if why else None) if at is None else self.standing(at).homes.get(node)
        if not (why or stays or home or node in self.labeller.table):
            raise Refusal(404, "There is no such node.")
        stays = [stay for stay in stays if at is None or (stay["from_ts"] or at) <= at][-STAYS:]
        named, now = [stay["community"] for stay in stays] + ([] if home is None else [home]), None
        if why and at is None:
            links = [
                asdict(link) | self.labeller.named(link.neighbour) | {"kind": "core" if link.is_core else "quasi"}
                for link in why.stable_links[:10]
            ]
            now = {"degree": why.degree, "strength": why.strength, "communities": why.communities}
            now |= {"shares": list(map(asdict, why.ties[:8])), "stable_links": links}
            named += [tie.community for tie in why.ties[:8]]
        found = {"home": home, "now": now, "stays": stays, "labels": self.labels(at, named)}
        return self.labeller.described(node) | found

    def search(self, text: str, at: float | None, limit: int) -> list[Answer]:
        """An exact id or name first, then parts of them, then attributes. Among equals, those who are there."""
        wanted, table, homes = text.casefold(), self.labeller.table, self.standing(at).homes
        found = {node for node in chain(homes, table.names, *table.columns.values()) if wanted in node.casefold()}
        found |= self.labeller.named_like(text)
        found |= set(self.past.search(text) if self.past else [])
        others = {node for each in table.columns.values() for node, value in each.items() if wanted in value.casefold()}

        def order(node: str) -> tuple[bool, bool, bool, str]:
            name = self.labeller.name(node)
            return wanted not in (node.casefold(), name.casefold()), node not in found, node not in homes, name

        best = nsmallest(limit, found | others, key=order)
        return [self.labeller.described(node) | {"is_present": node in homes} for node in best]
