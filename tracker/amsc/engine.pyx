"""Applies events one at a time, and takes each through AMSC's steps."""

from libc.float cimport DBL_MAX
from libc.math cimport isnan

from .containers cimport dequeue, dump, load
from .graph cimport find_edge, find_node, link_weight, name_of, same_name
from tracker.lifecycle.reporter cimport Moment
from .lookahead cimport NameList, Upcoming, prefetch_edge, prefetch_ends, read_names
from .stable_links cimport Common

import numpy as np

COUNTS = np.dtype(
    [
        (name, "<i8")
        for name in (
            "add", "reweight", "delete", "delete_node", "self_loop", "absent", "late", "expired",
            "revision", "neighbourhood", "event",
        )
    ]
    + [("clock", "<f8")]
)

cdef enum:  # as in tracker.events.Op
    ADD, REWEIGHT, DELETE, DELETE_NODE

cdef enum:
    # A change of community is reported once it has stood for a share of the window, or without a window
    # while a share of the edges changed. In a very small graph every event counts, so it is reported at once.
    WAITS_PER_WINDOW = 10
    WAITS_PER_GRAPH = 50
    LONGEST_WAIT = 20000
    SMALL_GRAPH = 200

cdef enum:
    STRIDE = 2  # events between one look ahead and the next
    RING = 4 * STRIDE

cdef double NO_CLOCK = -DBL_MAX


cdef inline double chance_volume(Graph graph) noexcept nogil:
    """The graph's volume, and up to twice that for a small, dense graph.

    Where one group is the whole graph, any cut through it is about as good as chance, and it would flap.
    """
    cdef double nodes = graph.node_table.count, edges = graph.edge_table.count
    cdef double density = 2 * edges / (nodes * (nodes - 1))
    return graph.volume.value * (1 + density * SMALL_GRAPH / (SMALL_GRAPH + edges))


