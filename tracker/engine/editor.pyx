"""Changes the graph, has each change calibrated, and tells all that follow the communities. It knows no time."""

cimport cython
from libc.float cimport DBL_MAX
from libcpp.algorithm cimport sort
from libcpp.vector cimport vector

from tracker.amsc.graph cimport Edge, find_edge, gain_of, link_weight, unscaled
from tracker.amsc.optimiser cimport Optimiser
from tracker.amsc.ordering cimport index_edges, link_rows, put_in_order
from tracker.amsc.stable_links cimport Common
from tracker.amsc.weight_scale cimport AUTO
from tracker.amsc.whole_graph cimport group_all
from tracker.constants cimport EDGES_PER_CHANGE, REGROUPINGS, SLOTS_PER_CHANGE


@cython.final
cdef class Editor:
    def __cinit__(self, settings):
        self.graph = Graph(settings.weights, settings.half_life is not None)
        self.stable = StableLinks(self.graph)
        self.homes = Homes(self.graph)
        self.steps = Steps(self.stable, self.homes, settings.cohesion)
        self.reporter = Reporter(self.graph, self.homes, settings.min_size, settings.retention is not None)
        self.move_log = MoveLog(self.graph, self.homes)
        self.hierarchy = Hierarchy(self.homes, settings.max_size) if settings.levels else None
        self.profiler = Profiler(self.homes, self.hierarchy, self.move_log, settings.memory or 0)
        self.cohesion = settings.cohesion

    def begin_batch(self):
        self.graph.is_bare = self.graph.edge_table.count == 0
        self.pace = AFTER_THE_LOAD if self.graph.is_bare else AFTER_THE_BATCH

    def end_batch(self, uint64_t seed, GivenGroups given):
        """A report is then due."""
        pace, self.pace = self.pace, AT_EACH_EVENT
        if pace == AFTER_THE_LOAD:
            self.end_load(seed, given)
        elif self.homes.communities.size():
            with nogil:
                self.steps.catch_up()

    cdef int end_load(self, uint64_t seed, GivenGroups given) except -1:
        cdef Optimiser optimiser = Optimiser()
        cdef vector[int] labels
        cdef int node, count
        self.profiler.scatter.is_kept = False
        with nogil:
            put_in_order(self.graph, seed, self.homes.home.size())
            link_rows(self.graph)
        if given is not None:
            given.find(
                self.graph, optimiser,
                self.hierarchy.circles.partition.last_id if given.are_circles else self.homes.last_id,
            )
        with nogil:
            count = group_all(self.graph, optimiser, self.cohesion, given, labels)
            index_edges(self.graph)  # only now, so that it takes no memory beside the optimiser
            for node in range(<int>labels.size()):
                self.stable.node_added(node)
                self.reporter.node_added(node)
                self.profiler.node_added(node)
            self.stable.take_in_graph()
            if count:
                self.steps.begin_with(labels, count, given)
            if count and self.hierarchy is not None:
                self.hierarchy.build(given)
        return 0

    cdef int need_rows(self) except -1 nogil:
        return link_rows(self.graph) if self.graph.is_bare else 0

    cdef int add_node(self, Name name) except -1 nogil:
        cdef int node = self.graph.add_node(name)
        if self.pace == AFTER_THE_LOAD:
            return node
        self.stable.node_added(node)
        self.homes.node_added(node)
        self.reporter.node_added(node)
        self.move_log.node_added(node)
        self.profiler.node_added(node)
        return node

    cdef int rename_node(self, int node, Name name) except -1 nogil:
        """To a name that is free. The node keeps its groups, while readers see one node leave and another come."""
        if self.pace == AFTER_THE_LOAD:
            return self.graph.rename_node(node, name)
        self.homes.mark_touched(node)
        self.move_log.node_leaving(node)
        self.profiler.count_name(node, -1)
        self.graph.rename_node(node, name)
        self.homes.id_before[node] = 0
        self.reporter.identities.node_added(node)
        self.move_log.node_added(node)
        self.profiler.node_added(node)
        self.revision += 1
        return self.profiler.count_name(node, 1)

    cdef int remove_node(self, int node) except -1 nogil:
        if self.pace == AFTER_THE_LOAD:
            return self.graph.remove_node(node)
        self.move_log.node_leaving(node)
        if self.hierarchy is not None:
            self.hierarchy.node_leaving(node)
        self.profiler.node_leaving(node)
        return self.graph.remove_node(node)

    cdef int add_edge(self, int first, int second, double weight, double gain) except -1 nogil:
        cdef int edge = self.graph.add_edge(first, second, weight, gain)
        self.revision += 1
        if self.pace == AFTER_THE_LOAD:
            return edge
        self.stable.edge_added(edge)
        if self.profiler.keeps_sums:
            self.profiler.edge_changed(first, second, 0, link_weight(self.graph, edge), 0, unscaled(self.graph, edge))
        self.calibrate(first, second, 0, link_weight(self.graph, edge))
        return edge

    cdef int reweight(self, int edge, double weight, double gain) except -1 nogil:
        cdef int first = self.graph.edges[edge].first, second = self.graph.edges[edge].second
        self.revision += weight != self.graph.edges[edge].weight or gain != gain_of(self.graph, edge)
        if self.pace == AFTER_THE_LOAD:
            self.graph.reweight(edge, weight, gain)
            return 0
        cdef double old = link_weight(self.graph, edge), unscaled_old = unscaled(self.graph, edge)
        self.graph.reweight(edge, weight, gain)
        cdef double new = link_weight(self.graph, edge)
        if self.profiler.keeps_sums:
            self.profiler.edge_changed(first, second, old, new, unscaled_old, weight * gain)
        if new == old:
            return 0
        self.stable.weight_changed(edge, old)
        return self.calibrate(first, second, old, new)

    cdef int delete_edge(self, int edge) except -1 nogil:
        cdef int first = self.graph.edges[edge].first, second = self.graph.edges[edge].second
        self.revision += 1
        if self.pace == AFTER_THE_LOAD:
            self.graph.remove_edge(edge)
        else:
            self.unlink(edge, first, second)
        if self.graph.rows[first].degree == 0:
            self.remove_node(first)
        if self.graph.rows[second].degree == 0:
            self.remove_node(second)
        return 0

    cdef inline int unlink(self, int edge, int first, int second) except -1 nogil:
        cdef double old = link_weight(self.graph, edge), unscaled_old = unscaled(self.graph, edge)
        cdef int home = self.homes.home[first]
        cdef bint may_be_bridge = home == self.homes.home[second]
        cdef Common common
        self.stable.edge_leaving(edge)
        self.graph.remove_edge(edge)
        if self.profiler.keeps_sums:
            self.profiler.edge_changed(first, second, old, 0, unscaled_old, 0)
        if self.pace == AT_EACH_EVENT:  # in a batch, the other way round may have gone too
            may_be_bridge &= self.graph.rows[first].degree > 0 and self.graph.rows[second].degree > 0
            for common in self.stable.common:
                may_be_bridge &= self.homes.home[common.node] != home
        if may_be_bridge:
            self.homes.loose_ends.push_back(first)
            self.homes.loose_ends.push_back(second)
        return self.calibrate(first, second, old, 0)

    cdef inline int calibrate(self, int first, int second, double old, double new) except -1 nogil:
        self.neighbourhood_calibrations += 1
        self.event_calibrations += old == 0 or new == 0
        if self.hierarchy is not None:
            self.hierarchy.edge_changed(first, second, old, new)
        if self.pace == AFTER_THE_BATCH:
            return self.homes.edge_changed(first, second, old, new)
        return self.steps.calibrate(first, second, old, new)

    cdef void multiply_weights(self, double factor) noexcept nogil:
        self.graph.multiply_weights(factor)
        self.stable.multiply_weights(factor)
        self.homes.multiply_weights(factor)
        self.profiler.multiply_weights(factor)
        if self.hierarchy is not None:
            self.hierarchy.multiply_weights(factor)

    cdef int follow_ceiling(self) except -1 nogil:
        cdef size_t changes = self.graph.scale.changes
        if self.pace == AFTER_THE_LOAD:
            return 0
        if self.graph.scale.kind == AUTO and 0 < self.graph.edge_table.count <= EDGES_PER_CHANGE * changes:
            if self.graph.edges.size() <= SLOTS_PER_CHANGE * changes:
                self.move_ceiling()
        return 0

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

    cdef int report(self, double clock, Moment wait, bint is_warming_up) except -1 nogil:
        self.reporter.review(Moment(self.revision, clock), wait, is_warming_up)
        if self.hierarchy is not None:
            self.hierarchy.close_event()
        return self.close_event(clock)

    cdef int close_event(self, double clock) except -1 nogil:
        self.profiler.follow_nodes()
        if not self.homes.touched.empty():
            self.move_log.close_event(clock)
        return self.profiler.close_event()

    def refresh(self):
        """Under another weight scale."""
        if self.graph.edge_table.count:
            self.stable.refresh_stale()
            self.stable.fresh.clear()
            if self.graph.scale.kind == AUTO:
                self.move_ceiling()

    def review_all(self, bint regroups):
        cdef int community, _round
        for _round in range(REGROUPINGS * regroups):
            self.steps.release_all()
        for community in range(<int>self.homes.communities.size()):
            self.homes.ask_for_review(community, self.homes.members[community].size)
        self.revision += 1
