"""Neighbourhood calibration: tendencies, core links and quasi-stable links, kept current.

Two savings bound the work of an event. A node of high degree is refreshed only once in so many changes, and
an edge between two well-linked nodes, or deep inside a very dense group, is left out of the triangle counts.
`refresh_all` makes up for both; a read calls it on a copy.
"""

cimport cython

from tracker.constants cimport MAX_COUNTED_COMMON, MAX_COUNTED_DEGREE, REFRESH_FREE_LINKS, REFRESH_LINKS_PER_CHANGE

from .containers cimport dequeue, dump, enqueue, likely_slot, load, prefetch
from .graph cimport (
    edge_tag, find_edge, link_weight, may_be_linked, prefetch_probe, prefetch_row, prefetch_sign, strength,
)

import numpy as np

NEIGHBOURHOOD = np.dtype(
    [("threshold", "<f8"), ("core_links", "<i4"), ("quasi_stable", "<i4"), ("unseen_changes", "<i8")]
)
CLOSURE = np.dtype([("triangles", "<i4"), ("cliques", "<i4")])

cdef enum:
    UNCOUNTED = -1
    # Reading this many links of a row costs about as much as one look into the table of edges.
    SCANNED_PER_PROBE = 12
    MAX_MARKED = 255


cdef inline bint is_due(StableLinks stable, int node) noexcept nogil:
    cdef int64_t changes = stable.nodes[node].unseen_changes
    return changes > 0 and REFRESH_FREE_LINKS + changes * REFRESH_LINKS_PER_CHANGE >= stable.graph.rows[node].degree


cdef inline void prefetch_edge(StableLinks stable, int first, int second) noexcept nogil:
    cdef int edge = max(likely_slot(stable.graph.edge_table, edge_tag(stable.graph, first, second)), 0)
    prefetch(stable.graph.edges.data() + edge)
    prefetch(stable.edges.data() + edge)


