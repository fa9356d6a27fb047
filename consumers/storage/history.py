"""The changes of a shard's graphs, and the members of communities at each change, in SQLite."""

import json
import logging
import sqlite3
import threading
from collections.abc import Mapping, Sequence
from itertools import chain
from pathlib import Path
from typing import Any, NamedTuple

from consumers.errors import ServiceError
from tracker.lifecycle.changes import AS_BEFORE, SEPARATOR, Change, ListedChange

log = logging.getLogger(__name__)

FILE_NAME = "history.sqlite"
FORMAT_VERSION = 2
DEFAULT_LIMIT = 100_000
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
""",
)
# Many rows a statement, because Python's lock is given up and fought for again at each one.
_ROWS_PER_INSERT = 2000
_PRUNINGS_PER_LIMIT = 10


class Roster(NamedTuple):
    """A community as it was reported at one change. Its size is 0 if it ended there."""

    community: int
    seq: int
    ts: float | None
    size: int
    listing: bytes


class Stay(NamedTuple):
    """A stretch in which a node was reported at home in a community. It lasts if ``until_seq`` is None."""

    community: int
    from_seq: int
    from_ts: float | None
    until_seq: int | None
    until_ts: float | None


class History:
    """Without a folder it lives in a temporary file. Each graph keeps about its last ``limit`` changes."""

    def __init__(self, folder: Path | None, limit: int) -> None:
        self.last_seqs: dict[str, int] = {}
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

    def add(self, changes: Sequence[ListedChange]) -> None:
        """Changes of one graph, in order."""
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
        with self._lock, self._database:
            self._insert(f"changes ({', '.join(first)})", records)
            self._insert("rosters", rosters)
            if last["seq"] > self._limit and last["seq"] // step > (first["seq"] - 1) // step:
                self._prune(first["graph"], last["seq"] - self._limit)
        self.last_seqs[last["graph"]] = last["seq"]

    def roll_back(self, last_seqs: Mapping[str, int]) -> None:
        """Forget what a checkpoint does not cover: it will be reported again."""
        self.last_seqs = dict(last_seqs)
        stored = dict(self._query("SELECT graph, max(seq) FROM changes GROUP BY graph"))
        for graph, seq in last_seqs.items():
            if stored.get(graph, 0) < seq:
                log.warning("The history of %r lacks the changes %d to %d.", graph, stored.get(graph, 0) + 1, seq)
        with self._lock, self._database:
            for graph in stored:
                for table in ("changes", "rosters"):
                    statement = f"DELETE FROM {table} WHERE graph = ? AND seq > ?"
                    self._database.execute(statement, (graph, last_seqs.get(graph, 0)))

    def sync(self) -> None:
        self._query("PRAGMA wal_checkpoint(TRUNCATE)")

    def close(self) -> None:
        with self._lock:
            self._database.close()

    def changes(self, graph: str, after: int, limit: int, newest_first: bool = False) -> list[Change]:
        order = "DESC" if newest_first else "ASC"
        return self._changes(graph, f"seq > ? ORDER BY seq {order} LIMIT ?", after, limit)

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
        needle = SEPARATOR + node.encode() + SEPARATOR
        query = "SELECT community, seq FROM rosters WHERE graph = ? AND instr(members, ?)"
        listed = set(self._query(query, graph, needle))
        stays: list[Stay] = []
        query = (
            "SELECT community, seq, ts FROM rosters WHERE graph = ? AND members IS NOT NULL "
            "AND community IN (SELECT value FROM json_each(?)) ORDER BY seq"
        )
        communities = json.dumps(sorted({community for community, _ in listed}))
        for community, seq, ts in self._packed(query, ("community", "seq", "ts"), graph, communities):
            current = stays[-1].community if stays and stays[-1].until_seq is None else None
            if current is not None and ((community, seq) in listed) != (community == current):
                stays[-1] = stays[-1]._replace(until_seq=seq, until_ts=ts)
            if (community, seq) in listed and community != current:
                stays.append(Stay(community, seq, ts, None, None))
        return stays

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

    def _prune(self, graph: str, seq: int) -> None:
        """A community that lived on keeps its last old roster, so that later times can still be answered."""
        self._database.execute("DELETE FROM changes WHERE graph = ? AND seq <= ?", (graph, seq))
        self._database.execute(
            "DELETE FROM rosters WHERE graph = :graph AND seq <= :seq AND (size = 0 OR (community, seq) NOT IN ("
            "SELECT community, max(seq) FROM rosters WHERE graph = :graph AND seq <= :seq "
            "AND members IS NOT NULL GROUP BY community))",
            {"graph": graph, "seq": seq},
        )


def _size_and_members(listed: ListedChange, listing: bytes) -> tuple[int, bytes | None]:
    if listing == AS_BEFORE:
        return listed.change["size"], None
    return max(listing.count(SEPARATOR) - 1, 0), listing


def _connect(path: Path | None) -> sqlite3.Connection:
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
