"""How the history keeps moves: in blocks of columns, after a base that has every node's home.

A graph's blocks follow each other without a gap, and its oldest base is where its exact past begins.
"""

import sqlite3
from collections import Counter
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from tracker.lifecycle.changes import SEPARATOR
from tracker.lifecycle.moves import NO_CLOCK, HomeTable, Moves
from tracker.names import Names

COLUMNS = "first, clocks, origins, destinations, names"
_BLOCK_MOVES = 8192
# A block with fewer takes in the next moves, so that a slow stream does not make a row of each.
_SMALL_BLOCK_MOVES = 256

Table = dict[bytes, int]


class Block(NamedTuple):
    """``Moves`` with the names as a listing, which SQLite can search and Python split quickly."""

    first: int
    clocks: NDArray[np.float64]
    origins: NDArray[np.integer]
    destinations: NDArray[np.integer]
    listing: bytes

    @classmethod
    def of(cls, row: tuple[Any, ...]) -> "Block":
        first, clocks, origins, destinations, listing = row
        times = np.frombuffer(clocks, "<f8")
        return cls(first, times, _ids(origins, len(times)), _ids(destinations, len(times)), listing)

    @property
    def last(self) -> int:
        return self.first + len(self.clocks) - 1

    def nodes(self) -> list[bytes]:
        return self.listing.split(SEPARATOR)[1:-1]

    def moves(self, graph: str) -> Moves:
        marks = np.flatnonzero(np.frombuffer(self.listing, np.uint8) == SEPARATOR[0])
        names = Names(self.listing.replace(SEPARATOR, b""), marks - np.arange(len(marks)))
        return Moves(graph, self.first, self.clocks, self.origins, self.destinations, names)

    def apply_to(self, table: Table, after: int, up_to: int) -> None:
        """A node that left stays in the table, with 0."""
        rows = slice(max(after + 1 - self.first, 0), max(up_to + 1 - self.first, 0))
        table.update(zip(self.nodes()[rows], self.destinations[rows].tolist(), strict=True))

    def count_in(self, sizes: Counter[int], after: int, up_to: int) -> None:
        rows = slice(max(after + 1 - self.first, 0), max(up_to + 1 - self.first, 0))
        sizes.update(_counted(self.destinations[rows]))
        sizes.subtract(_counted(self.origins[rows]))


def sizes_in(listing: bytes, ids: bytes) -> Counter[int]:
    """Of a base's communities."""
    return Counter(_counted(_ids(ids, listing.count(SEPARATOR) - 1)) if ids else {})


def _counted(ids: NDArray[np.integer]) -> dict[int, int]:
    return dict(zip(*(each.tolist() for each in np.unique(ids, return_counts=True)), strict=True))


def table_of(listing: bytes, ids: bytes) -> Table:
    nodes = listing.split(SEPARATOR)[1:-1]
    return dict(zip(nodes, _ids(ids, len(nodes)).tolist(), strict=True)) if nodes else {}


def present(table: Table) -> dict[str, int]:
    return {node.decode(): home for node, home in table.items() if home and node}


def add(database: sqlite3.Connection, moves: Moves) -> None:
    if moves.first == 1:
        empty = "INSERT OR IGNORE INTO bases VALUES (?, 0, ?, 0, x'', ?)"
        database.execute(empty, (moves.graph, NO_CLOCK, SEPARATOR))
    small = f"SELECT {COLUMNS} FROM moves WHERE graph = ? AND last = ? AND last - first < {_SMALL_BLOCK_MOVES}"
    if row := database.execute(small, (moves.graph, moves.first - 1)).fetchone():
        database.execute("DELETE FROM moves WHERE graph = ? AND last = ?", (moves.graph, moves.first - 1))
        moves = Moves.concatenate([Block.of(row).moves(moves.graph), moves])
    _insert(database, moves)


def add_base(database: sqlite3.Connection, base: HomeTable) -> None:
    row = (base.graph, base.seq, base.clock, len(base.ids), _packed(base.ids), _listing(base.names))
    database.execute("INSERT OR REPLACE INTO bases VALUES (?, ?, ?, ?, ?, ?)", row)


