"""The changes of a shard's graphs with the members at each, their moves and their alerts, in SQLite."""

import json
import logging
import math
import sqlite3
import threading
from collections.abc import Callable, Iterable, Mapping, Sequence
from itertools import chain
from pathlib import Path
from typing import Any

from consumers.errors import ServiceError
from consumers.storage import alert_rows, history_upkeep, move_blocks
from consumers.storage.history_files import FILE_NAME, CopyLock
from consumers.storage.past import Past, Roster, Stay
from consumers.storage.private import FILE_MODE
from tracker.lifecycle.changes import AS_BEFORE, SEPARATOR, Change, ListedChange
from tracker.lifecycle.moves import HomeTable, Moves
from tracker.profiles.rules import Alert
from tracker.views.view import Stats

log = logging.getLogger(__name__)

FORMAT_VERSION = 3
DEFAULT_LIMIT = 100_000
DEFAULT_BYTES = 1 << 30
# Step n takes the database from version n to the next. A new one goes through them all.
_MIGRATIONS = (
    """
CREATE TABLE changes (
    graph TEXT, seq INTEGER, ts NUMERIC, type TEXT, community INTEGER, others TEXT, size INTEGER,
    PRIMARY KEY (graph, seq)
) WITHOUT ROWID;
CREATE TABLE rosters (graph TEXT, community INTEGER, seq INTEGER, ts NUMERIC, size INTEGER, members BLOB);
CREATE UNIQUE INDEX rosters_by_community ON rosters (graph, community, seq);
""",
    """
ALTER TABLE changes ADD COLUMN notable INTEGER;
ALTER TABLE changes ADD COLUMN returns INTEGER;
CREATE TABLE moves (
    graph TEXT, first INTEGER, last INTEGER, last_clock REAL, names BLOB, clocks BLOB, origins BLOB, destinations BLOB
);
CREATE UNIQUE INDEX moves_in_order ON moves (graph, last);
CREATE TABLE bases (graph TEXT, seq INTEGER, clock REAL, size INTEGER, ids BLOB, names BLOB);
CREATE UNIQUE INDEX bases_in_order ON bases (graph, seq);
""",
    """
CREATE TABLE alerts (graph TEXT, seq INTEGER, ts NUMERIC, fields TEXT, members BLOB);
CREATE UNIQUE INDEX alerts_in_order ON alerts (graph, seq);
""",
)
# Many rows a statement, because Python's lock is given up and fought for again at each one.
_ROWS_PER_INSERT = 2000
_PRUNINGS_PER_LIMIT = 10
# SQLite's own default for the length at which the log is folded into the main file.
_LOG_PAGES = 1000


