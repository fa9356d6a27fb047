"""The weight of the edges in time: what an event adds or takes away, and what leaves, fades or ends as time passes."""

cimport cython
from libc.float cimport DBL_MAX
from libc.math cimport fabs, floor, isnan, ldexp
from libc.stdint cimport SIZE_MAX
from libcpp.vector cimport vector

from tracker.amsc.graph cimport gain_of, same_name
from tracker.constants cimport LONGEST_WAIT, MOST_SET_ASIDE, SMALL_GRAPH, STEP_SHARE, WAITS_PER_GRAPH, WAITS_PER_WINDOW
from tracker.events.event_columns cimport ADD, DELETE, DELETE_NODE, MERGE_NODE, REWEIGHT, SUBTRACT
from tracker.lifecycle.moment cimport Moment
from tracker.timing.fading cimport HALVINGS_PER_SWEEP, LONGEST_LEAP, doublings, gain_since
from tracker.timing.window cimport Renewal, is_void

from .editor cimport AT_EACH_EVENT
from .merging cimport Share, list_shares

from tracker.events.model import MIN_WEIGHT

cdef double NO_CLOCK = -DBL_MAX
cdef double LIGHTEST = MIN_WEIGHT
# A fraction this small that a subtraction leaves of a weight is rounding, as in 0.1 + 0.2 - 0.3.
cdef double ROUNDING = 1e-9


