"""Applies events one at a time: decides which count, has the clock hear them, and passes them to the edges."""

from libc.float cimport DBL_MAX
from libc.math cimport INFINITY, NAN, isnan
from libcpp.vector cimport vector

from tracker.amsc.containers cimport dump, load
from tracker.amsc.graph cimport find_node, name_of, same_name
from tracker.amsc.whole_graph cimport GivenGroups
from tracker.constants cimport STEP_SHARE
from tracker.events.event_columns cimport (
    ADD, DELETE_NODE, ENDS_ROW, FOLLOWS, MAY_BE_COUNTED, MERGE_NODE, REWEIGHT, SUBTRACT, TRUNCATES, UNDATED,
)
from tracker.levels.partition cimport id_of
from tracker.timing.clock cimport is_judging

from .editor cimport AFTER_THE_LOAD, AT_EACH_EVENT
from .lookahead cimport (
    NameList, Upcoming, prefetch_bare, prefetch_edge, prefetch_ends, prefetch_levels, prefetch_links, prefetch_names,
    read_names,
)
from .repeats cimport prefetch_id
from .rows cimport Horizon, RowEdge
from .timed_edges cimport edge_between, is_over, named

import numpy as np

from tracker.events.model import ROW, Op

COUNTS = np.dtype(
    [
        (name, "<i8")
        for name in (
            "add", "reweight", "delete", "delete_node", "subtract", "self_loop", "absent", "late", "expired",
            "revision", "neighbourhood", "event",
        )
    ]
    + [("clock", "<f8"), ("merge_node", "<i8")]
)
OP_LABELS = [op.label for op in Op]
FADING = np.dtype([("start", "<f8"), ("halvings", "<f8")])

cdef enum:
    STRIDE = 2  # events between one look ahead and the next
    RING = 8 * STRIDE

cdef double NO_CLOCK = -DBL_MAX


cdef const void* column_of(batch, str name, dtype) except? NULL:
    """NULL if the batch lacks it."""
    values = getattr(batch, name)
    if values is None or not len(batch):
        return NULL
    if len(values) != len(batch) or values.dtype != dtype:
        raise ValueError("the columns of a batch differ in length")
    cdef const uint8_t[::1] data = values.view(np.uint8)
    return &data[0]


cdef inline void prefetch_for_steps(Upcoming* ring, Py_ssize_t row, Py_ssize_t count, Editor editor) noexcept nogil:
    if STRIDE <= row < count + STRIDE:
        prefetch_ends(&ring[(row - STRIDE) % RING], editor.stable, editor.homes)
        if editor.hierarchy is not None:
            prefetch_levels(&ring[(row - STRIDE) % RING], editor.hierarchy)
    if 2 * STRIDE <= row < count + 2 * STRIDE:
        prefetch_edge(&ring[(row - 2 * STRIDE) % RING], editor.stable, editor.homes)
    if 3 * STRIDE <= row < count + 3 * STRIDE:
        prefetch_links(&ring[(row - 3 * STRIDE) % RING], editor.graph)


cdef inline Horizon horizon_of(TimedEdges edges) noexcept nogil:
    return Horizon(edges.now, edges.window.length or INFINITY)