class History:
    """Without a folder it lives in a temporary file. Each graph keeps about its last ``limit`` changes.

    All graphs together keep about ``max_bytes``. If that is not given, a history that is over the default already
    keeps its size.
    """

    def __init__(self, folder: Path | None, limit: int, max_bytes: int | None = None) -> None:
        self.last_seqs: dict[str, int] = {}
        self.last_moves: dict[str, int] = {}
        self.last_alerts: dict[str, int] = {}
        self._limit = limit
        self._lock = threading.Lock()
        path = folder / FILE_NAME if folder else None
        try:
            self._database = _connect(path)
        except sqlite3.OperationalError as error:
            raise ServiceError(f"{path} cannot be opened: {error}") from None
        except sqlite3.DatabaseError as error:
            assert path is not None
            log.error("DAMAGED HISTORY: %s (%s). It is set aside, and a new one begins.", path, error)
            for part in path.parent.glob(f"{FILE_NAME}*"):
                part.replace(part.with_name(f"damaged-{part.name}"))
            self._database = _connect(path)
        self._copy_lock = CopyLock(folder) if folder else None
        self._log_pages = _LOG_PAGES
        self._max_bytes = max_bytes or max(DEFAULT_BYTES, history_upkeep.used_bytes(self._database))
        self._shrinks_at = self._max_bytes

    def add(self, changes: Sequence[ListedChange], moves: Moves | None = None, base: HomeTable | None = None) -> None:
        """Of one graph, in order."""
        with self._lock:
            if (pages := 0 if self._is_being_copied() else _LOG_PAGES) != self._log_pages:
                self._database.execute(f"PRAGMA wal_autocheckpoint = {pages}")
                self._log_pages = pages
            with self._database:
                if moves:
                    move_blocks.add(self._database, moves)
                if base:
                    move_blocks.add_base(self._database, base)
                if changes:
                    self._add_changes(changes)
                self._keep_size()
        self.last_seqs |= {listed.change["graph"]: listed.change["seq"] for listed in changes[-1:]}
        self.last_moves |= {moves.graph: moves.last} if moves else {}

    def add_alerts(self, alerts: Sequence[Alert]) -> None:
        """Of one graph, in order."""
        if alerts:
            with self._lock, self._database:
                alert_rows.add(self._database, alerts, self._limit)
                self._keep_size()
            self.last_alerts[alerts[-1]["graph"]] = alerts[-1]["seq"]

    def alerts(self, graph: str, after: int, limit: int) -> list[Alert]:
        query = f"SELECT {alert_rows.COLUMNS} FROM alerts WHERE graph = ? AND seq > ? ORDER BY seq LIMIT ?"
        return list(map(alert_rows.alert_of, self._query(query, graph, after, limit)))

    def latest_alerts(self, graph: str, until: float | None, limit: int) -> list[Alert]:
        query = f"SELECT {alert_rows.COLUMNS} FROM alerts WHERE graph = ? AND coalesce(ts <= ?, 1) ORDER BY seq DESC"
        return list(map(alert_rows.alert_of, self._query(f"{query} LIMIT ?", graph, until, limit)))

    def past(self, graph: str) -> Past:
        return Past(self, graph, self._query)

    def resume_moves(self, graph: str, table: Callable[[], HomeTable], *, has_arrivals: bool) -> int:
        """After ``roll_back``. If moves are missing, the exact past begins here. Returns the seq of the last base."""
        ((based,),) = self._query("SELECT coalesce(max(seq), 0) FROM bases WHERE graph = ?", graph)
        ((stored,),) = self._query("SELECT coalesce(max(last), 0) FROM moves WHERE graph = ?", graph)
        if max(based, stored) == self.last_moves[graph] and not has_arrivals:
            return int(based)
        with self._lock, self._database:
            move_blocks.begin_anew(self._database, table(), has_arrivals)
        return self.last_moves[graph]

    def roll_back(self, saved: Mapping[str, Stats]) -> list[str]:
        """Forget what a checkpoint does not cover: it will be reported again. Returns the graphs that it lags."""
        self.last_seqs = {graph: stats.last_seq for graph, stats in saved.items()}
        self.last_moves = {graph: stats.last_move for graph, stats in saved.items()}
        self.last_alerts = {graph: stats.last_alert for graph, stats in saved.items()}
        with self._lock:
            with self._database:
                history_upkeep.roll_back(self._database, saved)
                self._keep_size()
            ((file_bytes,),) = self._database.execute(
                "SELECT page_count * page_size FROM pragma_page_count, pragma_page_size"
            )
        if file_bytes > 2 * self._shrinks_at:  # the limit has been lowered
            self.rebuild()
        newest = "SELECT graph, max(seq) AS seq FROM {} GROUP BY graph"
        both = f"{newest.format('changes')} UNION ALL {newest.format('rosters')}"
        stored = dict(self._query(f"SELECT graph, max(seq) FROM ({both}) GROUP BY graph"))
        lagging = [graph for graph, seq in self.last_seqs.items() if stored.get(graph, 0) < seq]
        for graph in lagging:
            first, last = stored.get(graph, 0) + 1, self.last_seqs[graph]
            log.warning("The history of %r lacks the changes %d to %d.", graph, first, last)
        return lagging

    def resume_with(self, graph: str, stats: Stats, communities: Mapping[int, Iterable[str]]) -> None:
        """After a gap, the members of all reported communities, so that later times get a whole answer."""
        listings = {roster.community: b"" for roster in self.rosters_at(graph, math.inf)}
        for community, members in communities.items():
            listings[community] = SEPARATOR.join([b"", *map(str.encode, members), b""])
        rows = [(graph, each, stats.last_seq, stats.clock, _size(names), names) for each, names in listings.items()]
        with self._lock, self._database:
            self._insert("rosters", rows)

    def forget(self, graph: str, node: str) -> int:
        """Counts the rows that named it. Its bytes stay in the files until ``rebuild``."""
        with self._lock, self._database:
            return history_upkeep.forget(self._database, graph, node)

    def rebuild(self) -> None:
        """Writes the file anew, without what has been deleted, and empties the log."""
        self._query("VACUUM")
        self._query("PRAGMA wal_checkpoint(TRUNCATE)")

    def sync(self) -> None:
        with self._lock:
            if self._copy_lock and self._is_being_copied():
                self._copy_lock.sync_log()
            else:
                self._database.execute("PRAGMA wal_checkpoint(TRUNCATE)").fetchall()

    def close(self) -> None:
        with self._lock:
            self._database.close()
            if self._copy_lock:
                self._copy_lock.close()

    def earliest_time(self, graph: str) -> float | None:
        """Before which too much is missing for an answer; None if nothing is."""
        for oldest in self.changes(graph, 0, 1):
            return oldest["ts"] if oldest["seq"] > 1 else None
        ((ts,),) = self._query("SELECT min(ts) FROM rosters WHERE graph = ?", graph)
        return None if ts is None else float(ts)

    def changes(self, graph: str, after: int, limit: int, newest_first: bool = False) -> list[Change]:
        order = "DESC" if newest_first else "ASC"
        return self._changes(graph, f"seq > ? ORDER BY seq {order} LIMIT ?", after, limit)

    def latest_changes(
        self, graph: str, kind: str, before: int | None, until: float | None, limit: int
    ) -> list[Change]:
        """Newest first. ``kind`` is a type, "notable" or "all". Those of version 1 all count as notable."""
        condition = (
            "seq < coalesce(?, 1 << 62) AND coalesce(ts <= ?, 1) "
            "AND ? IN ('all', type, iif(coalesce(notable, 1), 'notable', '')) ORDER BY seq DESC LIMIT ?"
        )
        return self._changes(graph, condition, before, until, kind, limit)

    def notable_between(self, graph: str, start: float, end: float, limit: int) -> tuple[int, list[Change]]:
        """How many there are after one time and up to another, and the largest."""
        condition = "notable AND ts > ? AND ts <= ?"
        ((count,),) = self._query(f"SELECT count(*) FROM changes WHERE graph = ? AND {condition}", graph, start, end)
        return count, self._changes(
            graph, f"{condition} ORDER BY size DESC, seq LIMIT ?", start, end, limit
        ) if count else []

    def changes_at(self, graph: str, seqs: Sequence[int]) -> list[Change]:
        return self._changes(graph, "seq IN (SELECT value FROM json_each(?)) ORDER BY seq", json.dumps(seqs))

    def kinship(self, graph: str, after: int) -> list[Change]:
        """The last few thousand merges and splits."""
        return self._changes(graph, "seq > ? AND type IN ('merge', 'split') ORDER BY seq DESC LIMIT 3000", after)[::-1]

    def rosters_of(self, graph: str, community: int, after: int = 0, limit: int = -1) -> list[Roster]:
        condition = "graph = ? AND community = ? AND seq > ? ORDER BY seq LIMIT ?"
        return self._rosters(condition, graph, community, after, limit)

    def rosters_at(self, graph: str, ts: float) -> list[Roster]:
        """Each community that was alive at that time, as last reported. The listings are left out."""
        rows = self._query(
            "SELECT community, max(seq), ts, size FROM rosters WHERE graph = ? AND (ts IS NULL OR ts <= ?) "
            "GROUP BY community",
            graph,
            ts,
        )
        return [Roster(community, seq, when, size, b"") for community, seq, when, size in rows if size]

    def roster(self, graph: str, community: int, up_to_seq: int) -> Roster | None:
        condition = "graph = ? AND community = ? AND seq <= ? AND size > 0 ORDER BY seq DESC LIMIT 1"
        return next(iter(self._rosters(condition, graph, community, up_to_seq)), None)

    def sizes(self, graph: str, communities: Sequence[int]) -> list[tuple[int, int, float | None, int]]:
        """(community, seq, ts, size) at each change of these communities."""
        return self._packed(
            "SELECT community, seq, ts, size FROM rosters WHERE graph = ? "
            "AND community IN (SELECT value FROM json_each(?)) ORDER BY seq",
            ("community", "seq", "ts", "size"),
            graph,
            json.dumps(communities),
        )

    def greatest(self, graph: str, since_seq: int, limit: int) -> list[int]:
        """The communities that have been largest since then."""
        query = (
            "SELECT community FROM rosters WHERE graph = ? AND seq >= ? GROUP BY 1 ORDER BY max(size) DESC, 1 LIMIT ?"
        )
        return [community for (community,) in self._query(query, graph, since_seq, limit)]

    def stays(self, graph: str, node: str) -> list[Stay]:
        """As far as the listings tell."""
        needle = SEPARATOR + node.encode() + SEPARATOR
        query = "SELECT community, seq FROM rosters WHERE graph = ? AND instr(members, ?)"
        listed = set(self._query(query, graph, needle))
        stays: list[Stay] = []
        query = (
            "SELECT community, seq, ts FROM rosters WHERE graph = ? AND members IS NOT NULL "
            "AND community IN (SELECT value FROM json_each(?)) ORDER BY seq"
        )
        communities = json.dumps(sorted({community for community, _ in listed}))
        steps = self._packed(query, ("community", "seq", "ts"), graph, communities)
        for community, seq, ts in steps:
            current = stays[-1].community if stays and stays[-1].until_seq is None else None
            has_left = ((community, seq) in listed) != (community == current)
            if current is not None and has_left:
                stays[-1] = stays[-1]._replace(until_seq=seq, until_ts=ts)
            if (community, seq) in listed and community != current:
                stays.append(Stay(community, seq, ts, None, None))
        return stays

    def _add_changes(self, changes: Sequence[ListedChange]) -> None:
        first, last = changes[0].change, changes[-1].change
        records = [(*{**listed.change, "others": json.dumps(listed.change["others"])}.values(),) for listed in changes]
        rosters = [
            (
                first["graph"],
                community,
                each.change["seq"],
                each.change["ts"],
                *_size_and_members(each, listing),
            )
            for each in changes
            for community, listing in each.listings.items()
        ]
        step = max(self._limit // _PRUNINGS_PER_LIMIT, 1)
        self._insert(f"changes ({', '.join(first)})", records)
        self._insert("rosters", rosters)
        if last["seq"] > self._limit and last["seq"] // step > (first["seq"] - 1) // step:
            history_upkeep.prune(self._database, first["graph"], last["seq"] - self._limit)

    def _keep_size(self) -> None:
        if history_upkeep.used_bytes(self._database) <= self._shrinks_at:
            return
        slack = self._max_bytes // _PRUNINGS_PER_LIMIT
        history_upkeep.shrink(self._database, self._max_bytes - slack)
        used = history_upkeep.used_bytes(self._database)
        if used > self._max_bytes == self._shrinks_at:
            log.warning("The members of the present communities alone take %d bytes, over --history-size.", used)
        self._shrinks_at = max(self._max_bytes, used + slack)

    def _is_being_copied(self) -> bool:
        return self._copy_lock is not None and self._copy_lock.is_held()

    def _changes(self, graph: str, condition: str, *values: object) -> list[Change]:
        columns = ("seq", "ts", "type", "community", "json(others)", "size", "notable", "returns")
        rows = self._packed(f"SELECT * FROM changes WHERE graph = ? AND {condition}", columns, graph, *values)
        changes = []
        for seq, ts, kind, community, others, size, notable, returns in rows:
            change = Change(seq=seq, ts=ts, graph=graph, type=kind, community=community, others=others, size=size)
            if notable is not None:  # version 1 did not record these
                change["notable"], change["returns"] = bool(notable), returns
            changes.append(change)
        return changes

    def _rosters(self, condition: str, *values: object) -> list[Roster]:
        last_listed = (
            "SELECT members FROM rosters AS earlier WHERE earlier.graph = rosters.graph "
            "AND earlier.community = rosters.community AND earlier.seq <= rosters.seq AND members IS NOT NULL "
            "ORDER BY earlier.seq DESC LIMIT 1"
        )
        query = f"SELECT community, seq, ts, size, coalesce(({last_listed}), x'') FROM rosters WHERE {condition}"
        return [Roster(*row) for row in self._query(query, *values)]

    def _packed(self, query: str, columns: Sequence[str], *values: object) -> list[Any]:
        """Many rows fetched as one. Times go as text, which keeps all their digits."""
        listed = ", ".join("json(replace(quote(ts), 'NULL', 'null'))" if name == "ts" else name for name in columns)
        ((text,),) = self._query(f"SELECT json_group_array(json_array({listed})) FROM ({query})", *values)
        return list(map(tuple, json.loads(text)))

    def _query(self, query: str, *values: object) -> list[Any]:
        with self._lock:
            return self._database.execute(query, values).fetchall()

    def _insert(self, table: str, rows: Sequence[tuple[object, ...]]) -> None:
        for start in range(0, len(rows), _ROWS_PER_INSERT):
            some = rows[start : start + _ROWS_PER_INSERT]
            marks = ",".join([f"({','.join('?' * len(some[0]))})"] * len(some))
            self._database.execute(f"INSERT OR REPLACE INTO {table} VALUES {marks}", list(chain.from_iterable(some)))


def _size_and_members(listed: ListedChange, listing: bytes) -> tuple[int, bytes | None]:
    if listing == AS_BEFORE:
        return listed.change["size"], None
    return _size(listing), listing


def _size(listing: bytes) -> int:
    return max(listing.count(SEPARATOR) - 1, 0)


def _connect(path: Path | None) -> sqlite3.Connection:
    if path and not path.exists():
        path.touch(FILE_MODE)  # the log takes its mode
    database = sqlite3.connect(path or "", check_same_thread=False, cached_statements=16)
    try:
        # With one connection that owns the file, the log needs no shared memory, and works on a network disk.
        database.execute("PRAGMA locking_mode = EXCLUSIVE")
        (version,) = database.execute("PRAGMA user_version").fetchone()
        if version > FORMAT_VERSION:
            raise ServiceError(
                f"{path} has format version {version}, and this release reads up to {FORMAT_VERSION}: "
                "upgrade community-tracker"
            )
        database.executescript("PRAGMA journal_mode = WAL; PRAGMA synchronous = NORMAL;")
        if steps := "".join(_MIGRATIONS[version:]):
            database.executescript(f"BEGIN; {steps} PRAGMA user_version = {FORMAT_VERSION}; COMMIT;")
        if (verdict := database.execute("PRAGMA quick_check(1)").fetchone()[0]) != "ok":
            raise sqlite3.DatabaseError(verdict)
    except BaseException:
        database.close()
        raise
    return database
