"""What each row of a database adds to the graph. A record for the row replaces that, whatever kind of record it is."""

cimport cython
from libc.math cimport INFINITY, isnan

from tracker.amsc.containers cimport dump, load, mix
from tracker.events.event_columns cimport ADD, ENDS_ROW, FOLLOWS, SUBTRACT, TRUNCATES, UNDATED

import numpy as np

from tracker.events.model import MAX_ID_BYTES, MAX_WEIGHT, MIN_WEIGHT, Event, EventBatch, Op

ENTRY = np.dtype(
    [("key", "<u8"), ("sent", "<f8"), ("weight", "<f8"), ("ts", "<f8"), ("until", "<f8"), ("names_at", "<i8")]
    + [(name, "<i4") for name in ("table", "src_bytes", "dst_bytes", "marks")]
)
TRUNCATION = np.dtype([("table", "<i8"), ("sent", "<f8")])

cdef size_t FIRST_SWEEP = 1024


cdef inline int32_t short_name(const RowName* row) noexcept nogil:
    return <int32_t>(row.table >> 33)


cdef inline unsigned int tag_of(Rows rows, uint64_t key) noexcept nogil:
    return mix(key ^ rows.index.seed) >> 32


cdef inline size_t end_of_row(Rows rows, size_t first) noexcept nogil:
    cdef size_t stop = first + 1
    while stop < rows.entries.size() and rows.entries[stop].key == rows.entries[first].key:
        stop += 1
    return stop


cdef bint is_in_graph(Rows rows, size_t first, Horizon horizon) noexcept nogil:
    cdef size_t at
    for at in range(first, end_of_row(rows, first)):
        if not (rows.entries[at].until <= horizon.now or horizon.now - rows.entries[at].ts >= horizon.window):
            return True
    return False


cdef inline bint is_same_time(double one, double other) noexcept nogil:
    return one == other or (isnan(one) and isnan(other))


