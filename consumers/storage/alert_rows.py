"""How the history keeps alerts."""

import json
import sqlite3
from collections.abc import Sequence
from typing import Any

from tracker.lifecycle.changes import SEPARATOR, names_in
from tracker.profiles.rules import Alert

COLUMNS = "fields, members"


def add(database: sqlite3.Connection, alerts: Sequence[Alert], limit: int) -> None:
    """Of one graph, which keeps its last ``limit``."""
    database.executemany("INSERT OR REPLACE INTO alerts VALUES (?, ?, ?, ?, ?)", map(_row, alerts))
    last = alerts[-1]
    database.execute("DELETE FROM alerts WHERE graph = ? AND seq <= ?", (last["graph"], last["seq"] - limit))


def shorten(database: sqlite3.Connection, graph: str, parts: int) -> bool:
    """Drops one in so many, the oldest, and says whether there were any."""
    first, last = database.execute("SELECT min(seq), max(seq) FROM alerts WHERE graph = ?", (graph,)).fetchone()
    if first is not None:
        database.execute("DELETE FROM alerts WHERE graph = ? AND seq <= ?", (graph, first + (last - first) // parts))
    return first is not None


def alert_of(row: Sequence[Any]) -> Alert:
    return dict(json.loads(row[0])) | {"members": names_in(row[1])}


def _row(alert: Alert) -> tuple[Any, ...]:
    fields = json.dumps({key: value for key, value in alert.items() if key != "members"})
    listing = SEPARATOR.join([b"", *map(str.encode, alert["members"]), b""])
    return alert["graph"], alert["seq"], alert["ts"], fields, listing
