"""Applies events one at a time: keeps the clock, changes the graph, and has each change calibrated."""

from libc.float cimport DBL_MAX
from libc.math cimport NAN, fabs, floor, isnan, ldexp
from libc.stdint cimport SIZE_MAX, uint64_t
from libcpp.algorithm cimport sort
from libcpp.string cimport string
from libcpp.vector cimport vector

from tracker.amsc.containers cimport dump, load
from tracker.amsc.graph cimport Edge, find_edge, find_node, gain_of, link_weight, name_of, same_name, unscaled
from tracker.amsc.stable_links cimport Common
from tracker.amsc.weight_scale cimport AUTO
from tracker.constants cimport (
    EDGES_PER_CHANGE, LEAP_VOTES, LONGEST_WAIT, MOST_SET_ASIDE, REGROUPINGS, SLOTS_PER_CHANGE, SMALL_GRAPH,
    STEP_SHARE, WAITS_PER_GRAPH, WAITS_PER_WINDOW,
)
from tracker.lifecycle.moment cimport Moment

from .clock cimport RECENT_TIMES, guarded_clock, is_stream_in_window, majority_time, trust_clock
from .fading cimport HALVINGS_PER_SWEEP, LONGEST_LEAP, doublings, gain_since
from .lookahead cimport (
    NameList, Upcoming, prefetch_edge, prefetch_ends, prefetch_levels, prefetch_links, read_names,
)
from .merging cimport Share, list_shares
from .repeats cimport prefetch_id
from .window cimport Renewal, is_void

import numpy as np

from tracker.events.model import MIN_WEIGHT

STEP, VOTES = STEP_SHARE, LEAP_VOTES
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
FADING = np.dtype([("start", "<f8"), ("halvings", "<f8")])
GUARD = np.dtype(
    [("settled_clock", "<f8"), ("previous_clock", "<f8")]
    + [(name, "<i8") for name in ("seen", "late_run", "lead", "peak", "false_lead")]
)

cdef enum:  # as in tracker.events.Op
    ADD, REWEIGHT, DELETE, DELETE_NODE, SUBTRACT, MERGE_NODE

cdef enum:
    STRIDE = 2  # events between one look ahead and the next
    RING = 8 * STRIDE

cdef double NO_CLOCK = -DBL_MAX
cdef double LIGHTEST = MIN_WEIGHT
# A fraction this small that a subtraction leaves of a weight is rounding, as in 0.1 + 0.2 - 0.3.
cdef double ROUNDING = 1e-9


cdef inline bint is_ceiling_due(Graph graph) noexcept nogil:
    cdef size_t changes = graph.scale.changes
    return 0 < graph.edge_table.count <= EDGES_PER_CHANGE * changes and graph.edges.size() <= SLOTS_PER_CHANGE * changes


cdef inline Name named(Graph graph, const string& text) noexcept nogil:
    return name_of(graph, text.data(), text.size(), 0)


cdef inline int edge_between(Graph graph, Name src, Name dst) noexcept nogil:
    cdef int first = find_node(graph, src), second = find_node(graph, dst)
    return find_edge(graph, first, second) if first >= 0 and second >= 0 else -1