@cython.final
cdef class Rows:
    """A row that has left the graph counts as unknown, so no result depends on when it is swept away."""

    def __cinit__(self):
        self.index, self.sweep_at = SlotTable(), FIRST_SWEEP

    cdef int gather(self, uint64_t key, int op, const RowEdge& edge, const Reading* reading) except -1 nogil:
        """Each event of a record, in turn."""
        if key != self.open_key or not edge.marks & FOLLOWS:
            self.new.clear()
            self.stated.clear()
            self.readings.clear()
            self.events = 0
        self.open_key = 0 if edge.marks & ENDS_ROW else key
        self.events += 1
        if op == ADD:
            self.new.push_back(edge)
            self.readings.push_back(reading[0])
        elif edge.weight:
            self.stated.push_back(edge)
        return 0

    cdef int find(self, uint64_t key) noexcept nogil:
        cdef unsigned int at = tag_of(self, key) & self.index.mask
        while self.index.entries[at].slot >= 0 and self.entries[self.index.entries[at].slot].key != key:
            at = (at + 1) & self.index.mask
        return self.index.entries[at].slot

    cdef int recall(self, uint64_t key, Horizon horizon) except -1 nogil:
        """Lists the row's edges as the old ones. Returns whether it is known."""
        cdef int first = self.find(key)
        cdef size_t at
        self.old.clear()
        if first < 0 or not is_in_graph(self, first, horizon):
            return False
        for at in range(<size_t>first, end_of_row(self, first)):
            self.list_entry(&self.entries[at])
        return True

    cdef bint is_unchanged(self) noexcept nogil:
        cdef size_t at
        cdef const RowEdge* old
        cdef const RowEdge* new
        if self.old.size() != self.new.size():
            return False
        for at in range(self.old.size()):
            old, new = &self.old[at], &self.new[at]
            if old.src != new.src or old.dst != new.dst or old.weight != new.weight:
                return False
            if not (is_same_time(old.until, new.until) and (old.marks & new.marks & UNDATED or old.ts == new.ts)):
                return False
        return True

    cdef bint is_void(self, const RowName* row) noexcept nogil:
        """A truncation is in one partition, so it may be read before records that it follows."""
        return self.truncated_at.count(short_name(row)) and row.sent < self.truncated_at[short_name(row)]

    cdef int store(self, const RowName* row, const vector[RowEdge]& edges, Horizon horizon) except -1 nogil:
        cdef int first = self.find(row.key)
        cdef size_t at
        if first >= 0:
            self.index.erase(tag_of(self, row.key), first)
            for at in range(<size_t>first, end_of_row(self, first)):
                self.entries[at].key = 0
        if self.entries.size() >= self.sweep_at:
            self.sweep(horizon)
        if not edges.empty():
            self.index.insert(tag_of(self, row.key), self.entries.size())
        for at in range(edges.size()):
            self.entries.push_back(Entry(
                row.key, row.sent, edges[at].weight, edges[at].ts, edges[at].until, self.names.size(), short_name(row),
                edges[at].src.size(), edges[at].dst.size(), edges[at].marks & UNDATED,
            ))
            self.names.append(edges[at].src).append(edges[at].dst)
        return 0

    cdef int truncate(self, const RowName* table) except -1 nogil:
        """Lists as the old ones the edges of all the table's rows that were sent before."""
        cdef size_t at
        cdef Entry* entry
        self.old.clear()
        self.truncated_at[short_name(table)] = max(self.truncated_at[short_name(table)], table.sent)
        for at in range(self.entries.size()):
            entry = &self.entries[at]
            if entry.key and entry.table == short_name(table) and entry.sent <= table.sent:
                self.list_entry(entry)
                entry.key = 0
        return self.sweep(Horizon(-INFINITY, INFINITY))

    cdef int list_entry(self, const Entry* entry) except -1 nogil:
        cdef RowEdge edge
        edge.src = self.names.substr(entry.names_at, entry.src_bytes)
        edge.dst = self.names.substr(entry.names_at + entry.src_bytes, entry.dst_bytes)
        edge.weight, edge.ts, edge.until, edge.marks = entry.weight, entry.ts, entry.until, entry.marks
        self.old.push_back(edge)
        return 0

    cdef int copy_present(self, Horizon horizon, vector[Entry]& entries, string& names) except -1 nogil:
        """The rows that are in the graph, in their order. `entries` has room for all, and may be its own."""
        cdef size_t at, stop, first = 0, kept = 0
        cdef Entry entry
        while first < self.entries.size():
            stop = end_of_row(self, first)
            for at in range(first, stop if self.entries[first].key and is_in_graph(self, first, horizon) else first):
                entry = self.entries[at]
                entries[kept] = entry
                entries[kept].names_at = names.size()
                names.append(self.names, entry.names_at, entry.src_bytes + entry.dst_bytes)
                kept += 1
            first = stop
        entries.resize(kept)
        return 0

    cdef int sweep(self, Horizon horizon) except -1 nogil:
        cdef string names
        cdef size_t first = 0
        self.copy_present(horizon, self.entries, names)
        self.names.swap(names)
        with gil:
            self.index = SlotTable()
        self.index.reserve(self.entries.size())
        while first < self.entries.size():
            self.index.insert(tag_of(self, self.entries[first].key), first)
            first = end_of_row(self, first)
        self.sweep_at = max(self.entries.size() + self.entries.size() // 2, FIRST_SWEEP)
        return 0

    def forget(self, bytes name):
        """Takes out the edges of a node, whose name is then in no state."""
        cdef string wanted = name
        cdef size_t at, kept = 0
        for at in range(self.entries.size()):
            self.old.clear()
            self.list_entry(&self.entries[at])
            if self.old[0].src != wanted and self.old[0].dst != wanted:
                self.entries[kept] = self.entries[at]
                kept += 1
        self.entries.resize(kept)
        self.sweep(Horizon(-INFINITY, INFINITY))

    def as_plain_events(self, batch):
        """For a stream that no tracker reads: adds and subtractions, in place of each record for a row."""
        cdef Horizon horizon = Horizon(-INFINITY, INFINITY)
        cdef RowEdge edge
        cdef RowName row
        cdef Reading reading = Reading(0, 0, 0, 0, False, False)
        if batch.rows is None:
            return batch
        plain = []
        for event in batch:
            if event.row is None:
                plain.append(event)
                continue
            row = RowName(event.row.key, event.row.table, event.row.sent)
            edge.src, edge.dst, edge.marks = event.src.encode(), event.dst.encode(), event.marks
            edge.weight, edge.ts, edge.until = event.weight, event.ts, np.nan if event.until is None else event.until
            self.gather(row.key, event.op, edge, &reading)
            if edge.marks & TRUNCATES:
                self.truncate(&row)
                plain += _events(self.old, SUBTRACT, 0)
            elif edge.marks & ENDS_ROW and not self.is_void(&row):
                if self.recall(row.key, horizon) and self.is_unchanged():
                    self.store(&row, self.old, horizon)
                else:
                    plain += _events(self.new, ADD, 0) + _events(self.old, SUBTRACT, self.new.size())
                    self.store(&row, self.new, horizon)
        return EventBatch.of(plain)

    def state(self, double now, double window):
        cdef vector[Entry] entries = vector[Entry](self.entries.size())
        cdef string names
        self.copy_present(Horizon(now, window), entries, names)
        return {
            "row_entries": dump(entries.data(), entries.size(), ENTRY).view("u1"),
            "row_names": np.frombuffer(<bytes>names, "u1"),
            "truncations": np.array(sorted(dict(self.truncated_at).items()), TRUNCATION),
        }

    def restore(self, state):
        entries, names = state["row_entries"].view(ENTRY), state["row_names"]
        _check(entries, names)
        self.entries.resize(len(entries))
        load(self.entries.data(), entries.nbytes, np.dtype("u1"), state["row_entries"])  # an end may be NaN
        self.names = <bytes>names.tobytes()
        self.truncated_at = dict(state["truncations"].tolist())
        self.sweep(Horizon(-INFINITY, INFINITY))


cdef list _events(vector[RowEdge]& edges, int op, size_t before):
    return [
        Event(
            Op(op), edges[at].src.decode("utf-8"), edges[at].dst.decode("utf-8"), edges[at].weight, edges[at].ts,
            until=None if isnan(edges[at].until) else edges[at].until, marks=FOLLOWS * (before + at > 0),
        )
        for at in range(edges.size())
    ]


def _check(entries, names):
    sizes = np.column_stack([entries["src_bytes"], entries["dst_bytes"]]).ravel().astype(np.int64)
    starts = sizes.cumsum() - sizes
    firsts = entries["key"][np.diff(entries["key"], prepend=np.uint64(0)) != 0]
    if not (
        np.all((sizes > 0) & (sizes <= MAX_ID_BYTES)) and sizes.sum() == len(names)
        and np.array_equal(starts[::2], entries["names_at"]) and not np.any(names[starts] >> 6 == 2)
        and np.all((entries["weight"] >= MIN_WEIGHT) & (entries["weight"] <= MAX_WEIGHT))
        and np.isfinite(entries["ts"]).all() and len(np.unique(firsts)) == len(firsts)
    ):
        raise ValueError("the saved rows of tables do not fit the rest of the state")
    names.tobytes().decode()