cdef class Engine:
    def __cinit__(self, settings):
        self.graph = Graph(settings.weights)
        self.stable = StableLinks(self.graph)
        self.homes = Homes(self.graph)
        self.calibration = Calibration(self.graph, self.stable, self.homes)
        self.connectivity = Connectivity(self.graph, self.homes)
        self.release = Release(self.graph, self.stable, self.homes, settings.cohesion)
        self.windowed = settings.window is not None
        self.window = Window(settings.window or 0)
        self.reporter = Reporter(self.graph, self.homes, settings.min_size, self.windowed)
        self.counts.clock = NO_CLOCK

    def apply(self, batch):
        cdef const unsigned char[::1] op = batch.op
        cdef const int[::1] src = batch.src, dst = batch.dst
        cdef const double[::1] weight = batch.weight, ts = batch.ts
        cdef const int64_t[::1] offsets = batch.names.offsets
        cdef bytes data = batch.names.data
        cdef Py_ssize_t row, at, count = op.shape[0]
        cdef NameList names = NameList(data, len(data), &offsets[0], offsets.shape[0] - 1)
        cdef Upcoming[RING] ring
        cdef Upcoming* event
        if not count == src.shape[0] == dst.shape[0] == weight.shape[0] == ts.shape[0]:
            raise ValueError("the columns of a batch differ in length")
        with nogil:
            for row in range(count + 3 * STRIDE):
                if row < count:
                    read_names(&ring[row % RING], self.graph, &names, src[row], dst[row])
                if STRIDE <= row < count + STRIDE:
                    prefetch_ends(&ring[(row - STRIDE) % RING], self.stable, self.homes)
                if 2 * STRIDE <= row < count + 2 * STRIDE:
                    prefetch_edge(&ring[(row - 2 * STRIDE) % RING], self.stable, self.homes)
                at = row - 3 * STRIDE
                if at >= 0:
                    event = &ring[at % RING]
                    self.apply_event(op[at], event.src, event.dst, weight[at], ts[at])

    def apply_one(self, int op, bytes src, bytes dst, double weight, double ts):
        """Returns whether there are reports to take."""
        self.apply_event(op, name_of(self.graph, src, len(src), 0), name_of(self.graph, dst, len(dst), 0), weight, ts)
        return not self.reporter.reports.empty()

    cdef int apply_event(self, int op, Name src, Name dst, double weight, double ts) except -1 nogil:
        self.change_graph(op, src, dst, weight, ts)
        cdef Moment wait = Moment(0, DBL_MAX / 2)
        if self.windowed:  # a contribution is two revisions: it comes, and it leaves
            wait.revision = 2 * (<int64_t>self.window.heap.size() - SMALL_GRAPH) // WAITS_PER_WINDOW
            if self.counts.clock != NO_CLOCK:
                wait.clock = self.window.length / WAITS_PER_WINDOW
        else:
            wait.revision = (<int64_t>self.graph.edge_table.count - SMALL_GRAPH) // WAITS_PER_GRAPH
            wait.revision = min(wait.revision, <int64_t>LONGEST_WAIT)
        wait.revision = max(wait.revision, 0)
        return self.reporter.review(Moment(self.counts.revision, self.counts.clock), wait)

    cdef int change_graph(self, int op, Name src, Name dst, double weight, double ts) except -1 nogil:
        self.counts.add += op == ADD
        self.counts.reweight += op == REWEIGHT
        self.counts.delete_edge += op == DELETE
        self.counts.delete_node += op == DELETE_NODE
        if isnan(ts):
            ts = self.counts.clock
        elif ts > self.counts.clock:
            self.advance_clock(ts)
        elif self.windowed and self.counts.clock - ts >= self.window.length:
            self.counts.late += 1
            return 0

        cdef int first = find_node(self.graph, src), degree
        if op == DELETE_NODE:
            self.counts.absent += first < 0
            if first >= 0:
                for degree in range(self.graph.rows[first].degree, 0, -1):
                    self.delete_edge(self.graph.rows[first].links[degree - 1].edge)
            return 0
        if same_name(src, dst):
            self.counts.self_loop += 1
            return 0

        cdef int second = find_node(self.graph, dst)
        cdef int edge = find_edge(self.graph, first, second) if first >= 0 and second >= 0 else -1
        if op == DELETE or weight == 0:
            self.counts.absent += edge < 0
            return self.delete_edge(edge) if edge >= 0 else 0
        if edge < 0:
            first = first if first >= 0 else self.add_node(src)
            second = second if second >= 0 else self.add_node(dst)
            return self.add_edge(first, second, weight, ts)
        if self.windowed:
            if op == REWEIGHT:
                self.window.cancel(edge)
            weight = self.window.contribute(edge, weight, ts)
        elif op == ADD:
            weight += self.graph.edges[edge].weight
        return self.reweight(edge, weight)

    cdef int advance_clock(self, double ts) except -1 nogil:
        cdef double remaining = 0
        cdef int edge
        self.counts.clock = ts
        while self.windowed:
            edge = self.window.expire_one(ts, &remaining)
            if edge < 0:
                break
            self.counts.expired += 1
            if remaining > 0:
                self.reweight(edge, remaining)
            else:
                self.delete_edge(edge)
        return 0

    cdef int add_node(self, Name name) except -1 nogil:
        cdef int node = self.graph.add_node(name)
        self.stable.node_added(node)
        self.homes.node_added(node)
        self.reporter.rosters.node_added(node)
        return node

    cdef int add_edge(self, int first, int second, double weight, double ts) except -1 nogil:
        cdef int edge = self.graph.add_edge(first, second, weight)
        if self.windowed:
            self.window.contribute(edge, weight, ts)
        self.counts.revision += 1
        self.stable.edge_added(edge)
        return self.calibrate(first, second, 0, link_weight(self.graph, edge))

    cdef int reweight(self, int edge, double weight) except -1 nogil:
        cdef double old = link_weight(self.graph, edge)
        self.counts.revision += weight != self.graph.edges[edge].weight
        self.graph.reweight(edge, weight)
        cdef double new = link_weight(self.graph, edge)
        if new == old:
            return 0
        self.stable.weight_changed(edge, old)
        return self.calibrate(self.graph.edges[edge].first, self.graph.edges[edge].second, old, new)

    cdef int delete_edge(self, int edge) except -1 nogil:
        cdef int first = self.graph.edges[edge].first, second = self.graph.edges[edge].second
        cdef double old = link_weight(self.graph, edge)
        cdef Common common
        if self.windowed:
            self.window.cancel(edge)
        self.counts.revision += 1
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
            self.graph.remove_node(first)
        if self.graph.rows[second].degree == 0:
            self.graph.remove_node(second)
        return 0

    cdef int calibrate(self, int first, int second, double old, double new) except -1 nogil:
        """AMSC's steps, after the link between two nodes went from weight `old` to `new`."""
        self.counts.neighbourhood += 1
        self.counts.event += old == 0 or new == 0
        self.homes.edge_changed(first, old, new)
        self.homes.edge_changed(second, old, new)
        self.homes.chance_volume = chance_volume(self.graph)
        # 1. Calibrate the neighbourhood.
        self.stable.refresh_due(first, second)
        # 2. Offer each new basic community.
        self.calibration.offer_fresh_links()
        # 3. Settle the disturbed nodes.
        self.settle()
        # 4. Release worn communities. If that wore others, a pair could split off and rejoin for ever.
        self.homes.wearing = False
        cdef int community = dequeue(self.homes.worn)
        while community >= 0:
            if self.homes.is_worn(community):
                self.release.release(community)
                self.settle()
            community = dequeue(self.homes.worn)
        self.homes.wearing = True
        self.homes.name_new_communities()
        return 0

    cdef int settle(self) except -1 nogil:
        """Every move and every split raises modularity, so this ends."""
        self.calibration.settle_all()
        while not self.homes.loose_ends.empty():
            self.connectivity.split_disconnected()
            self.calibration.settle_all()
        return 0

    def tallies(self):
        """The running counts, by name."""
        cdef dict tallies = self.counts
        tallies["delete"] = tallies.pop("delete_edge")
        tallies.update(
            clock=None if self.counts.clock == NO_CLOCK else self.counts.clock,
            nodes=self.graph.node_table.count,
            edges=self.graph.edge_table.count,
            total_weight=self.graph.total_weight.value,
            communities=self.homes.count,
            node_moves=self.homes.moves,
            basic_community=self.calibration.accepted,
            release=self.release.releases,
            merge=self.release.merges,
            split=self.release.splits + self.connectivity.splits,
        )
        return tallies

    def state(self):
        """A copy of all that later results depend on, as named arrays."""
        steps = [
            self.calibration.accepted, self.release.releases, self.release.merges,
            self.release.splits + self.connectivity.splits,
        ]
        state = {"counts": dump(&self.counts, 1, COUNTS), "steps": np.array(steps, "<i8")}
        for part in (self.graph, self.stable, self.homes, self.window, self.reporter):
            state.update(part.state())
        return state

    def restore(self, state):
        """Fill a new engine from a state that has passed `check_state`."""
        load(&self.counts, 1, COUNTS, state["counts"])
        self.calibration.accepted, self.release.releases, self.release.merges, self.release.splits = (
            state["steps"].tolist()
        )
        for part in (self.graph, self.stable, self.homes, self.window, self.reporter):
            part.restore(state)