cdef class Engine:
    def __cinit__(self, settings):
        self.graph = Graph(settings.weights, settings.half_life is not None)
        self.stable = StableLinks(self.graph)
        self.homes = Homes(self.graph)
        self.steps = Steps(self.stable, self.homes, settings.cohesion)
        self.forgets = settings.retention is not None
        self.keeps_contributions = settings.window is not None
        self.half_life = settings.half_life or 0
        self.memory = settings.memory or 0
        self.window = Window(settings.retention or 0)
        self.set_aside, self.endings = Waitlist("set_aside", MOST_SET_ASIDE), Waitlist("endings", SIZE_MAX)
        self.repeats = Repeats(settings.retention or 0)
        self.reporter = Reporter(self.graph, self.homes, settings.min_size, self.forgets)
        self.move_log = MoveLog(self.graph, self.homes)
        self.hierarchy = Hierarchy(self.homes, settings.max_size) if settings.levels else None
        self.profiler = Profiler(self.homes, self.hierarchy, self.move_log, self.memory)
        self.counts.clock = NO_CLOCK

    def guard_clock(self):
        """From here on a time moves the clock only as far as others bear it out."""
        self.guards_clock = self.forgets
        if self.guard.votes.seen == 0 and self.counts.clock != NO_CLOCK:
            trust_clock(&self.guard, self.counts.clock)

    def catch_up(self, double ts):
        """At the end of an input: to that time, or after one in no order, step by step through its newest events."""
        cdef double length = self.window.length, before = self.counts.clock
        if ts > self.counts.clock:
            self.pass_time(ts)
        elif self.guard.votes.seen >= RECENT_TIMES and majority_time(&self.guard) <= self.counts.clock - length:
            while self.window.early.size() and self.window.early[0].ts <= self.counts.clock + STEP_SHARE * length:
                self.pass_time(self.window.early[0].ts)
        if self.counts.clock != before:
            trust_clock(&self.guard, self.counts.clock)
            self.report()

    def apply(self, batch):
        cdef const unsigned char[::1] op = batch.op
        cdef const int[::1] src = batch.src, dst = batch.dst
        cdef const double[::1] weight = batch.weight, ts = batch.ts
        cdef const double[::1] confirmed = batch.ts if batch.confirmed is None else batch.confirmed
        cdef const uint64_t[::1] ids = batch.ids, aliases = batch.aliases
        cdef bint has_ids = batch.ids is not None, has_aliases = batch.aliases is not None
        cdef const double[::1] until = batch.ts if batch.until is None else batch.until
        cdef bint looks_ahead = batch.confirmed is not None, has_ends = batch.until is not None
        cdef const int64_t[::1] offsets = batch.names.offsets
        cdef bytes data = batch.names.data
        cdef Py_ssize_t row, at, count = op.shape[0]
        cdef NameList names = NameList(data, len(data), &offsets[0], offsets.shape[0] - 1)
        cdef Upcoming[RING] ring
        cdef Upcoming* event
        if not count == src.shape[0] == dst.shape[0] == weight.shape[0] == ts.shape[0] == confirmed.shape[0]:
            raise ValueError("the columns of a batch differ in length")
        if until.shape[0] != count or (has_ids and ids.shape[0] != count) or (
            has_aliases and aliases.shape[0] != count
        ):
            raise ValueError("the columns of a batch differ in length")
        with nogil:
            for row in range(count + 4 * STRIDE):
                if row < count:
                    read_names(&ring[row % RING], self.graph, &names, src[row], dst[row])
                    if has_ids:
                        prefetch_id(self.repeats, ids[row])
                if STRIDE <= row < count + STRIDE:
                    prefetch_ends(&ring[(row - STRIDE) % RING], self.stable, self.homes)
                    if self.hierarchy is not None:
                        prefetch_levels(&ring[(row - STRIDE) % RING], self.hierarchy)
                if 2 * STRIDE <= row < count + 2 * STRIDE:
                    prefetch_edge(&ring[(row - 2 * STRIDE) % RING], self.stable, self.homes)
                if 3 * STRIDE <= row < count + 3 * STRIDE:
                    prefetch_links(&ring[(row - 3 * STRIDE) % RING], self.graph)
                at = row - 4 * STRIDE
                if at < 0:
                    continue
                event = &ring[at % RING]
                if has_ids and ids[at] and self.repeats.is_repeat(ids[at], self.counts.clock):
                    self.count(op[at])
                else:
                    if has_aliases and aliases[at]:
                        self.repeats.remember(aliases[at])
                    self.apply_event(
                        op[at], event.src, event.dst, weight[at], ts[at], confirmed[at] if looks_ahead else NAN,
                        until[at] if has_ends else NAN,
                    )

    def apply_one(self, int op, bytes src, bytes dst, double weight, double ts):
        """Returns whether there are reports to take."""
        cdef Name first = name_of(self.graph, src, len(src), 0), second = name_of(self.graph, dst, len(dst), 0)
        self.apply_event(op, first, second, weight, ts, NAN, NAN)
        return not self.reporter.reports.empty()

    cdef int apply_event(
        self, int op, Name src, Name dst, double weight, double ts, double confirmed, double until
    ) except -1 nogil:
        cdef bint is_of_node = op == DELETE_NODE or op == MERGE_NODE
        self.count(op)
        if isnan(ts):
            ts = self.counts.clock
        else:
            self.keep_time(ts, confirmed)
        if op != ADD and not self.set_aside.events.empty():
            self.bring_back_touched(src, dst, is_of_node)
        if not is_of_node and (
            until <= self.counts.clock or (self.forgets and self.counts.clock - ts >= self.window.length)
        ):
            self.counts.late += 1
        elif op == MERGE_NODE:
            self.merge_node(src, dst)
        else:
            self.change_graph(op, src, dst, weight, ts)
            if not isnan(until) or (op != ADD and not self.endings.events.empty()):
                self.note_end(op, src, dst, weight, ts, until)
        if self.graph.scale.kind == AUTO and is_ceiling_due(self.graph):
            self.move_ceiling()
        return self.report()

    cdef int note_end(self, int op, Name src, Name dst, double weight, double ts, double until) except -1 nogil:
        """After the event. Weight that has gone by other means is not taken back again."""
        cdef string first = string(src.text, src.size), second
        cdef Waiting ending
        if op != DELETE_NODE:
            second.assign(dst.text, dst.size)
        if op == SUBTRACT and edge_between(self.graph, src, dst) >= 0:
            return self.endings.cancel(first, second, until)
        while op != ADD and self.endings.take_touching(first, second, &ending):
            pass
        if (op == ADD or op == REWEIGHT) and not isnan(until) and weight and first != second:
            if not (self.keeps_contributions and until - ts >= self.window.length):
                self.endings.put(first, second, weight, until, ts)
        return 0

    cdef int pass_time(self, double ts) except -1 nogil:
        """The clock stops at each end on its way, so that the moves have that time."""
        cdef Waiting ending
        cdef int edge
        while not self.endings.events.empty() and self.endings.take_due(ts, &ending):
            if ending.ts > self.counts.clock:
                self.advance_clock(ending.ts)
            edge = edge_between(self.graph, named(self.graph, ending.src), named(self.graph, ending.dst))
            if edge >= 0 and not (self.forgets and self.counts.clock - ending.since >= self.window.length):
                self.subtract_weight(edge, ending.weight, ending.since)
            self.report()
        return self.advance_clock(ts) if ts > self.counts.clock else 0

    cdef int merge_node(self, Name src, Name dst) except -1 nogil:
        """All that `src` still has comes again under the other name, each part at its own time."""
        cdef string former = string(src.text, src.size), name = string(dst.text, dst.size), other
        cdef int node = find_node(self.graph, src)
        cdef vector[Share] shares
        cdef Share share
        cdef Waiting ending
        if node < 0 or former == name:
            self.counts.absent += node < 0
            self.counts.self_loop += node >= 0
            return 0
        list_shares(self.graph, self.window, node, self.keeps_contributions, shares)
        for share in shares:
            other = self.graph.names[share.neighbour]
            if other != name:
                if share.has_gain:
                    share.weight /= self.gain_at(share.ts)
                self.change_graph(
                    ADD if share.weight > 0 else SUBTRACT, dst, named(self.graph, other), fabs(share.weight), share.ts
                )
        while self.endings.take_touching(former, string(), &ending):
            other = ending.dst if ending.src == former else ending.src
            if other != name:
                self.endings.put(name, other, ending.weight, ending.ts, ending.since)
        return self.delete_node(node)

    cdef int report(self) except -1 nogil:
        cdef Moment wait = Moment(0, DBL_MAX / 2)
        if self.forgets:  # a contribution is two revisions: it comes, and it leaves
            wait.revision = 2 * (self.window.held - SMALL_GRAPH) // WAITS_PER_WINDOW
            if self.counts.clock != NO_CLOCK:
                wait.clock = self.memory / WAITS_PER_WINDOW
        else:
            wait.revision = (<int64_t>self.graph.edge_table.count - SMALL_GRAPH) // WAITS_PER_GRAPH
            wait.revision = min(wait.revision, <int64_t>LONGEST_WAIT)
        wait.revision = max(wait.revision, 0)
        cdef bint is_warming_up = self.counts.clock != NO_CLOCK and self.counts.clock - self.fading.start < self.memory
        self.reporter.review(Moment(self.counts.revision, self.counts.clock), wait, is_warming_up)
        if self.hierarchy is not None:
            self.hierarchy.close_event()
        return self.close_event()

    cdef int close_event(self) except -1 nogil:
        self.profiler.follow_nodes()
        if not self.homes.touched.empty():
            self.move_log.close_event(self.counts.clock)
        return self.profiler.close_event()

    cdef inline void count(self, int op) noexcept nogil:
        self.counts.add += op == ADD
        self.counts.reweight += op == REWEIGHT
        self.counts.delete_edge += op == DELETE
        self.counts.delete_node += op == DELETE_NODE
        self.counts.subtract += op == SUBTRACT
        self.counts.merge_node += op == MERGE_NODE

    cdef inline int keep_time(self, double ts, double confirmed) except -1 nogil:
        if self.guards_clock:
            ts = guarded_clock(&self.guard, self.counts.clock, ts, confirmed, self.window.length)
            if ts < self.counts.clock:
                self.set_clock_back(ts)
        else:
            self.guard.votes.seen = 0
        return self.pass_time(ts) if ts > self.counts.clock else 0

    cdef int change_graph(self, int op, Name src, Name dst, double weight, double ts) except -1 nogil:
        if ts > self.counts.clock and self.window.early.empty():
            self.window.renewal = Renewal(self.counts.clock, self.gain_at(self.counts.clock))
        cdef int first = find_node(self.graph, src)
        if op == DELETE_NODE:
            self.counts.absent += first < 0
            return self.delete_node(first)
        if same_name(src, dst):
            self.counts.self_loop += 1
            return 0

        cdef int second = find_node(self.graph, dst)
        cdef int edge = find_edge(self.graph, first, second) if first >= 0 and second >= 0 else -1
        if op == SUBTRACT:
            self.counts.absent += edge < 0
            return self.subtract_weight(edge, weight, ts) if edge >= 0 else 0
        if op == DELETE or weight == 0:
            self.counts.absent += edge < 0
            return self.delete_edge(edge) if edge >= 0 else 0
        if edge < 0:
            first = first if first >= 0 else self.add_node(src)
            second = second if second >= 0 else self.add_node(dst)
            return self.add_edge(first, second, weight, ts)
        return self.add_weight(edge, weight, ts, op == REWEIGHT)

    cdef int add_weight(self, int edge, double weight, double ts, bint replaces) except -1 nogil:
        cdef double own_gain = self.gain_at(ts), former_gain = 0 if replaces else gain_of(self.graph, edge)
        cdef double latest_gain = max(own_gain, former_gain)
        if self.keeps_contributions:
            if replaces:
                self.window.cancel(edge)
            weight = self.window.contribute(edge, weight, own_gain, ts, self.counts.clock) / latest_gain
            return self.reweight(edge, max(weight, LIGHTEST), latest_gain)
        if self.half_life:
            if own_gain >= former_gain or ts > self.counts.clock:  # the edge leaves whole, when its latest event does
                if replaces or self.window.early.empty():
                    self.window.cancel(edge)
                self.window.contribute(edge, weight, own_gain, ts, self.counts.clock)
            weight = weight * (own_gain / latest_gain) + self.graph.edges[edge].weight * (former_gain / latest_gain)
        elif not replaces:
            weight += self.graph.edges[edge].weight
        return self.reweight(edge, weight, latest_gain)

    cdef int subtract_weight(self, int edge, double weight, double ts) except -1 nogil:
        """In a window this is a negative contribution, which leaves together with an add of the same time."""
        cdef double gain = gain_of(self.graph, edge), own_gain = self.gain_at(ts), left = 0
        if self.keeps_contributions or (self.half_life and ts > self.counts.clock):
            left = self.window.contribute(edge, -weight, own_gain, ts, self.counts.clock) / gain
        if not self.keeps_contributions:
            left = self.graph.edges[edge].weight - weight * own_gain / gain
        return self.lighten(edge, left)

    cdef int lighten(self, int edge, double left) except -1 nogil:
        cdef bint is_rounding = left < ROUNDING * self.graph.edges[edge].weight and left != floor(left)
        if left < LIGHTEST or is_rounding:
            return self.delete_edge(edge)
        return self.reweight(edge, left, gain_of(self.graph, edge))

    cdef int advance_clock(self, double ts) except -1 nogil:
        cdef double remaining = 0
        cdef int edge
        cdef Waiting event
        if self.half_life and not self.window.early.empty():
            self.fading.start += max(ts - self.counts.clock - LONGEST_LEAP * self.half_life, 0.0)
        self.counts.clock = ts
        if not self.window.early.empty():
            self.follow_early()
        while self.forgets:
            edge = self.window.expire_one(ts, &remaining)
            if edge < 0:
                break
            self.counts.expired += 1
            remaining /= gain_of(self.graph, edge)
            if not self.window.accounts[edge].contributions:
                self.delete_edge(edge)
            elif self.keeps_contributions and self.window.accounts[edge].subtractions:
                self.lighten(edge, remaining)
            elif self.keeps_contributions:
                self.reweight(edge, max(remaining, LIGHTEST), gain_of(self.graph, edge))
        if self.graph.edge_table.count == 0:
            self.fading = Fading(ts, 0)
            self.window.early.clear()
        elif self.half_life and doublings(&self.fading, self.half_life, ts) >= HALVINGS_PER_SWEEP:
            self.halve_weights()
        self.profiler.set_time(ts, self.gain_at(ts))
        while not self.set_aside.events.empty() and self.set_aside.take_due(ts + self.window.length, &event):
            self.bring_back(&event)
        return 0

    cdef int set_clock_back(self, double ts) except -1 nogil:
        if self.window.early.empty():
            self.window.renewal.gain = self.gain_at(self.counts.clock)
        self.fading.start -= self.counts.clock - ts
        self.counts.clock = ts
        self.profiler.set_time(ts, self.gain_at(ts))
        return self.window.set_back(ts)

    cdef int follow_early(self) except -1 nogil:
        """An event that is ahead of the clock neither gains nor fades. After a window it is set aside, if still far."""
        cdef double clock = self.counts.clock, length = self.window.length, gain
        cdef vector[Early] ahead
        cdef Early early
        cdef int is_subtraction
        while self.window.take_reached(clock, &early):
            gain = self.gain_at(early.ts) if clock - early.ts < length else self.window.renewal.gain
            self.window.schedule(&early, early.ts, gain)
            self.renew(&early, gain)
        if clock - self.window.renewal.clock < min(STEP_SHARE * length, self.half_life / 2 or DBL_MAX):
            return 0
        cdef bint sets_aside = self.guards_clock and is_stream_in_window(&self.guard, clock - length)
        gain = self.gain_at(clock)
        self.window.take_all_early(ahead)
        for is_subtraction in range(2):
            for early in ahead:
                if (early.weight < 0) == is_subtraction and not is_void(self.window, early.edge, early.serial):
                    self.renew(&early, gain)
        self.window.renewal = Renewal(clock, gain)
        for early in ahead:
            if is_void(self.window, early.edge, early.serial):
                continue
            if not sets_aside or self.window.accounts[early.edge].subtractions or (
                min(clock - early.clock, early.ts - clock) <= length
            ):
                self.window.keep_early(&early)
                continue
            self.window.schedule(&early, clock - 2 * length, gain)
            self.set_aside.put(
                self.graph.names[self.graph.edges[early.edge].first],
                self.graph.names[self.graph.edges[early.edge].second], early.weight, early.ts, 0,
            )
        return 0

    cdef int renew(self, const Early* early, double gain) except -1 nogil:
        cdef int edge = <int>early.edge
        cdef double more = early.weight * (gain - self.window.renewal.gain), former = gain_of(self.graph, edge)
        if more == 0:
            return 0
        cdef double total = self.window.adjust(edge, more)
        if not self.keeps_contributions:
            total = self.graph.edges[edge].weight * former + more
        if early.weight < 0:
            return self.lighten(edge, total / former)
        return self.reweight(edge, max(total / max(gain, former), LIGHTEST), max(gain, former))

    cdef int bring_back(self, const Waiting* event) except -1 nogil:
        cdef Name src = named(self.graph, event.src), dst = named(self.graph, event.dst)
        if self.counts.clock - event.ts >= self.window.length:
            return 0
        return self.change_graph(ADD, src, dst, event.weight, event.ts)

    cdef int bring_back_touched(self, Name node, Name other, bint is_whole_node) except -1 nogil:
        """So that what takes weight away finds it."""
        cdef string first = string(node.text, node.size), second
        cdef Waiting event
        if not is_whole_node:
            second.assign(other.text, other.size)
        while self.set_aside.take_touching(first, second, &event):
            self.bring_back(&event)
        return 0

    cdef double gain_at(self, double ts) noexcept nogil:
        if not self.half_life or ts == NO_CLOCK:
            return 1
        return self.window.renewal.gain if ts > self.counts.clock else gain_since(&self.fading, self.half_life, ts)

    cdef double shown_factor(self) noexcept nogil:
        """Takes the unit and the present gain out of a link's weight."""
        return self.graph.scale.scaled_unit() / self.gain_at(self.counts.clock)

    cdef void halve_weights(self) noexcept nogil:
        cdef double factor = ldexp(1, -HALVINGS_PER_SWEEP)
        self.fading.halvings += HALVINGS_PER_SWEEP
        self.graph.multiply_weights(factor)
        self.window.multiply_weights(factor)
        self.stable.multiply_weights(factor)
        self.homes.multiply_weights(factor)
        self.profiler.multiply_weights(factor)
        if self.hierarchy is not None:
            self.hierarchy.multiply_weights(factor)

    cdef int move_ceiling(self) except -1 nogil:
        cdef double affected_from = self.graph.scale.move_ceiling(self.graph.edge_table.count)
        cdef vector[int64_t] affected
        cdef int64_t ends
        cdef Edge record
        cdef int edge
        if affected_from > DBL_MAX:
            return 0
        for record in self.graph.edges:
            if record.weight >= affected_from:
                affected.push_back(<int64_t>record.first << 32 | record.second)
        sort(affected.begin(), affected.end())  # the order of the slots is not the same after a restore
        for ends in affected:
            edge = find_edge(self.graph, ends >> 32, ends & 0x7FFFFFFF)
            self.reweight(edge, self.graph.edges[edge].weight, gain_of(self.graph, edge))
        return 0

    cdef int add_node(self, Name name) except -1 nogil:
        cdef int node = self.graph.add_node(name)
        self.stable.node_added(node)
        self.homes.node_added(node)
        self.reporter.node_added(node)
        self.move_log.node_added(node)
        self.profiler.node_added(node)
        return node

    cdef int remove_node(self, int node) except -1 nogil:
        self.move_log.node_leaving(node)
        if self.hierarchy is not None:
            self.hierarchy.node_leaving(node)
        self.profiler.node_leaving(node)
        return self.graph.remove_node(node)

    cdef int add_edge(self, int first, int second, double weight, double ts) except -1 nogil:
        cdef int edge = self.graph.add_edge(first, second, weight, self.gain_at(ts))
        if self.forgets:
            self.window.contribute(edge, weight, gain_of(self.graph, edge), ts, self.counts.clock)
        self.counts.revision += 1
        self.stable.edge_added(edge)
        if self.profiler.keeps_sums:
            self.profiler.edge_changed(first, second, 0, link_weight(self.graph, edge), 0, unscaled(self.graph, edge))
        return self.calibrate(first, second, 0, link_weight(self.graph, edge))

    cdef int reweight(self, int edge, double weight, double gain) except -1 nogil:
        cdef int first = self.graph.edges[edge].first, second = self.graph.edges[edge].second
        cdef double old = link_weight(self.graph, edge), unscaled_old = unscaled(self.graph, edge)
        self.counts.revision += weight != self.graph.edges[edge].weight or gain != gain_of(self.graph, edge)
        self.graph.reweight(edge, weight, gain)
        cdef double new = link_weight(self.graph, edge)
        if self.profiler.keeps_sums:
            self.profiler.edge_changed(first, second, old, new, unscaled_old, weight * gain)
        if new == old:
            return 0
        self.stable.weight_changed(edge, old)
        return self.calibrate(first, second, old, new)

    cdef int delete_node(self, int node) except -1 nogil:
        cdef int degree
        for degree in range(self.graph.rows[node].degree if node >= 0 else 0, 0, -1):
            self.delete_edge(self.graph.rows[node].links[degree - 1].edge)
        return 0

    cdef int delete_edge(self, int edge) except -1 nogil:
        cdef int first = self.graph.edges[edge].first, second = self.graph.edges[edge].second
        cdef double old = link_weight(self.graph, edge)
        cdef Common common
        if self.forgets:
            self.window.cancel(edge)
        self.counts.revision += 1
        if self.profiler.keeps_sums:
            self.profiler.edge_changed(first, second, old, 0, unscaled(self.graph, edge), 0)
        self.stable.edge_leaving(edge)
        self.graph.remove_edge(edge)
        cdef int home = self.homes.home[first]
        cdef bint may_be_bridge = (
            home == self.homes.home[second] and self.graph.rows[first].degree and self.graph.rows[second].degree
        )
        for common in self.stable.common:
            may_be_bridge &= self.homes.home[common.node] != home
        if may_be_bridge:
            self.homes.loose_ends.push_back(first)
            self.homes.loose_ends.push_back(second)
        self.calibrate(first, second, old, 0)
        if self.graph.rows[first].degree == 0:
            self.remove_node(first)
        if self.graph.rows[second].degree == 0:
            self.remove_node(second)
        return 0

    cdef inline int calibrate(self, int first, int second, double old, double new) except -1 nogil:
        self.counts.neighbourhood += 1
        self.counts.event += old == 0 or new == 0
        if self.hierarchy is not None:
            self.hierarchy.edge_changed(first, second, old, new)
        return self.steps.calibrate(first, second, old, new)

    def forget(self, bytes name):
        """As `delete_node`, without counting as an event."""
        cdef Name node = name_of(self.graph, name, len(name), 0)
        self.bring_back_touched(node, node, True)
        self.note_end(DELETE_NODE, node, node, 0, 0, NAN)
        self.delete_node(find_node(self.graph, node))
        self.report()

    def adapt(self, bint regroups):
        """Bring a restored state in line with settings other than it was saved with."""
        cdef int community, _round
        if self.graph.edge_table.count:
            self.stable.refresh_stale()
            self.stable.fresh.clear()
            if self.graph.scale.kind == AUTO:
                self.move_ceiling()
        if self.counts.clock != NO_CLOCK:
            self.advance_clock(self.counts.clock)
        for _round in range(REGROUPINGS * regroups):
            self.steps.release_all()
        for community in range(<int>self.homes.communities.size()):
            self.homes.ask_for_review(community, self.homes.members[community].size)
        self.counts.revision += 1
        self.report()

    def regroup_levels(self):
        if self.hierarchy is not None:
            self.hierarchy.rebuild()
            self.close_event()

    def judge(self):
        """For a change of the watch list."""
        self.close_event()

    def tallies(self):
        """The running counts, by name."""
        cdef dict tallies = self.counts
        tallies["delete"] = tallies.pop("delete_edge")
        tallies.update(
            clock=None if self.counts.clock == NO_CLOCK else self.counts.clock,
            nodes=self.graph.node_table.count,
            edges=self.graph.edge_table.count,
            total_weight=self.graph.total_weight.value / self.gain_at(self.counts.clock),
            events_in_window=self.window.held if self.keeps_contributions else 0,
            ahead=self.window.early.size() + self.set_aside.events.size(),
            endings=self.endings.events.size(),
            strays_dropped=self.set_aside.dropped,
            repeated=self.repeats.run.repeated,
            communities=self.homes.count,
            last_move=self.move_log.last_seq,
            version=self.move_log.last_seq + self.move_log.other_versions,
            node_moves=self.homes.moves,
            **self.steps.tallies(),
            **(self.hierarchy.tallies() if self.hierarchy else {}),
        )
        return tallies

    def state(self):
        """A copy of all that later results depend on, as named arrays."""
        state = {"counts": dump(&self.counts, 1, COUNTS), "fading": dump(&self.fading, 1, FADING)}
        state["votes"] = dump(&self.guard.votes, 1, GUARD)
        state["recent_times"] = dump(self.guard.recent, RECENT_TIMES, np.dtype("<f8"))
        for part in self._parts():
            state.update(part.state())
        return state | self.profiler.state()

    def restore(self, state):
        """Fill a new engine from a state that has passed `check_state`."""
        load(&self.counts, 1, COUNTS, state["counts"])
        load(&self.fading, 1, FADING, state["fading"])
        load(&self.guard.votes, 1, GUARD, state["votes"])
        load(self.guard.recent, RECENT_TIMES, np.dtype("<f8"), state["recent_times"])
        for part in self._parts():
            part.restore(state)
        self.reporter.adopt_rosters(self.counts.revision, self.counts.clock)
        self.profiler.set_time(self.counts.clock, self.gain_at(self.counts.clock))
        self.profiler.restore(state)

    def _parts(self):
        parts = [self.graph, self.stable, self.homes, self.steps, self.window, self.reporter, self.move_log]
        parts += [self.set_aside, self.endings, self.repeats]
        return [*parts, self.hierarchy] if self.hierarchy else parts