cdef class Engine:
    def __cinit__(self, settings):
        self.editor, self.clock = Editor(settings), Clock(settings.retention)
        self.graph, self.edges = self.editor.graph, TimedEdges(settings, self.editor, self.clock)
        self.repeats = Repeats(settings.retention or 0)
        self.rows, self.inheritance = Rows(), Inheritance(self.edges)

    @property
    def reporter(self):
        return self.editor.reporter

    @property
    def move_log(self):
        return self.editor.move_log

    @property
    def hierarchy(self):
        """None without levels."""
        return self.editor.hierarchy

    @property
    def profiler(self):
        return self.editor.profiler

    @property
    def is_in_batch(self):
        return self.editor.pace != AT_EACH_EVENT

    def begin_batch(self):
        """Until `end_batch`, events change only the graph. Nothing but the tallies may be read meanwhile."""
        self.editor.begin_batch()

    def end_batch(self, seed=0, GivenGroups given=None):
        """Finds or repairs the communities, and reports them. Groups can be given only if the graph was empty."""
        self.edges.is_first_report = self.editor.pace == AFTER_THE_LOAD
        self.editor.end_batch(seed, given)
        self.editor.reporter.is_decisive = True
        with nogil:
            self.edges.report()
        self.editor.reporter.is_decisive = self.edges.is_first_report = False

    def ids_of(self, GivenGroups given not None):
        """For each group that was just adopted, the id of its largest piece; 0 if the graph has none of it."""
        cdef Editor editor = self.editor
        cdef int node
        return [
            0 if node < 0
            else id_of(editor.hierarchy.circles.partition, node) if given.are_circles
            else editor.homes.communities[editor.homes.home[node]].id
            for node in given.first_nodes
        ]

    def catch_up(self, double ts):
        """At the end of an input: to that time, or after one in no order, step by step through its newest events."""
        cdef TimedEdges edges = self.edges
        cdef double before = edges.now
        if ts > edges.now:
            self.clock.time = ts
            self.follow_clock()
        elif edges.forgets and self.clock.is_stream_mostly_late():
            while edges.window.early.size():
                if edges.window.early[0].ts > edges.now + STEP_SHARE * edges.window.length:
                    break
                edges.pass_time(edges.window.early[0].ts)
        if edges.now != before:
            self.clock.trust(edges.now)
            edges.report()

    def apply(self, batch):
        cdef const unsigned char[::1] op = batch.op
        cdef const int[::1] src = batch.src, dst = batch.dst
        cdef const double[::1] weight = batch.weight, ts = batch.ts
        cdef const uint64_t* ids = <const uint64_t*>column_of(batch, "ids", np.uint64)
        cdef const RowName* rows = <const RowName*>column_of(batch, "rows", ROW)
        cdef const uint8_t* marks = <const uint8_t*>column_of(batch, "marks", np.uint8)
        cdef const double* until = <const double*>column_of(batch, "until", np.float64)
        cdef const double* stamps = <const double*>column_of(batch, "stamps", np.float64)
        cdef const double* confirmed = <const double*>column_of(batch, "confirmed", np.float64)
        cdef const double* limits = <const double*>column_of(batch, "limits", np.float64)
        cdef const int64_t[::1] offsets = batch.names.offsets
        cdef bytes data = batch.names.data
        cdef Py_ssize_t row, at, count = op.shape[0]
        cdef NameList names = NameList(data, len(data), &offsets[0], offsets.shape[0] - 1)
        cdef Upcoming[RING] ring
        cdef Editor editor = self.editor
        cdef Event event
        cdef uint8_t mark
        if not count == src.shape[0] == dst.shape[0] == weight.shape[0] == ts.shape[0]:
            raise ValueError("the columns of a batch differ in length")
        if count and batch.op.max() > MERGE_NODE:
            raise ValueError("an event of the batch has an unknown op")
        with nogil:
            for row in range(count + 4 * STRIDE):
                if row + 2 * STRIDE < count:
                    prefetch_names(&names, &src[row], 2 * STRIDE, STRIDE)
                    prefetch_names(&names, &dst[row], 2 * STRIDE, STRIDE)
                if row < count:
                    read_names(&ring[row % RING], self.graph, &names, src[row], dst[row])
                    if ids:
                        prefetch_id(self.repeats, ids[row])
                if editor.pace == AFTER_THE_LOAD:
                    if 2 * STRIDE <= row < count + 2 * STRIDE:
                        prefetch_bare(&ring[(row - 2 * STRIDE) % RING], self.graph, 1)
                    if 3 * STRIDE <= row < count + 3 * STRIDE:
                        prefetch_bare(&ring[(row - 3 * STRIDE) % RING], self.graph, 2)
                else:
                    prefetch_for_steps(ring, row, count, editor)
                at = row - 4 * STRIDE
                if at < 0:
                    continue
                mark = marks[at] if marks else 0
                event.op, event.src, event.dst, event.place = op[at], ring[at % RING].src, ring[at % RING].dst, at
                event.weight, event.ts, event.until = weight[at], ts[at], until[at] if until else NAN
                event.reading = Reading(
                    ts[at], stamps[at] if stamps else NAN, confirmed[at] if confirmed else NAN,
                    limits[at] if limits else NAN, True, mark & FOLLOWS,
                )
                self.events_by_op[event.op] += 1
                if rows and rows[at].key:
                    self.apply_to_row(&event, &rows[at], mark, ids[at] if ids else 0)
                elif not (ids and ids[at] and self.repeats.is_repeat(ids[at], self.edges.now)):
                    self.apply_event(&event)

    def apply_one(self, int op, bytes src, bytes dst, double weight, double ts):
        """Returns whether there are reports to take."""
        cdef Name first = name_of(self.graph, src, len(src), 0), second = name_of(self.graph, dst, len(dst), 0)
        cdef Event event
        event.op, event.src, event.dst, event.weight, event.ts, event.until = op, first, second, weight, ts, NAN
        event.reading, event.place = Reading(ts, NAN, NAN, NAN, True, False), 0
        self.events_by_op[op] += 1
        self.apply_event(&event)
        return not self.editor.reporter.reports.empty()

    cdef int apply_event(self, Event* event) except -1 nogil:
        if not isnan(event.until):
            self.clock.note_lifetime(event.until - event.ts)
        if not isnan(event.reading.ts):
            if is_judging(self.clock) and self.is_ignored(event):
                event.reading.has_vote = False
                if not same_name(event.src, event.dst):  # those who looked ahead took it for a vote
                    event.reading.confirmed = NAN
            self.keep_time(&event.reading)
        if isnan(event.ts):
            event.ts = self.edges.now
        if event.op != DELETE_NODE and event.op != MERGE_NODE and is_over(self.edges, event.ts, event.until):
            self.note_late(event)
        else:
            self.edges.change(event.op, event.src, event.dst, event.weight, event.ts, event.until)
        self.editor.follow_ceiling()
        return self.edges.report()

    cdef bint is_ignored(self, const Event* event) noexcept nogil:
        """As a self-loop, or as what it takes away is absent."""
        if event.op == DELETE_NODE or event.op == MERGE_NODE:
            return find_node(self.graph, event.src) < 0 or (event.op == MERGE_NODE and same_name(event.src, event.dst))
        if event.op == ADD or (event.op == REWEIGHT and event.weight):
            return same_name(event.src, event.dst)
        return edge_between(self.graph, event.src, event.dst) < 0

    cdef int keep_time(self, const Reading* reading) except -1 nogil:
        self.clock.hear(reading)
        return self.follow_clock() if self.clock.time != self.edges.now else 0

    cdef int follow_clock(self) except -1 nogil:
        cdef Leap leap = Leap(self.edges.now, self.clock.time, self.graph.edge_table.count)
        if leap.stop < leap.start:
            self.rows.sweep(horizon_of(self.edges))  # what has left stays away
            return self.edges.set_back(leap.stop)
        self.edges.pass_time(leap.stop)
        leap.edges -= self.graph.edge_table.count
        if leap.edges > self.largest_leap.edges and 0 < self.clock.span < leap.stop - leap.start < DBL_MAX:
            self.largest_leap = leap
        return 0

    cdef int note_late(self, const Event* event) except -1 nogil:
        self.late += 1
        if self.late_events is not None:
            with gil:
                self.late_events.append((
                    event.place, event.op, event.src.text[:event.src.size].decode("utf-8"),
                    event.dst.text[:event.dst.size].decode("utf-8"), event.weight, event.ts, event.until,
                ))
        return 0

    cdef int apply_to_row(self, Event* event, const RowName* row, uint8_t marks, uint64_t id) except -1 nogil:
        cdef RowEdge edge
        edge.src.assign(event.src.text, event.src.size)
        edge.dst.assign(event.dst.text, event.dst.size)
        edge.weight, edge.until, edge.marks = event.weight, event.until, marks
        edge.ts = self.edges.now if isnan(event.ts) else event.ts
        self.rows.gather(row.key, event.op, edge, &event.reading)
        if marks & TRUNCATES:
            self.rows.truncate(row)
            return self.take_back()
        return self.replace_row(event, row, marks, id) if marks & ENDS_ROW else 0

    cdef int replace_row(self, Event* last, const RowName* row, uint8_t marks, uint64_t id) except -1 nogil:
        """The new edges come first, which keeps an edge, and so its nodes' communities, through an update."""
        cdef bint may_inherit = self.inheritance.is_open()
        cdef bint is_known = self.rows.recall(row.key, horizon_of(self.edges))
        cdef vector[RowEdge]* claimants = &self.rows.new if self.rows.stated.empty() else &self.rows.stated
        cdef const RowEdge* edge
        cdef Event event
        cdef size_t at
        if self.rows.is_void(row) or (may_inherit and id and not is_known and self.repeats.holds(id)):
            self.repeats.run.repeated += self.rows.events
            return 0
        if may_inherit and not self.repeats.holds(row.key):  # a row claims once, also if it is deleted and returns
            self.repeats.remember(row.key, self.edges.now)
            for at in range(0 if is_known else claimants.size()):
                if claimants[0][at].marks & MAY_BE_COUNTED and self.inheritance.claim(&claimants[0][at]):
                    self.rows.old.push_back(claimants[0][at])
        if self.rows.is_unchanged():
            self.repeats.run.repeated += self.rows.events * (not self.rows.new.empty())
            self.edges.absent += self.rows.events * self.rows.new.empty()
            return self.rows.store(row, self.rows.old, horizon_of(self.edges))
        for at in range(self.rows.new.size()):
            edge = &self.rows.new[at]
            event.op, event.src, event.dst = ADD, named(self.graph, edge.src), named(self.graph, edge.dst)
            event.weight, event.ts, event.until = edge.weight, edge.ts, edge.until
            event.reading, event.place = self.rows.readings[at], last.place
            self.apply_event(&event)
        if self.rows.new.empty() and marks & self.rows.old[0].marks & UNDATED and not isnan(last.reading.ts):
            self.keep_time(&last.reading)  # such a table has no other times than those of its changes
            self.edges.report()
        self.take_back()
        return self.rows.store(row, self.rows.new, horizon_of(self.edges))

    cdef int take_back(self) except -1 nogil:
        """The old edges of rows, each at its own time."""
        cdef const RowEdge* edge
        cdef size_t at
        for at in range(self.rows.old.size()):
            edge = &self.rows.old[at]
            if edge.src != edge.dst and not is_over(self.edges, edge.ts, edge.until):
                self.edges.change(
                    SUBTRACT, named(self.graph, edge.src), named(self.graph, edge.dst), edge.weight, edge.ts, edge.until
                )
                self.editor.follow_ceiling()
                self.edges.report()
        return 0

    def take_leap(self):
        """Of the leaps by over a window since the last call, the one that most edges left with: from, to, and those."""
        leap, self.largest_leap.edges = self.largest_leap, 0
        return (leap.start, leap.stop, leap.edges) if leap.edges else None

    def forget(self, bytes name):
        """As `delete_node`, without counting as an event."""
        cdef Name node = name_of(self.graph, name, len(name), 0)
        cdef int64_t absent = self.edges.absent
        self.edges.change(DELETE_NODE, node, node, 0, self.edges.now, NAN)
        self.edges.absent = absent
        self.rows.forget(name)
        self.edges.report()

    def adapt(self, bint regroups):
        """Bring a restored state in line with settings other than it was saved with."""
        self.editor.refresh()
        if self.edges.now != NO_CLOCK:
            self.edges.advance(self.edges.now)
        self.editor.review_all(regroups)
        self.edges.report()

    def regroup_levels(self):
        if self.editor.hierarchy is not None:
            self.editor.hierarchy.rebuild()
            self.editor.close_event(self.edges.now)

    def judge(self):
        """For a change of the watch list."""
        self.editor.close_event(self.edges.now)

    def tallies(self):
        """The running counts, by name."""
        cdef Editor editor = self.editor
        cdef TimedEdges edges = self.edges
        return {
            **self._counts(),
            "clock": None if edges.now == NO_CLOCK else edges.now,
            "nodes": self.graph.node_table.count,
            "edges": self.graph.edge_table.count,
            "total_weight": self.graph.total_weight.value / edges.gain_at(edges.now),
            "events_in_window": edges.window.held if edges.keeps_contributions else 0,
            "ahead": edges.window.early.size() + edges.set_aside.events.size(),
            "endings": edges.endings.events.size(),
            "strays_dropped": edges.set_aside.dropped,
            "repeated": self.repeats.run.repeated,
            "communities": editor.homes.count,
            "last_move": editor.move_log.last_seq,
            "version": editor.move_log.last_seq + editor.move_log.other_versions,
            "node_moves": editor.homes.moves,
            **editor.steps.tallies(),
            **(editor.hierarchy.tallies() if editor.hierarchy else {}),
        }

    def state(self):
        """A copy of all that later results depend on, as named arrays."""
        counts = self._counts()
        state = {
            "counts": np.array([tuple([counts[name] for name in COUNTS.names])], COUNTS),
            "fading": dump(&self.edges.fading, 1, FADING),
            **self.clock.state(),
            **self.rows.state(self.edges.now, horizon_of(self.edges).window),
        }
        for part in self._parts():
            state.update(part.state())
        return state | self.editor.profiler.state()

    def restore(self, state):
        """Fill a new engine from a state that has passed `check_state`."""
        cdef Editor editor = self.editor
        cdef TimedEdges edges = self.edges
        if state["counts"].dtype != COUNTS:
            raise ValueError("the saved counts have another layout")
        counts = dict(zip(COUNTS.names, state["counts"].item()))
        self.events_by_op = [counts[label] for label in OP_LABELS]
        self.late, edges.now = counts["late"], counts["clock"]
        edges.self_loop, edges.absent, edges.expired = counts["self_loop"], counts["absent"], counts["expired"]
        editor.revision, editor.event_calibrations = counts["revision"], counts["event"]
        editor.neighbourhood_calibrations = counts["neighbourhood"]
        load(&edges.fading, 1, FADING, state["fading"])
        self.clock.restore(state, edges.now)
        for part in (self.rows, *self._parts()):
            part.restore(state)
        editor.reporter.adopt_rosters(editor.revision, edges.now)
        editor.profiler.set_time(edges.now, edges.gain_at(edges.now))
        editor.profiler.restore(state)

    def _counts(self):
        cdef TimedEdges edges = self.edges
        return dict(
            zip(OP_LABELS, self.events_by_op), self_loop=edges.self_loop, absent=edges.absent, late=self.late,
            expired=edges.expired, revision=self.editor.revision, event=self.editor.event_calibrations,
            neighbourhood=self.editor.neighbourhood_calibrations, clock=edges.now,
        )

    def _parts(self):
        cdef Editor editor = self.editor
        parts = [self.graph, editor.stable, editor.homes, editor.steps, self.edges.window, editor.reporter]
        parts += [editor.move_log, self.edges.set_aside, self.edges.endings, self.repeats, self.inheritance]
        return [*parts, editor.hierarchy] if editor.hierarchy else parts
