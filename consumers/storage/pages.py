"""The alerts that Alertmanager is still to hear of, and the keys of those that it has heard of.

A restore leaves this file alone, so that what comes again pages nobody again. The workers of a group share it.
"""

import json
import sqlite3
import threading
from collections.abc import Collection, Iterator, Sequence
from contextlib import closing, contextmanager
from pathlib import Path
from typing import Any, NamedTuple

from consumers.errors import ServiceError
from consumers.storage.private import FILE_MODE

FILE_NAME = "pages.sqlite"
# Longer than an outage should be, and shorter than Alertmanager's usual repeat_interval.
FIRING_SECONDS = 3 * 3600
_REMEMBERED_SECONDS = 7 * 86400
# What it took so shortly before it went down may have reached nobody.
_UNSURE_SECONDS = 300
_WAIT_SECONDS = 10


class Page(NamedTuple):
    """``taken_at`` is None until Alertmanager has it."""

    graph: str
    key: str
    fields: dict[str, Any]
    raised_at: float
    taken_at: float | None


class Pages:
    """Without a folder it lives in memory. Times are those of the wall clock."""

    def __init__(self, folder: Path | None) -> None:
        if folder:
            (folder / FILE_NAME).touch(FILE_MODE)
        self._database = sqlite3.connect(
            folder / FILE_NAME if folder else ":memory:", _WAIT_SECONDS, check_same_thread=False
        )
        self._lock = threading.Lock()
        with self._writing() as database:
            database.execute("PRAGMA secure_delete = ON")
            database.execute(
                "CREATE TABLE IF NOT EXISTS pages (graph, key, fields, raised_at, taken_at, PRIMARY KEY (graph, key))"
            )
            database.execute("CREATE INDEX IF NOT EXISTS by_time ON pages (taken_at)")

    def add(self, alerts: Sequence[dict[str, Any]], now: float) -> None:
        with self._writing() as database:
            database.executemany(
                "INSERT INTO pages VALUES (?, ?, ?, ?, NULL) "
                "ON CONFLICT (graph, key) DO UPDATE SET fields = excluded.fields",
                [(alert["graph"], alert["key"], json.dumps(alert), now) for alert in alerts],
            )

    def unsent(self) -> int:
        with self._lock:
            return int(self._database.execute("SELECT count(*) FROM pages WHERE taken_at IS NULL").fetchone()[0])

    def firing(self, now: float, *, only_unsent: bool) -> Iterator[list[Page]]:
        """In lots for one request each, the unsent ones first."""
        for condition in ("IS NULL", f"BETWEEN {now - FIRING_SECONDS} AND {now}")[: 2 - only_unsent]:
            query, last = f"SELECT rowid, * FROM pages WHERE taken_at {condition} AND rowid > ? ORDER BY 1 LIMIT 64", 0
            while True:
                with self._lock:
                    rows = self._database.execute(query, (last,)).fetchall()
                if not rows:
                    break
                last = rows[-1][0]
                yield [Page(graph, key, json.loads(fields), *times) for _, graph, key, fields, *times in rows]

    def mark_taken(self, pages: Sequence[Page], now: float) -> None:
        with self._writing() as database:
            statement = "UPDATE pages SET taken_at = ? WHERE graph = ? AND key = ? AND taken_at IS NULL"
            database.executemany(statement, [(now, page.graph, page.key) for page in pages if page.taken_at is None])

    def doubt_the_latest(self, now: float) -> None:
        with self._writing() as database:
            database.execute("UPDATE pages SET taken_at = NULL WHERE taken_at > ?", (now - _UNSURE_SECONDS,))

    def prune(self, now: float) -> None:
        with self._writing() as database:
            database.execute("DELETE FROM pages WHERE taken_at < ?", (now - _REMEMBERED_SECONDS,))

    def forget(self, graph: str | None, nodes: Collection[str]) -> None:
        with self._writing() as database:
            for row, text in database.execute(
                "SELECT rowid, fields FROM pages WHERE graph = coalesce(?, graph)", (graph,)
            ).fetchall():
                alert = json.loads(text)
                if (kept := [node for node in alert["members"] if node not in nodes]) != alert["members"]:
                    alert["members"] = kept
                    database.execute("UPDATE pages SET fields = ? WHERE rowid = ?", (json.dumps(alert), row))

    def close(self) -> None:
        with self._lock:
            self._database.close()

    @contextmanager
    def _writing(self) -> Iterator[sqlite3.Connection]:
        with self._lock, self._database:
            yield self._database


def forget(state_dir: Path, graph: str | None, nodes: Collection[str]) -> None:
    try:
        if (state_dir / FILE_NAME).exists():
            with closing(Pages(state_dir)) as pages:
                pages.forget(graph, nodes)
    except sqlite3.Error as error:
        raise ServiceError(f"{state_dir / FILE_NAME} cannot be rewritten: {error}") from None
