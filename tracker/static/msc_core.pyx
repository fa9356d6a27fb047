"""MSC's sets of nodes. The stable links come from the tracker's own calibration."""

cimport cython
from libc.stdint cimport int64_t
from libcpp.algorithm cimport sort
from libcpp.pair cimport pair
from libcpp.queue cimport priority_queue
from libcpp.vector cimport vector

from tracker.amsc.containers cimport Tally, tally_add, tally_clear
from tracker.amsc.graph cimport Graph, Link, name_of
from tracker.amsc.stable_links cimport Closure, Common, StableLinks, is_core, points_to

from tracker.graph.sorted_rows cimport Rows, contains, rows_of

import numpy as np

cdef enum:
    # A hub is in a set for each of its neighbours. Only so many of them are looked at through the hub.
    MAX_SETS_READ = 256


@cython.final
cdef class BasicCommunities:
    cdef vector[vector[int]] members, pointed_to
    cdef vector[vector[int]] sets_of  # sorted, and may still name sets that have been merged away
    cdef vector[int] shared
    cdef vector[char] is_shared
    cdef Tally overlaps

    def __cinit__(self, snapshot):
        cdef Rows rows = rows_of(snapshot)
        cdef Graph graph = Graph("linear", False)
        cdef StableLinks stable = StableLinks(graph)
        cdef int node
        cdef int64_t at
        self.overlaps = Tally()
        with nogil:
            for node in range(rows.count):
                stable.node_added(graph.add_node(name_of(graph, <const char*>&node, sizeof(node), 0)))
                stable.nodes[node].unseen_changes = 1
            for node in range(rows.count):
                for at in range(rows.starts[node], rows.starts[node + 1]):
                    if node < rows.neighbours[at]:
                        graph.add_edge(node, rows.neighbours[at], rows.weights[at], 1)
                        stable.edges.push_back(Closure(-1, 0))
            stable.refresh_all()
            self.list_basic_communities(graph, stable)

    cdef int list_basic_communities(self, Graph graph, StableLinks stable) except -1 nogil:
        cdef int count = graph.rows.size(), node, index, member
        cdef vector[vector[int]] found
        cdef const Link* link
        cdef Common common
        self.pointed_to.resize(count)
        self.sets_of.resize(count)
        self.is_shared.resize(count)
        for node in range(count):
            if graph.rows[node].degree == 0:
                found.push_back(vector[int](1, node))
            for index in range(graph.rows[node].degree):
                link = &graph.rows[node].links[index]
                if points_to(stable, node, link):
                    self.pointed_to[node].push_back(link.node)
                if link.node == stable.nodes[node].quasi_stable or (is_core(stable, node, link) and node < link.node):
                    found.push_back(vector[int](1, node))
                    found.back().push_back(link.node)
                    stable.find_common(node, link.node)
                    for common in stable.common:
                        found.back().push_back(common.node)
                    sort(found.back().begin(), found.back().end())
            sort(self.pointed_to[node].begin(), self.pointed_to[node].end())
        sort(found.begin(), found.end())
        for index in range(<int>found.size()):
            if index == 0 or found[index] != found[index - 1]:
                for member in found[index]:
                    self.sets_of[member].push_back(self.members.size())
                self.members.push_back(found[index])
        return 0

    def merge_homologous(self):
        cdef priority_queue[pair[int, int]] smallest  # negated, as it gives its largest first
        cdef int own, size, partner
        with nogil:
            self.overlaps.reserve(self.members.size())
            for own in range(<int>self.members.size()):
                smallest.push(pair[int, int](-<int>self.members[own].size(), -own))
            while not smallest.empty():
                size, own = -smallest.top().first, -smallest.top().second
                smallest.pop()
                if size == <int>self.members[own].size():
                    partner = self.find_partner(own)
                    if partner >= 0:
                        partner = self.merge(own, partner)
                        smallest.push(pair[int, int](-<int>self.members[partner].size(), -partner))

    cdef inline bint holds(self, int own, int node) noexcept nogil:
        return contains(self.sets_of[node].data(), self.sets_of[node].size(), own)

    cdef int find_partner(self, int own) except -2 nogil:
        """The homologous set with the largest overlap; of equals the larger, then the first."""
        cdef vector[pair[pair[int, int], int]] ranking
        cdef int node, other, index
        cdef size_t place
        for node in self.members[own]:
            self.count_sets_of(node)
        for index in range(self.overlaps.count):
            other = self.overlaps.keys[index]
            if other != own:
                ranking.push_back(pair[pair[int, int], int](
                    pair[int, int](-<int>self.overlaps.sums[other], -<int>self.members[other].size()), other
                ))
        tally_clear(self.overlaps)
        sort(ranking.begin(), ranking.end())
        for place in range(ranking.size()):
            if self.are_homologous(own, ranking[place].second):
                return ranking[place].second
        return -1

    cdef int count_sets_of(self, int node) except -1 nogil:
        cdef vector[int]* sets = &self.sets_of[node]
        cdef int start = sets.size(), alive = 0, place
        while start > 0 and alive < MAX_SETS_READ:
            start -= 1
            alive += not self.members[sets[0][start]].empty()
        for place in range(start, <int>sets.size()):
            if not self.members[sets[0][place]].empty():
                tally_add(self.overlaps, sets[0][place], 1)
                sets[0][start] = sets[0][place]
                start += 1
        sets.resize(start)
        return 0

    cdef int are_homologous(self, int one, int other) except -1 nogil:
        cdef int node
        if self.members[one].size() > self.members[other].size():
            one, other = other, one
        self.shared.clear()
        for node in self.members[one]:
            if self.holds(other, node):
                self.shared.push_back(node)
                self.is_shared[node] = True
        cdef bint homologous = self.points_into_overlap(one) or self.points_into_overlap(other)
        for node in self.shared:
            self.is_shared[node] = False
        return homologous

    cdef bint points_into_overlap(self, int own) noexcept nogil:
        """All but at most one of the nodes outside the overlap do."""
        cdef int node, target, misses = 0
        cdef bint points
        for node in self.members[own]:
            points = self.is_shared[node]
            if self.pointed_to[node].size() > 8 * self.shared.size():
                for target in self.shared:
                    points = points or contains(self.pointed_to[node].data(), self.pointed_to[node].size(), target)
            else:
                for target in self.pointed_to[node]:
                    points |= self.is_shared[target]
            misses += not points
            if misses > 1:
                return False
        return True

    cdef int merge(self, int absorbed, int kept) except -1 nogil:
        cdef vector[int] moving
        cdef int node, place
        if self.members[absorbed].size() > self.members[kept].size():
            absorbed, kept = kept, absorbed
        moving.swap(self.members[absorbed])
        for node in moving:
            if not self.holds(kept, node):
                self.members[kept].push_back(node)
                place = self.sets_of[node].size()
                while place and self.sets_of[node][place - 1] > kept:
                    place -= 1
                self.sets_of[node].insert(self.sets_of[node].begin() + place, kept)
        return kept

    def memberships(self):
        cdef vector[int] nodes, sets
        cdef int own, node
        for own in range(<int>self.members.size()):
            for node in self.members[own]:
                nodes.push_back(node)
                sets.push_back(own)
        return np.array(nodes, np.int32), np.array(sets, np.int32)