@cython.final
cdef class TimedEdges:
    def __cinit__(self, settings, Editor editor, Clock clock):
        self.editor, self.graph, self.clock, self.now = editor, editor.graph, clock, NO_CLOCK
        self.forgets = settings.retention is not None
        self.keeps_contributions = settings.window is not None
        self.half_life = settings.half_life or 0
        self.memory = settings.memory or 0
        self.window = Window(settings.retention or 0)
        self.set_aside, self.endings = Waitlist("set_aside", MOST_SET_ASIDE), Waitlist("endings", SIZE_MAX)

    cdef int change(self, int op, Name src, Name dst, double weight, double ts, double until) except -1 nogil:
        """Applies an event that is not late."""
        if op == MERGE_NODE or op == DELETE_NODE:
            self.editor.need_rows()
        if op == MERGE_NODE:
            return self.merge_node(src, dst)
        if op != ADD and not self.set_aside.events.empty():
            self.bring_back_touched(src, dst, op == DELETE_NODE)
        self.change_edge(op, src, dst, weight, ts)
        if not isnan(until) or (op != ADD and not self.endings.events.empty()):
            self.note_end(op, src, dst, weight, ts, until)
        return 0

    cdef int change_edge(self, int op, Name src, Name dst, double weight, double ts) except -1 nogil:
        if ts > self.now and self.window.early.empty():
            self.window.renewal = Renewal(self.now, self.gain_at(self.now))
        cdef int first = find_node(self.graph, src)
        if op == DELETE_NODE:
            self.absent += first < 0
            return self.delete_node(first)
        if same_name(src, dst):
            self.self_loop += 1
            return 0

        cdef int second = find_node(self.graph, dst)
        cdef int edge = find_edge(self.graph, first, second) if first >= 0 and second >= 0 else -1
        if op == SUBTRACT:
            self.absent += edge < 0
            return self.subtract_weight(edge, weight, ts) if edge >= 0 else 0
        if op == DELETE or weight == 0:
            self.absent += edge < 0
            return self.delete_edge(edge) if edge >= 0 else 0
        if edge >= 0:
            return self.add_weight(edge, weight, ts, op == REWEIGHT)
        first = first if first >= 0 else self.editor.add_node(src)
        second = second if second >= 0 else self.editor.add_node(dst)
        edge = self.editor.add_edge(first, second, weight, self.gain_at(ts))
        if self.forgets:
            self.window.contribute(edge, weight, gain_of(self.graph, edge), ts, self.now)
        return 0

    cdef int add_weight(self, int edge, double weight, double ts, bint replaces) except -1 nogil:
        cdef double own_gain = self.gain_at(ts), former_gain = 0 if replaces else gain_of(self.graph, edge)
        cdef double latest_gain = max(own_gain, former_gain)
        if self.keeps_contributions:
            if replaces:
                self.window.cancel(edge)
            weight = self.window.contribute(edge, weight, own_gain, ts, self.now) / latest_gain
            return self.editor.reweight(edge, max(weight, LIGHTEST), latest_gain)
        if self.half_life:
            if own_gain >= former_gain or ts > self.now:  # the edge leaves whole, when its latest event does
                if replaces or self.window.early.empty():
                    self.window.cancel(edge)
                self.window.contribute(edge, weight, own_gain, ts, self.now)
            weight = weight * (own_gain / latest_gain) + self.graph.edges[edge].weight * (former_gain / latest_gain)
        elif not replaces:
            weight += self.graph.edges[edge].weight
        return self.editor.reweight(edge, weight, latest_gain)

    cdef int subtract_weight(self, int edge, double weight, double ts) except -1 nogil:
        """In a window this is a negative contribution, which leaves together with an add of the same time."""
        cdef double gain = gain_of(self.graph, edge), own_gain = self.gain_at(ts), left = 0
        if self.keeps_contributions or (self.half_life and ts > self.now):
            left = self.window.contribute(edge, -weight, own_gain, ts, self.now) / gain
        if not self.keeps_contributions:
            left = self.graph.edges[edge].weight - weight * own_gain / gain
        return self.lighten(edge, left)

    cdef int lighten(self, int edge, double left) except -1 nogil:
        cdef bint is_rounding = left < ROUNDING * self.graph.edges[edge].weight and left != floor(left)
        if left < LIGHTEST or is_rounding:
            return self.delete_edge(edge)
        return self.editor.reweight(edge, left, gain_of(self.graph, edge))

    cdef int delete_edge(self, int edge) except -1 nogil:
        if self.forgets:
            self.window.cancel(edge)
        return self.editor.delete_edge(edge)

    cdef int delete_node(self, int node) except -1 nogil:
        cdef int degree
        for degree in range(self.graph.rows[node].degree if node >= 0 else 0, 0, -1):
            self.delete_edge(self.graph.rows[node].links[degree - 1].edge)
        return 0

    cdef int merge_node(self, Name src, Name dst) except -1 nogil:
        """The node with fewer edges is poured into the other, which then has the name `dst`."""
        cdef string former = string(src.text, src.size), name = string(dst.text, dst.size)
        cdef int node = find_node(self.graph, src), other = find_node(self.graph, dst)
        if former == name:
            self.absent += node < 0
            self.self_loop += node >= 0
            return 0
        self.endings.rename(former, name)
        self.absent += not self.set_aside.rename(former, name) and node < 0
        if node < 0:
            return 0
        if other >= 0 and self.graph.rows[node].degree <= self.graph.rows[other].degree:
            return self.pour(node, dst)
        if other >= 0:
            self.pour(other, src)
        node = find_node(self.graph, src)
        return self.editor.rename_node(node, dst) if node >= 0 else 0

    cdef int pour(self, int node, Name other) except -1 nogil:
        """All that the node still has comes again under the other name, each part at its own time."""
        cdef vector[Share] shares
        cdef Share share
        cdef string neighbour
        list_shares(self.graph, self.window, node, self.keeps_contributions, self.now, shares)
        for share in shares:
            neighbour = self.graph.names[share.neighbour]
            if not same_name(named(self.graph, neighbour), other):
                if share.has_gain:
                    share.weight /= self.gain_at(share.ts)
                self.change_edge(
                    ADD if share.weight > 0 else SUBTRACT, other, named(self.graph, neighbour), fabs(share.weight),
                    share.ts,
                )
        return self.delete_node(node)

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
            if ending.ts > self.now:
                self.advance(ending.ts)
            edge = edge_between(self.graph, named(self.graph, ending.src), named(self.graph, ending.dst))
            if edge >= 0 and not (self.forgets and self.now - ending.since >= self.window.length):
                self.subtract_weight(edge, ending.weight, ending.since)
            self.report()
        return self.advance(ts) if ts > self.now else 0

    cdef int advance(self, double ts) except -1 nogil:
        cdef double remaining = 0
        cdef int edge
        cdef Waiting event
        if self.half_life and not self.window.early.empty():
            self.fading.start += max(ts - self.now - LONGEST_LEAP * self.half_life, 0.0)
        self.now = ts
        if not self.window.early.empty():
            self.follow_early()
        while self.forgets:
            edge = self.window.expire_one(ts, &remaining)
            if edge < 0:
                break
            self.expired += 1
            remaining /= gain_of(self.graph, edge)
            if not self.window.accounts[edge].contributions:
                self.delete_edge(edge)
            elif self.keeps_contributions and self.window.accounts[edge].subtractions:
                self.lighten(edge, remaining)
            elif self.keeps_contributions:
                self.editor.reweight(edge, max(remaining, LIGHTEST), gain_of(self.graph, edge))
        if self.graph.edge_table.count == 0:
            self.fading = Fading(ts, 0)
            self.window.early.clear()
        elif self.half_life and doublings(&self.fading, self.half_life, ts) >= HALVINGS_PER_SWEEP:
            self.fading.halvings += HALVINGS_PER_SWEEP
            self.window.multiply_weights(ldexp(1, -HALVINGS_PER_SWEEP))
            self.editor.multiply_weights(ldexp(1, -HALVINGS_PER_SWEEP))
        self.editor.profiler.set_time(ts, self.gain_at(ts))
        while not self.set_aside.events.empty() and self.set_aside.take_due(ts + self.window.length, &event):
            self.bring_back(&event)
        return 0

    cdef int set_back(self, double ts) except -1 nogil:
        if self.window.early.empty():
            self.window.renewal.gain = self.gain_at(self.now)
        self.fading.start -= self.now - ts
        self.now = ts
        self.editor.profiler.set_time(ts, self.gain_at(ts))
        self.editor.profiler.set_back(ts)
        return self.window.set_back(ts)

    cdef int follow_early(self) except -1 nogil:
        """An event that is ahead of the clock neither gains nor fades. After a window it is set aside, if still far."""
        cdef double clock = self.now, length = self.window.length, gain
        cdef vector[Early] ahead
        cdef Early early
        cdef int is_subtraction
        while self.window.take_reached(clock, &early):
            gain = self.gain_at(early.ts) if clock - early.ts < length else self.window.renewal.gain
            self.window.schedule(&early, early.ts, gain)
            self.renew(&early, gain)
        if clock - self.window.renewal.clock < min(STEP_SHARE * length, self.half_life / 2 or DBL_MAX):
            return 0
        cdef bint sets_aside = self.clock.is_guarded and self.clock.is_stream_after(clock - length)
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
        return self.editor.reweight(edge, max(total / max(gain, former), LIGHTEST), max(gain, former))

    cdef int bring_back(self, const Waiting* event) except -1 nogil:
        cdef Name src = named(self.graph, event.src), dst = named(self.graph, event.dst)
        if self.now - event.ts >= self.window.length:
            return 0
        return self.change_edge(ADD, src, dst, event.weight, event.ts)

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
        return self.window.renewal.gain if ts > self.now else gain_since(&self.fading, self.half_life, ts)

    cdef int report(self) except -1 nogil:
        cdef Moment wait = Moment(0, DBL_MAX / 2)
        if self.editor.pace != AT_EACH_EVENT:
            return 0
        if self.forgets:  # a contribution is two revisions: it comes, and it leaves
            wait.revision = 2 * (self.window.held - SMALL_GRAPH) // WAITS_PER_WINDOW
            if self.now != NO_CLOCK:
                wait.clock = self.memory / WAITS_PER_WINDOW
        else:
            wait.revision = (<int64_t>self.graph.edge_table.count - SMALL_GRAPH) // WAITS_PER_GRAPH
            wait.revision = min(wait.revision, <int64_t>LONGEST_WAIT)
        wait.revision = max(wait.revision, 0)
        cdef bint is_warming_up = self.now != NO_CLOCK and self.now - self.fading.start < self.memory
        return self.editor.report(self.now, wait, is_warming_up or self.is_first_report)