@cython.final
cdef class StableLinks:
    def __cinit__(self, Graph graph):
        self.graph = graph
        self.due = Worklist()

    cdef int node_added(self, int node) except -1 nogil:
        if node == <int>self.nodes.size():
            self.nodes.resize(node + 1)
            self.due.reserve(node + 1)
        self.nodes[node] = Neighbourhood(0, 0, -1, 0)
        return 0

    cdef int edge_added(self, int edge) except -1 nogil:
        cdef int first = self.graph.edges[edge].first, second = self.graph.edges[edge].second
        if edge == <int>self.edges.size():
            self.edges.resize(edge + 1)
        self.edges[edge] = Closure(UNCOUNTED, 0)
        self.touch(first)
        self.touch(second)
        if min(self.graph.rows[first].degree, self.graph.rows[second].degree) <= MAX_COUNTED_DEGREE:
            if self.find_common(first, second) <= MAX_COUNTED_COMMON:
                self.count_closure(edge, 1)
        return 0

    cdef int edge_leaving(self, int edge) except -1 nogil:
        """Call before the graph drops the edge. Leaves some or all of the ends' common neighbours in `common`."""
        cdef int first = self.graph.edges[edge].first, second = self.graph.edges[edge].second
        self.common.clear()
        if self.edges[edge].triangles > 0:
            self.find_common(first, second)
            self.count_closure(edge, -1)
        if self.nodes[first].quasi_stable == second:
            self.nodes[first].quasi_stable = -1
        if self.nodes[second].quasi_stable == first:
            self.nodes[second].quasi_stable = -1
        self.touch(first)
        return self.touch(second)

    cdef int weight_changed(self, int edge, double old) except -1 nogil:
        cdef int first = self.graph.edges[edge].first, second = self.graph.edges[edge].second
        cdef bint mutual = is_mutual(self, first, second, link_weight(self.graph, edge))
        self.touch(first)
        self.touch(second)
        if mutual != is_mutual(self, first, second, old) and self.edges[edge].triangles > 0:
            self.core_changed(first, second, 1 if mutual else -1)
        return 0

    cdef int refresh_due(self, int first, int second) except -1 nogil:
        """Refresh the nodes that the event at these two ends has made due."""
        # Both ends' tendencies first: each has a say in whether the other has a core link.
        if is_due(self, first):
            enqueue(self.due, first)
            self.refresh_tendencies(first)
        if is_due(self, second):
            enqueue(self.due, second)
            self.refresh_tendencies(second)
        return self.refresh_queued()

    cdef int refresh_queued(self) except -1 nogil:
        cdef int node = dequeue(self.due)
        while node >= 0:
            self.refresh_tendencies(node)
            self.refresh_quasi_stable(node)
            self.nodes[node].unseen_changes = 0
            node = dequeue(self.due)
        return 0

    cdef int take_in_graph(self) except -1 nogil:
        """One that was loaded at once, whose nodes have been added. Its links are nobody's news."""
        cdef const Link* link
        cdef int node, index, degree
        self.edges.assign(self.graph.edges.size(), Closure(UNCOUNTED, 0))
        for node in range(<int>self.graph.node_table.count):
            self.nodes[node].threshold = tendency_threshold(strength(self.graph, node), self.graph.rows[node].degree)
            self.nodes[node].unseen_changes = 1
        for node in range(<int>self.graph.node_table.count):
            degree = self.graph.rows[node].degree
            for index in range(degree if degree <= MAX_COUNTED_DEGREE else 0):
                link = &self.graph.rows[node].links[index]
                prefetch(&self.graph.rows[link.node])
                prefetch(&self.edges[link.edge])
            for index in range(degree if degree <= MAX_COUNTED_DEGREE else 0):
                prefetch_row(self.graph, self.graph.rows[node].links[index].node)
            for index in range(degree if degree <= MAX_COUNTED_DEGREE else 0):
                link = &self.graph.rows[node].links[index]
                if link.node > node or self.graph.rows[link.node].degree > MAX_COUNTED_DEGREE:
                    if self.find_common(node, link.node) <= MAX_COUNTED_COMMON:
                        self.count_closure(link.edge, 1)
        for node in range(<int>self.graph.node_table.count):
            self.refresh_quasi_stable(node)
            self.nodes[node].unseen_changes = 0
            self.fresh.clear()
        while dequeue(self.due) >= 0:
            pass
        vector[Pair]().swap(self.fresh)
        return 0

    cdef int refresh_all(self) except -1 nogil:
        cdef int edge
        for edge in range(<int>self.edges.size()):
            if self.graph.edges[edge].first >= 0 and self.edges[edge].triangles == UNCOUNTED:
                self.find_common(self.graph.edges[edge].first, self.graph.edges[edge].second)
                self.count_closure(edge, 1)
        return self.refresh_stale()

    cdef int refresh_stale(self) except -1 nogil:
        cdef int node
        for node in range(<int>self.nodes.size()):
            if self.nodes[node].unseen_changes:
                self.refresh_tendencies(node)
        for node in range(<int>self.nodes.size()):
            if self.nodes[node].unseen_changes:
                self.refresh_quasi_stable(node)
        while dequeue(self.due) >= 0:
            pass
        return 0

    cdef void multiply_weights(self, double factor) noexcept nogil:
        cdef size_t node
        for node in range(self.nodes.size()):
            self.nodes[node].threshold *= factor

    cdef int find_common(self, int first, int second) except -1 nogil:
        """Put the common neighbours over counted edges in `common`, at a cost set by the lower degree."""
        if self.graph.rows[first].degree > self.graph.rows[second].degree:
            first, second = second, first
        cdef Row short_row = self.graph.rows[first], long_row = self.graph.rows[second]
        self.common.clear()
        if <int>self.likely.size() <= short_row.degree:
            self.likely.resize(short_row.degree + 1)
        if short_row.degree <= MAX_MARKED and long_row.degree <= SCANNED_PER_PROBE * (short_row.degree + 1):
            return self.scan_for_common(short_row, long_row)
        return self.probe_for_common(short_row, second)

    cdef inline int scan_for_common(self, Row short_row, Row long_row) except -1 nogil:
        """Reads the long row in order, against a table of the short one that stays in the processor's cache."""
        cdef unsigned char[MAX_MARKED + 1] next_mark
        cdef int* other_edges = self.likely.data()
        cdef const Link* link
        cdef int index, mark, edge
        for index in range(short_row.degree):
            link = &short_row.links[index]
            next_mark[index + 1], self.marks[link.node & (MARKS - 1)] = self.marks[link.node & (MARKS - 1)], index + 1
            other_edges[index] = -1
        for index in range(long_row.degree):
            link = &long_row.links[index]
            mark = self.marks[link.node & (MARKS - 1)]
            while mark:
                if short_row.links[mark - 1].node == link.node:
                    other_edges[mark - 1] = link.edge
                    prefetch(&self.edges[link.edge])
                    prefetch(&self.edges[short_row.links[mark - 1].edge])
                    break
                mark = next_mark[mark]
        for index in range(short_row.degree):
            link, edge = &short_row.links[index], other_edges[index]
            self.marks[link.node & (MARKS - 1)] = 0
            if edge >= 0 and (self.edges[edge].triangles | self.edges[link.edge].triangles) >= 0:
                self.common.push_back(Common(link.node, link.edge, edge, 0))
        return self.common.size()

    cdef inline int probe_for_common(self, Row row, int second) except -1 nogil:
        """Looks each neighbour up in the table of edges, so that a hub's row is never read."""
        cdef const Link* link
        cdef int count = 0, index, edge
        # First the likely ones, without a branch, so that their records can then be fetched side by side.
        cdef int* likely = self.likely.data()
        for index in range(row.degree):
            likely[count] = index
            count += may_be_linked(self.graph, second, row.links[index].node)
        for index in range(count):
            link = &row.links[likely[index]]
            prefetch_probe(self.graph, second, link.node)
            prefetch(&self.edges[link.edge])
        for index in range(count if count > 2 else 0):
            prefetch_edge(self, second, row.links[likely[index]].node)
        for index in range(count):
            link = &row.links[likely[index]]
            edge = find_edge(self.graph, second, link.node)
            if edge >= 0 and (self.edges[edge].triangles | self.edges[link.edge].triangles) >= 0:
                self.common.push_back(Common(link.node, link.edge, edge, 0))
        return self.common.size()

    cdef int count_closure(self, int edge, int sign) except -1 nogil:
        """Add or take away the triangles and 4-cliques that the edge closes with `common`."""
        cdef int first = self.graph.edges[edge].first, second = self.graph.edges[edge].second
        cdef int cliques = self.count_cliques(sign)
        cdef Common common
        self.edges[edge] = Closure(self.common.size(), cliques) if sign > 0 else Closure(UNCOUNTED, 0)
        if self.common.empty():
            return 0
        for common in self.common:
            self.edges[common.edge].cliques += sign * common.cliques
            self.edges[common.other_edge].cliques += sign * common.cliques
            self.count_triangle(common.edge, sign)
            self.count_triangle(common.other_edge, sign)
            if self.nodes[common.node].core_links == 0:
                self.touch(common.node)
        if is_mutual(self, first, second, link_weight(self.graph, edge)):
            self.core_changed(first, second, sign)
        self.touch(first)
        return self.touch(second)

    cdef int count_cliques(self, int sign) noexcept nogil:
        cdef int count = self.common.size(), cliques = 0, one, other, place, likely_count, edge
        cdef Common* common = self.common.data()
        cdef int* likely = self.likely.data()  # as long as the row that the common neighbours came from
        for one in range(count - 1 if 2 < count <= MAX_COUNTED_COMMON else 0):
            for other in range(one + 1, count):
                prefetch_sign(self.graph, common[one].node, common[other].node)
                prefetch_probe(self.graph, common[one].node, common[other].node)
        for one in range(count - 1):
            likely_count = 0
            for other in range(one + 1, count):
                likely[likely_count] = other
                likely_count += may_be_linked(self.graph, common[one].node, common[other].node)
            for place in range(likely_count if likely_count > 1 else 0):
                prefetch_edge(self, common[one].node, common[likely[place]].node)
            for place in range(likely_count):
                edge = find_edge(self.graph, common[one].node, common[likely[place]].node)
                if edge >= 0:
                    cliques += count_clique(self, edge, one, likely[place], sign)
        return cliques

    cdef int count_triangle(self, int edge, int sign) except -1 nogil:
        cdef int first, second
        self.edges[edge].triangles += sign
        if self.edges[edge].triangles == (sign > 0):  # its first triangle came, or its last one went
            first, second = self.graph.edges[edge].first, self.graph.edges[edge].second
            if is_mutual(self, first, second, link_weight(self.graph, edge)):
                self.core_changed(first, second, sign)
        return 0

    cdef int core_changed(self, int first, int second, int sign) except -1 nogil:
        if sign > 0 and self.nodes[first].quasi_stable != second and self.nodes[second].quasi_stable != first:
            self.fresh.push_back(Pair(first, second))
        self.nodes[first].core_links += sign
        self.nodes[second].core_links += sign
        if self.nodes[first].core_links == (sign > 0):
            self.touch(first)
        if self.nodes[second].core_links == (sign > 0):
            self.touch(second)
        return 0

    cdef int touch(self, int node) except -1 nogil:
        self.nodes[node].unseen_changes += 1
        if is_due(self, node):
            enqueue(self.due, node)
        return 0

    cdef int refresh_tendencies(self, int node) except -1 nogil:
        cdef Row row = self.graph.rows[node]
        if row.degree == 0:
            return 0
        cdef double old = self.nodes[node].threshold
        cdef double new = tendency_threshold(strength(self.graph, node), row.degree)
        cdef const Link* link
        cdef int index
        if new == old:
            return 0
        self.nodes[node].threshold = new
        for index in range(row.degree):
            link = &row.links[index]
            if (link.weight > old) != (link.weight > new):
                if link.weight > self.nodes[link.node].threshold and self.edges[link.edge].triangles > 0:
                    self.core_changed(node, link.node, 1 if link.weight > new else -1)
        return 0

    cdef int refresh_quasi_stable(self, int node) except -1 nogil:
        """A node without core links takes its edge of the highest neighbourhood score."""
        cdef Neighbourhood* own = &self.nodes[node]
        cdef Row row = self.graph.rows[node]
        if own.core_links > 0 or row.degree == 0:
            own.quasi_stable = -1
            return 0
        cdef const Closure* closures = self.edges.data()
        cdef const Link* link
        cdef const Link* best = NULL
        cdef int64_t score, best_score = 0
        cdef int index, triangles, best_triangles = 0
        self.tended.clear()
        for index in range(row.degree):
            link = &row.links[index]
            best_score = max(best_score, 2 * <int64_t>closures[link.edge].cliques)
            if link.weight > own.threshold and closures[link.edge].triangles > 0:
                self.tended.push_back(link.node)
        for index in range(row.degree):
            link = &row.links[index]
            triangles = closures[link.edge].triangles
            score = 2 * <int64_t>closures[link.edge].cliques
            if triangles > 0 and not self.tended.empty():
                if score + min(triangles, <int>self.tended.size()) >= best_score:
                    score += self.tended_in_common(node, link.node)
            if score < best_score:
                continue
            if best == NULL or score > best_score or wins_tie(self.graph, link, triangles, best, best_triangles):
                best, best_score, best_triangles = link, score, triangles
        if best != NULL and best.node != own.quasi_stable:
            own.quasi_stable = best.node
            if self.nodes[best.node].quasi_stable != node:
                self.fresh.push_back(Pair(node, best.node))
        return 0

    cdef int tended_in_common(self, int node, int neighbour) noexcept nogil:
        cdef Row row = self.graph.rows[neighbour]
        cdef int count = 0, index, edge
        if <int>self.tended.size() <= row.degree:
            for index in range(<int>self.tended.size()):
                edge = find_edge(self.graph, neighbour, self.tended[index])
                count += edge >= 0 and self.edges[edge].triangles >= 0
            return count
        for index in range(row.degree):
            edge = find_edge(self.graph, node, row.links[index].node)
            if edge >= 0 and self.edges[edge].triangles >= 0 and self.edges[row.links[index].edge].triangles >= 0:
                count += link_weight(self.graph, edge) > self.nodes[node].threshold
        return count

    def state(self):
        return {
            "neighbourhoods": dump(self.nodes.data(), self.nodes.size(), NEIGHBOURHOOD),
            "closures": dump(self.edges.data(), self.edges.size(), CLOSURE),
        }

    def restore(self, state):
        self.nodes.resize(self.graph.nodes.size())
        self.due.reserve(self.nodes.size())
        self.edges.reserve(self.graph.edges.capacity())
        self.edges.resize(self.graph.edges.size())
        load(self.nodes.data(), self.nodes.size(), NEIGHBOURHOOD, state["neighbourhoods"])
        load(self.edges.data(), self.edges.size(), CLOSURE, state["closures"])


cdef inline int count_clique(StableLinks stable, int edge, int one, int other, int sign) noexcept nogil:
    if stable.edges[edge].triangles == UNCOUNTED:
        return 0
    stable.edges[edge].cliques += sign
    stable.common[one].cliques += 1
    stable.common[other].cliques += 1
    return 1


cdef inline bint wins_tie(
    Graph graph, const Link* link, int triangles, const Link* best, int best_triangles
) noexcept nogil:
    """Between equal scores: more common neighbours, then the heavier edge, then the older neighbour."""
    if triangles != best_triangles:
        return triangles > best_triangles
    if link.weight != best.weight:
        return link.weight > best.weight
    return graph.nodes[link.node].serial < graph.nodes[best.node].serial
