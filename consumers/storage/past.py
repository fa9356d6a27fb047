"""Who was where in one graph: exactly as far back as its moves go, and before that as it was reported."""

import math
from bisect import bisect_right
from collections import Counter
from collections.abc import Callable, Container, Iterable, Iterator, Sequence
from functools import cache
from typing import Any, NamedTuple, Protocol

import numpy as np

from consumers.storage.move_blocks import COLUMNS, Block, Table, present, sizes_in, table_of
from tracker.events.model import MAX_ID_BYTES
from tracker.lifecycle.changes import SEPARATOR, Change, names_in
from tracker.lifecycle.moves import NO_CLOCK, Move, shown_time
from tracker.names import natural_key
from tracker.times import format_time

_BLOCKS_PER_QUERY = 8

# The names and the ids of a base.
Packed = tuple[bytes, bytes]
# The moves of a block after one seq, and up to another.
Stretch = tuple[Block, int, int]


class NotKept(Exception):
    """What was asked for lies before the history."""


class Homes(NamedTuple):
    """``of`` has each node's community. ``seq`` is the last move by then, or None if they are only as reported."""

    of: dict[str, int]
    seq: int | None

    @property
    def is_exact(self) -> bool:
        return self.seq is not None

    def members(self) -> dict[int, list[str]]:
        members: dict[int, list[str]] = {}
        for node, community in self.of.items():
            members.setdefault(community, []).append(node)
        return members


class Between(NamedTuple):
    """``moved`` has a node's homes at both times. ``flows`` counts the nodes by that pair, also those who stayed."""

    moved: dict[str, tuple[int | None, int | None]]
    flows: Counter[tuple[int | None, int | None]]
    is_exact: bool


class Stay(NamedTuple):
    """The ``seq`` are of the last change by then, and ``until_seq`` is None while it lasts."""

    community: int
    from_seq: int
    from_ts: float | None
    until_seq: int | None
    until_ts: float | None
    exact: bool = False


class Roster(NamedTuple):
    """A community as it was reported at one change. Its size is 0 if it ended there."""

    community: int
    seq: int
    ts: float | None
    size: int
    listing: bytes


class Reported(Protocol):
    """What the past asks of the history's changes, for times before its moves."""

    last_seqs: dict[str, int]
    last_moves: dict[str, int]

    def earliest_time(self, graph: str) -> float | None: ...
    def changes(self, graph: str, after: int, limit: int) -> list[Change]: ...
    def changes_at(self, graph: str, seqs: Sequence[int]) -> list[Change]: ...
    def rosters_at(self, graph: str, ts: float) -> list[Roster]: ...
    def roster(self, graph: str, community: int, up_to_seq: int) -> Roster | None: ...
    def stays(self, graph: str, node: str) -> list[Stay]: ...