def begin_anew(database: sqlite3.Connection, base: HomeTable, has_arrivals: bool) -> None:
    database.execute("DELETE FROM moves WHERE graph = ?", (base.graph,))
    database.execute("DELETE FROM bases WHERE graph = ?", (base.graph,))
    add_base(database, base)
    if has_arrivals:
        _insert(database, base.as_arrivals())


def split_after(database: sqlite3.Connection, graph: str, seq: int) -> None:
    """So that a rollback can drop whole blocks."""
    query = f"SELECT {COLUMNS} FROM moves WHERE graph = ? AND last > ? ORDER BY last LIMIT 1"
    if (row := database.execute(query, (graph, seq)).fetchone()) and (block := Block.of(row)).first <= seq:
        _insert(database, block.moves(graph).part(0, seq + 1 - block.first))


def prune(database: sqlite3.Connection, graph: str, seq: int) -> None:
    """Those from before the oldest change that is kept, once they outnumber the nodes of the base to be rewritten."""
    oldest_change = "SELECT ts FROM changes WHERE graph = :graph AND seq > :seq ORDER BY seq LIMIT 1"
    query = f"SELECT max(last) FROM moves WHERE graph = :graph AND last_clock < ({oldest_change})"
    (last,) = database.execute(query, {"graph": graph, "seq": seq}).fetchone()
    base = database.execute("SELECT seq, size FROM bases WHERE graph = ? ORDER BY seq LIMIT 1", (graph,)).fetchone()
    if last and base and last >= sum(base):
        _cut(database, graph, last)


def shorten(database: sqlite3.Connection, graph: str, parts: int) -> bool:
    """Drops one in so many of the blocks, and says whether there were any."""
    lasts = database.execute("SELECT last FROM moves WHERE graph = ? ORDER BY last", (graph,)).fetchall()
    if lasts:
        _cut(database, graph, lasts[len(lasts) // parts][0])
    return bool(lasts)


def _cut(database: sqlite3.Connection, graph: str, seq: int) -> None:
    """The blocks up to the one that ends at ``seq`` become a base."""
    query = "SELECT seq, clock, names, ids FROM bases WHERE graph = ? AND seq <= ? ORDER BY seq DESC LIMIT 1"
    if (base := database.execute(query, (graph, seq)).fetchone()) and base[0] < seq:
        after, clock, table = base[0], base[1], table_of(*base[2:])
        query = f"SELECT {COLUMNS} FROM moves WHERE graph = ? AND last > ? AND last <= ? ORDER BY last"
        for block in map(Block.of, database.execute(query, (graph, after, seq))):
            block.apply_to(table, after, seq)
            # Nodes that left go at once, or ever-new ids would make the table far larger than the graph.
            for node in {node for node in block.nodes() if not table.get(node)}:
                table.pop(node, None)
            clock = float(block.clocks[-1])
        table.pop(b"", None)  # the place of forgotten nodes
        names = Names(b"".join(table), np.cumsum([0, *map(len, table)]))
        add_base(database, HomeTable(graph, seq, clock, names, np.fromiter(table.values(), np.int64)))
    database.execute("DELETE FROM moves WHERE graph = ? AND last <= ?", (graph, seq))
    database.execute("DELETE FROM bases WHERE graph = ? AND seq < ?", (graph, seq))


def _insert(database: sqlite3.Connection, moves: Moves) -> None:
    for start in range(0, len(moves), _BLOCK_MOVES):
        part = moves.part(start, start + _BLOCK_MOVES)
        heading = (part.graph, part.first, part.last, float(part.clocks[-1]), _listing(part.names))
        columns = (part.clocks.astype("<f8").tobytes(), _packed(part.origins), _packed(part.destinations))
        database.execute("INSERT OR REPLACE INTO moves VALUES (?, ?, ?, ?, ?, ?, ?, ?)", heading + columns)


def _listing(names: Names) -> bytes:
    return np.insert(np.frombuffer(names.data, np.uint8), names.offsets, SEPARATOR[0]).tobytes()


def _packed(ids: NDArray[np.integer]) -> bytes:
    return ids.astype("<u4" if ids.max(initial=0) < 2**32 else "<i8").tobytes()


def _ids(packed: bytes, count: int) -> NDArray[np.integer]:
    ids: NDArray[np.integer] = np.frombuffer(packed, "<u4" if len(packed) == 4 * count else "<i8")
    return ids
