"""What takes rows out of the history: a rollback, its two limits, and forgetting a node.

A new table needs its step in the history's migrations and an entry in ``TABLES``. A backup copies whole files.
"""

import sqlite3
from collections import Counter
from collections.abc import Callable, Mapping
from typing import NamedTuple

from consumers.storage import alert_rows, move_blocks
from tracker.lifecycle.changes import SEPARATOR
from tracker.views.view import Stats

# About what a row takes with its indices, without its text.
_ROW_BYTES = 60
# Each round of shrinking takes one in so many of a graph's changes.
_SHRINKING_PARTS = 8


class Table(NamedTuple):
    """Every table has a column ``graph``."""

    name: str
    counter: str  # the column that says when a row was written
    reached: Callable[[Stats], int]  # that counter's value in a checkpoint
    text_bytes: str  # an expression for the part of a row that has no fixed size
    prune: Callable[[sqlite3.Connection, str, int], object]  # drops what only changes up to this seq need
    forget: Callable[[sqlite3.Connection, str, str], int]  # takes a node out, and counts the rows that named it


def _prune_changes(database: sqlite3.Connection, graph: str, seq: int) -> None:
    database.execute("DELETE FROM changes WHERE graph = ? AND seq <= ?", (graph, seq))


def _prune_rosters(database: sqlite3.Connection, graph: str, seq: int) -> None:
    """A community that lived on keeps its last old roster, so that later times can still be answered."""
    database.execute(
        "DELETE FROM rosters WHERE graph = :graph AND seq <= :seq AND (size = 0 OR (community, seq) NOT IN ("
        "SELECT community, max(seq) FROM rosters WHERE graph = :graph AND seq <= :seq "
        "AND members IS NOT NULL GROUP BY community))",
        {"graph": graph, "seq": seq},
    )


def _forget_in_members(table: str) -> Callable[[sqlite3.Connection, str, str], int]:
    """The sizes stay as they were reported."""

    def forget(database: sqlite3.Connection, graph: str, node: str) -> int:
        needle = SEPARATOR + node.encode() + SEPARATOR
        database.create_function("without_node", 1, lambda members: members.replace(needle, SEPARATOR))
        statement = f"UPDATE {table} SET members = without_node(members) WHERE graph = ? AND instr(members, ?)"
        return database.execute(statement, (graph, needle)).rowcount

    return forget


def _blank_in(table: str) -> Callable[[sqlite3.Connection, str, str], int]:
    """The node's places stay, without a name, so that the columns still line up."""

    def blank(database: sqlite3.Connection, graph: str, node: str) -> int:
        name = node.encode()
        database.create_function(
            "blanked", 1, lambda names: SEPARATOR.join(b"" if each == name else each for each in names.split(SEPARATOR))
        )
        statement = f"UPDATE {table} SET names = blanked(names) WHERE graph = ? AND instr(names, ?)"
        return database.execute(statement, (graph, SEPARATOR + name + SEPARATOR)).rowcount

    return blank


def _forget_in_alerts(database: sqlite3.Connection, graph: str, node: str) -> int:
    """Their links go by places among the members, and so go too."""
    blanked = "json_replace(fields, '$.links', json('[]'), '$.weights', json('[]'))"
    statement = f"UPDATE alerts SET fields = {blanked} WHERE graph = ? AND instr(members, ?)"
    database.execute(statement, (graph, SEPARATOR + node.encode() + SEPARATOR))
    return _forget_in_members("alerts")(database, graph, node)


TABLES = (
    Table("changes", "seq", lambda stats: stats.last_seq, "length(others)", _prune_changes, lambda *_: 0),
    Table(
        "rosters", "seq", lambda stats: stats.last_seq, "length(members)", _prune_rosters, _forget_in_members("rosters")
    ),
    Table(
        "alerts",
        "seq",
        lambda stats: stats.last_alert,
        "length(fields) + length(members)",
        lambda *_: 0,
        _forget_in_alerts,
    ),
    Table(
        "moves",
        "last",
        lambda stats: stats.last_move,
        "length(names) + 2 * length(clocks)",
        move_blocks.prune,
        _blank_in("moves"),
    ),
    Table(
        "bases", "seq", lambda stats: stats.last_move, "length(names) + length(ids)", lambda *_: 0, _blank_in("bases")
    ),
)


def roll_back(database: sqlite3.Connection, saved: Mapping[str, Stats]) -> None:
    for graph, stats in saved.items():
        move_blocks.split_after(database, graph, stats.last_move)
    for table in TABLES:
        for (graph,) in database.execute(f"SELECT DISTINCT graph FROM {table.name}").fetchall():
            reached = table.reached(saved[graph]) if graph in saved else 0
            database.execute(f"DELETE FROM {table.name} WHERE graph = ? AND {table.counter} > ?", (graph, reached))


def prune(database: sqlite3.Connection, graph: str, seq: int) -> None:
    for table in TABLES:
        table.prune(database, graph, seq)


def forget(database: sqlite3.Connection, graph: str, node: str) -> int:
    return sum(table.forget(database, graph, node) for table in TABLES)


def used_bytes(database: sqlite3.Connection) -> int:
    """Pages that were freed stay in the file, and are used again."""
    query = "SELECT (page_count - freelist_count) * page_size FROM pragma_page_count, pragma_freelist_count, "
    return int(database.execute(query + "pragma_page_size").fetchone()[0])


def shrink(database: sqlite3.Connection, goal: float) -> None:
    """The graphs that take the most room lose their oldest changes and moves. Each keeps its last change."""
    exhausted: set[str] = set()
    while used_bytes(database) > goal:
        sizes: Counter[str] = Counter()
        for table in TABLES:
            query = f"SELECT graph, total({table.text_bytes}) + {_ROW_BYTES} * count(*) FROM {table.name} GROUP BY 1"
            sizes.update({graph: size for graph, size in database.execute(query) if graph not in exhausted})
        if not sizes:
            return
        largest = max(sizes.values())
        for graph in [graph for graph, size in sizes.items() if 2 * size >= largest]:
            query = "SELECT coalesce(min(seq), 0), coalesce(max(seq), 0) FROM changes WHERE graph = ?"
            first, last = database.execute(query, (graph,)).fetchone()
            prune(database, graph, min(first + (last - first) // _SHRINKING_PARTS, last - 1))
            has_moves = move_blocks.shorten(database, graph, _SHRINKING_PARTS)
            # Alerts are few and wanted, so they go only where they are most of what a graph has.
            query = "SELECT total(length(fields) + length(members)) FROM alerts WHERE graph = ?"
            are_many = 2 * database.execute(query, (graph,)).fetchone()[0] > sizes[graph]
            has_alerts = are_many and alert_rows.shorten(database, graph, _SHRINKING_PARTS)
            if not (has_moves or has_alerts) and first == last:
                exhausted.add(graph)
