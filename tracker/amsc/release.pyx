"""Releases a worn community: regroup its members, split it if they fall apart, merge it if it is not stable."""

cimport cython

from .containers cimport enqueue, tally_add, tally_clear
from .graph cimport Link, Row, prefetch_row, strength
from .homes cimport pull, volume
from .merge_rule cimport Piece, cross, is_well_knit, pull_to_merge
from .stable_links cimport StableLinks

# Staying together takes less pull than joining did. The gap keeps a community from flapping.
cdef double STAYING_SHARE = 0.7


cdef inline int piece_size(Regrouping regrouping, int piece) noexcept nogil:
    return regrouping.piece_starts[piece + 1] - regrouping.piece_starts[piece]


cdef inline int listed_node(Regrouping regrouping, int index) noexcept nogil:
    return regrouping.members[regrouping.order[index]]


@cython.final
cdef class Release:
    def __cinit__(self, Graph graph, StableLinks stable, Homes homes, double cohesion):
        self.graph = graph
        self.homes = homes
        self.regrouping = Regrouping(graph, stable, homes)
        self.tally = Tally()
        self.hidden_groups = HiddenGroups(graph, stable, homes)
        self.cohesion = cohesion

    cdef int release(self, int community) except -1 nogil:
        cdef int count = self.regrouping.regroup(community, STAYING_SHARE * self.cohesion)
        cdef int piece, largest = 0, index, founded, node
        self.releases += 1
        self.splits += count - 1
        self.homes.communities[community].wear = 0
        self.homes.communities[community].worn_links = 0
        for piece in range(count):
            if piece_size(self.regrouping, piece) > piece_size(self.regrouping, largest):
                largest = piece
        for piece in range(count):
            if piece != largest:
                founded = self.homes.found()
                for index in range(self.regrouping.piece_starts[piece], self.regrouping.piece_starts[piece + 1]):
                    self.homes.rehome(listed_node(self.regrouping, index), founded)
        self.tally.reserve(self.homes.communities.size())
        self.misfits.clear()
        for piece in range(count):
            self.merge_outward(piece)
        for node in self.misfits:
            self.hidden_groups.found_around(node)
        return 0

    cdef int merge_outward(self, int piece) except -1 nogil:
        """The piece joins the community that pulls it most, if the merge rule allows."""
        cdef int start = self.regrouping.piece_starts[piece], size = piece_size(self.regrouping, piece)
        cdef const int* homes = self.homes.home.data()
        cdef int community = homes[listed_node(self.regrouping, start)], best = -1, member, node, index, other
        if self.homes.members[community].size != size:  # another piece has just joined it
            for member in range(start, start + size):
                enqueue(self.homes.unsettled, listed_node(self.regrouping, member))
            return 0
        cdef double own_strength, inside, all_inside = 0, squares = 0, total = self.homes.chance_volume, rival
        cdef const Link* link
        cdef Row row
        for member in range(start, start + size):
            if member + 2 < start + size:
                prefetch_row(self.graph, listed_node(self.regrouping, member + 2))
            node = listed_node(self.regrouping, member)
            row, own_strength, inside = self.graph.rows[node], strength(self.graph, node), 0
            for index in range(row.degree):
                link = &row.links[index]
                if homes[link.node] == community:
                    inside += link.weight
                    squares += link.weight * link.weight
                else:
                    tally_add(self.tally, homes[link.node], link.weight)
            all_inside += inside
            if 2 * inside < own_strength:
                self.misfits.push_back(node)
            # It settles again, unless its home pulls more than all its other links together could.
            if own_strength - inside > pull(inside, own_strength, volume(self.homes, community) - own_strength, total):
                enqueue(self.homes.unsettled, node)
        cdef Piece own = Piece(volume(self.homes, community), all_inside / 2, squares / 2, size)
        cdef double needed = pull_to_merge(&own, self.cohesion, self.homes), to_beat = needed
        for index in range(self.tally.count):
            other = self.tally.keys[index]
            rival = pull(self.tally.sums[other], own.volume, volume(self.homes, other), total)
            if rival > to_beat:
                best, to_beat = other, rival
        tally_clear(self.tally)
        if best >= 0 and is_well_knit(&own):
            to_beat -= self.through_shared_nodes(start, size, best)
        if to_beat > needed:
            self.merges += 1
            self.homes.merge(community, best)
        return 0

    cdef double through_shared_nodes(self, int start, int size, int community) except -1 nogil:
        cdef int member, node, index
        cdef Row row
        self.regrouping.crossing.begin()
        for member in range(start, start + size):
            node = listed_node(self.regrouping, member)
            row = self.graph.rows[node]
            for index in range(row.degree):
                if self.homes.home[row.links[index].node] == community:
                    cross(self.regrouping.crossing, node, row.links[index].node, row.links[index].weight)
        return self.regrouping.crossing.through_shared_nodes()