class Past:
    def __init__(self, history: Reported, graph: str, query: Callable[..., list[Any]]) -> None:
        self._history, self._graph, self._query = history, graph, query

    def exact_from(self) -> float:
        """The time from which answers are exact; minus infinity if all are."""
        ((clock,),) = self._query("SELECT min(clock) FROM bases WHERE graph = ?", self._graph)
        return -math.inf if clock in (None, NO_CLOCK) else float(clock)

    def span(self) -> tuple[float, float] | None:
        """The first time that has an answer, and that of the last move. None if nothing has happened at a time."""
        ((last,),) = self._query(
            "SELECT max(clock) FROM (SELECT last_clock AS clock FROM moves WHERE graph = ?1 "
            "UNION ALL SELECT clock FROM bases WHERE graph = ?1)",
            self._graph,
        )
        if last in (None, NO_CLOCK):
            return None
        if (first := self.exact_from()) == -math.inf:
            timed = (block.clocks[block.clocks > NO_CLOCK] for block in self._blocks(self._base(NO_CLOCK)[0]))
            return next((float(clocks.min()) for clocks in timed if len(clocks)), last), last
        reported = [change["ts"] for change in self._history.changes(self._graph, 0, 1)]
        return min([first, *(ts for ts in reported if ts is not None)]), last

    def homes_at(self, ts: float) -> Homes:
        """After all events up to that time. Raises NotKept."""
        return next(self.homes_at_each([ts]))

    def homes_at_each(self, times: Iterable[float]) -> Iterator[Homes]:
        """Times that ascend take one pass."""
        table: Table = {}
        for ts, seq, base, stretches in self._walk(times):
            if seq is None:
                yield self._as_reported(ts, self.exact_from())
                continue
            table = table if base is None else table_of(*base)
            for block, after, up_to in stretches:
                block.apply_to(table, after, up_to)
            yield Homes(present(table), seq)

    def sizes_at_each(self, times: Iterable[float]) -> Iterator[Counter[int]]:
        """Of the communities in ``homes_at_each``, without the cost of names."""
        sizes: Counter[int] = Counter()
        for ts, seq, base, stretches in self._walk(times):
            if seq is None:
                yield Counter(self._as_reported(ts, self.exact_from()).of.values())
                continue
            sizes = sizes if base is None else sizes_in(*base)
            for block, after, up_to in stretches:
                block.count_in(sizes, after, up_to)
            del sizes[0]
            yield +(sizes := +sizes)

    def reaches(self, ts: float) -> bool:
        """Whether the homes of that time are known exactly."""
        return ts >= self.exact_from()

    def listing_without(
        self, community: int, nodes: Sequence[str], after: int, count: int
    ) -> tuple[int, float, list[str]] | None:
        """Of its first listing after that seq which has none of these nodes: the seq, the time and the first names."""
        absent = "".join(" AND NOT instr(members, ?)" for _ in nodes)
        query = "SELECT seq, ts, substr(members, 1, ?) FROM rosters WHERE graph = ? AND community = ? AND seq > ? "
        query += f"AND size > 0 AND length(members) > 2{absent} ORDER BY seq LIMIT 1"
        needles = (SEPARATOR + node.encode() + SEPARATOR for node in nodes)
        for seq, ts, start in self._query(
            query, count * (MAX_ID_BYTES + 1) + 1, self._graph, community, after, *needles
        ):
            return seq, -math.inf if ts is None else ts, names_in(start)[:count]
        return None

    def between(self, start: float, end: float) -> Between:
        before, after = self.homes_at_each([start, end])
        pairs = {node: (before.of.get(node), after.of.get(node)) for node in before.of | after.of}
        moved = {node: pair for node, pair in pairs.items() if pair[0] != pair[1]}
        return Between(moved, Counter(pairs.values()), before.is_exact and after.is_exact)

    def stays(self, node: str) -> list[Stay]:
        """Oldest first. They never overlap."""
        name, (seq, clock, table) = node.encode(), self._base(None)
        steps = [(clock, table.get(name, 0))]
        for block in self._blocks(seq, holding=SEPARATOR + name + SEPARATOR) if name else ():
            start = max(seq + 1 - block.first, 0)
            rows = start + np.flatnonzero(np.array(block.nodes()[start:], object) == np.array([name], object))
            steps += zip(block.clocks[rows].tolist(), block.destinations[rows].tolist(), strict=True)
        reported = self._history.stays(self._graph, node) if seq or steps[-1][0] == NO_CLOCK else []
        stays = [each for each in reported if each.from_ts is not None and each.from_ts < clock]
        change_at, change = self._change_finder(), 0
        if stays and stays[-1].until_ts is not None and stays[-1].until_ts > clock:
            stays[-1] = stays[-1]._replace(until_seq=None, until_ts=None)
        for clock, home in steps if name else ():
            if (ts := shown_time(clock)) is not None:
                change = change_at(ts)
            else:  # without times, only a listing tells which change a move went with
                listed = (each.from_seq for each in reported if each.community == home and each.from_seq >= change)
                change = next(listed, change)
            if stays and stays[-1].until_seq is None:
                if stays[-1].community == home:
                    continue
                stays[-1] = stays[-1]._replace(until_seq=change, until_ts=ts)
            if home:
                stays.append(Stay(home, change, ts, None, None, True))
        return stays

    def last_members(self, communities: Iterable[int]) -> dict[int, list[str]]:
        """As each was last listed, since a community ends node by node. If it never was, the last who left it."""
        last_seq = self._history.last_seqs.get(self._graph, 0)
        rosters = {each: self._history.roster(self._graph, each, last_seq) for each in communities}
        found = {each: set(names_in(roster.listing)) for each, roster in rosters.items() if roster}
        unlisted, left_at = list(rosters.keys() - found.keys()), dict[int, float]()
        for block in self._blocks(self._base(None)[0]) if unlisted else ():
            rows = np.flatnonzero(np.isin(block.origins, unlisted))
            nodes = block.nodes() if len(rows) else []
            for row, origin, clock in zip(
                *(each.tolist() for each in (rows, block.origins[rows], block.clocks[rows])), strict=True
            ):
                if left_at.get(origin) != clock:
                    left_at[origin], found[origin] = clock, set()
                found[origin].add(nodes[row].decode())
        return {each: sorted(members - {""}, key=natural_key) for each, members in found.items() if members - {""}}

    def search(self, text: str, also: Container[str] = ()) -> dict[str, int | None]:
        """Those whose id holds the text in any case, and ``also`` these. The home is None for one that left."""
        seq, _, table = self._base(None)
        if seq:
            listed = "SELECT members FROM rosters WHERE graph = ? AND members IS NOT NULL AND ts <= ?"
            for (listing,) in self._query(listed, self._graph, self.exact_from()):
                table.update(dict.fromkeys(set(listing.split(SEPARATOR)).difference(table), 0))
        for block in self._blocks(seq):
            block.apply_to(table, seq, block.last)
        wanted, homes = text.casefold(), {node.decode(): home for node, home in table.items() if node}
        found = [node for node in homes if wanted in node.casefold() or node in also]
        found.sort(key=lambda node: (node.casefold() != wanted, natural_key(node)))
        return {node: homes[node] or None for node in found}

    def joined_and_left(self, seq: int) -> tuple[list[str], list[str]]:
        """How the members of a change's community differ from those at its change before."""
        for change in self._history.changes_at(self._graph, [seq]):
            rosters = (self._history.roster(self._graph, change["community"], at) for at in (seq - 1, seq))
            before, after = (set(names_in(roster.listing)) if roster else set() for roster in rosters)
            after = set() if change["type"] == "death" else after
            return sorted(after - before, key=natural_key), sorted(before - after, key=natural_key)
        return [], []

    def oldest_move(self) -> int:
        """The ``seq`` from which all are kept."""
        oldest = self._query("SELECT first FROM moves WHERE graph = ? ORDER BY last LIMIT 1", self._graph)
        return int(oldest[0][0]) if oldest else self._history.last_moves.get(self._graph, 0) + 1

    def moves(self, after: int, limit: int) -> list[Move]:
        """Raises NotKept if the next one is gone."""
        if after + 1 < (oldest := self.oldest_move()):
            raise NotKept(f"the moves before {oldest} are not kept: start again from an export, and go on from its seq")
        found: list[Move] = []
        for block in self._blocks(after):
            moves, start = block.moves(self._graph), max(after + 1 - block.first, 0)
            while start < len(moves) and (wanted := limit - len(found)):
                found += moves.part(start, start + wanted)
                start += wanted
            if len(found) == limit:
                break
        return found

    def _walk(self, times: Iterable[float]) -> Iterator[tuple[float, int | None, Packed | None, list[Stretch]]]:
        """For each time: the seq of its last move, or None if that is not kept; a base to begin anew from, or None to
        go on from the time before; and the moves from there."""
        exact_from, reached, seq = self.exact_from(), math.inf, 0
        for ts in times:
            if ts < exact_from:
                yield ts, None, None, []
                continue
            base, stretches = None, []
            if ts < reached:
                seq, _, base = self._packed_base(ts)
            for block in self._blocks(seq):
                clocks = np.minimum.accumulate(block.clocks[::-1])[::-1]  # a graph's first times may be strays
                up_to = block.first + int(np.searchsorted(clocks, ts, "right")) - 1
                stretches.append((block, seq, up_to))
                seq = max(seq, up_to)
                if up_to < block.last:
                    break
            reached = ts
            yield ts, seq, base, stretches

    def _base(self, ts: float | None) -> tuple[int, float, Table]:
        seq, clock, packed = self._packed_base(ts)
        return seq, clock, table_of(*packed)

    def _packed_base(self, ts: float | None) -> tuple[int, float, Packed]:
        """The last one by that time, or the oldest."""
        query = "SELECT seq, clock, names, ids FROM bases WHERE graph = ? AND clock <= ? ORDER BY seq {} LIMIT 1"
        order, latest = ("ASC", math.inf) if ts is None else ("DESC", ts)
        for seq, clock, names, ids in self._query(query.format(order), self._graph, latest):
            return seq, clock, (names, ids)
        return 0, NO_CLOCK, (b"", b"")

    def _blocks(self, after: int, holding: bytes = b"") -> Iterator[Block]:
        """A few at a time, so that the writer has its turns."""
        condition = "graph = ?1 AND last > ?2 AND (length(?3) = 0 OR instr(names, ?3))"
        query = f"SELECT {COLUMNS} FROM moves WHERE {condition} ORDER BY last LIMIT {_BLOCKS_PER_QUERY}"
        while rows := self._query(query, self._graph, after, holding):
            for block in map(Block.of, rows):
                if block.first > after + 1 and not holding:
                    raise NotKept("those moves have just left the history")
                yield block
                after = block.last

    def _as_reported(self, ts: float, exact_from: float) -> Homes:
        earliest = self._history.earliest_time(self._graph) if self._history.changes(self._graph, 0, 1) else exact_from
        if earliest is not None and ts < earliest:
            raise NotKept(f"the history reaches back only to {format_time(min(earliest, exact_from))}")
        homes: dict[str, int] = {}
        for alive in sorted(self._history.rosters_at(self._graph, ts), key=lambda roster: roster.seq):
            if listed := self._history.roster(self._graph, alive.community, alive.seq):
                homes |= dict.fromkeys(names_in(listed.listing), alive.community)
        return Homes(homes, None)

    def _change_finder(self) -> Callable[[float], int]:
        """Gives the ``seq`` of the last change by a time."""

        @cache
        def time_of(seq: int) -> float:
            query = "SELECT ts FROM changes WHERE graph = ? AND seq <= ? ORDER BY seq DESC LIMIT 1"
            return next((ts for (ts,) in self._query(query, self._graph, seq) if ts is not None), -math.inf)

        seqs = range(1, self._history.last_seqs.get(self._graph, 0) + 1)
        return lambda ts: bisect_right(seqs, ts, key=time_of)
