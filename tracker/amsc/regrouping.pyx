"""Groups the members of one community afresh, on a private copy of the edges among them.

The answer is `piece_starts` and `order`: piece p holds `members[order[i]]` for i from `piece_starts[p]`
up to `piece_starts[p + 1]`. Every piece is connected.
"""

cimport cython
from libc.math cimport INFINITY
from libcpp.algorithm cimport sort

from .containers cimport dequeue, enqueue, prefetch, tally_add, tally_clear
from .graph cimport Link, Row, prefetch_ahead, strength
from .homes cimport pull, rounding_margin
from .merge_rule cimport cross, is_well_knit, pull_to_merge
from .stable_links cimport Common, Neighbourhood, is_core

cdef enum:
    # Both loops end by themselves; the caps keep a release linear in the community's size.
    MAX_SETTLE_SWEEPS = 8
    MAX_MERGE_ROUNDS = 16
    UNPLACED = -1


cdef inline int leader(Regrouping self, int piece) noexcept nogil:
    cdef int* joined_to = self.joined_to.data()
    while joined_to[piece] != piece:
        joined_to[piece] = joined_to[joined_to[piece]]
        piece = joined_to[piece]
    return piece


@cython.final
cdef class Regrouping:
    def __cinit__(self, Graph graph, StableLinks stable, Homes homes):
        self.graph = graph
        self.stable = stable
        self.homes = homes
        self.weights = Tally()
        self.squares = Tally()
        self.unsettled = Worklist()
        self.crossing = Crossing(graph)

    cdef int regroup(self, int community, double cohesion) except -1 nogil:
        """Returns the number of pieces."""
        if self.homes.members[community].size <= 2:  # most releases in a sparse graph, and never a split
            return self.keep_whole(community)
        self.gather(community)
        self.seed_from_basic_communities(community)
        self.settle()
        if self.list_connected_pieces() == 1:
            return 1
        self.measure_pieces()
        self.merge_pieces(cohesion)
        return self.list_merged_pieces()

    cdef int keep_whole(self, int community) except -1 nogil:
        self.homes.list_members(community, self.members)
        self.order.assign(self.members.size(), 0)
        self.order[self.members.size() - 1] = self.members.size() - 1
        self.piece_starts.assign(1, 0)
        self.piece_starts.push_back(self.members.size())
        return 1

    cdef int gather(self, int community) except -1 nogil:
        cdef int member, index, node
        cdef const int* homes = self.homes.home.data()
        cdef int64_t count = 0
        cdef Neighbourhood own
        cdef double threshold
        cdef const Link* link
        cdef Row row
        self.homes.list_members(community, self.members)
        cdef int size = self.members.size()
        self.member_of.resize(self.graph.nodes.size())
        cdef int* member_of = self.member_of.data()
        for member in range(size):
            member_of[self.members[member]] = member
        self.weights.reserve(size)
        self.squares.reserve(size)
        self.unsettled.reserve(size)
        self.link_starts.resize(size + 1)
        if <int64_t>self.links.size() <= self.homes.members[community].links:
            self.links.resize(self.homes.members[community].links + 1)
        cdef InnerLink* links = self.links.data()
        self.seeds.clear()
        for member in range(size):
            prefetch_ahead(self.graph, &self.members[member], size - member)
            prefetch(&self.stable.nodes[self.members[min(member + 2, size - 1)]])
            node = self.members[member]
            row = self.graph.rows[node]
            self.link_starts[member] = count
            own = self.stable.nodes[node]
            threshold = own.threshold if own.core_links else INFINITY
            for index in range(row.degree):
                link = &row.links[index]
                links[count] = InnerLink(member_of[link.node], link.weight)
                count += homes[link.node] == community
                if (link.node == own.quasi_stable) | ((link.weight > threshold) & (node < link.node)):
                    if homes[link.node] == community and (own.core_links == 0 or is_core(self.stable, node, link)):
                        self.seeds.push_back(pair[int, int64_t](
                            -self.stable.edges[link.edge].triangles, <int64_t>node << 32 | link.node
                        ))
        self.link_starts[size] = count
        return 0

    cdef int seed_from_basic_communities(self, int community) except -1 nogil:
        """Largest first, each basic community makes a piece of those of its nodes that have none yet."""
        cdef int size = self.members.size(), count = 0, first, second, member
        cdef size_t index
        cdef Common common
        self.piece_of.assign(size, UNPLACED)
        cdef int* piece_of = self.piece_of.data()
        cdef const int* member_of = self.member_of.data()
        sort(self.seeds.begin(), self.seeds.end())
        for index in range(self.seeds.size()):
            first, second = self.seeds[index].second >> 32, self.seeds[index].second & 0x7FFFFFFF
            if piece_of[member_of[first]] != UNPLACED and piece_of[member_of[second]] != UNPLACED:
                continue
            self.stable.common.clear()
            if self.seeds[index].first < 0:
                self.stable.find_common(first, second)
            self.stable.common.push_back(Common(first, 0, 0, 0))
            self.stable.common.push_back(Common(second, 0, 0, 0))
            for common in self.stable.common:
                if self.homes.home[common.node] == community and piece_of[member_of[common.node]] == UNPLACED:
                    piece_of[member_of[common.node]] = count
            count += 1
        self.pieces.assign(size, Piece(0, 0, 0, 0))
        for member in range(size):
            if piece_of[member] == UNPLACED:
                piece_of[member] = count
                count += 1
            self.pieces[piece_of[member]].volume += strength(self.graph, self.members[member])
        return 0

    cdef int settle(self) except -1 nogil:
        cdef int size = self.members.size(), member, home, best, other, index
        cdef int64_t at, budget = MAX_SETTLE_SWEEPS * (self.link_starts[size] + size)
        cdef double own, to_beat, rival, total = self.homes.chance_volume
        cdef int* piece_of = self.piece_of.data()
        cdef const InnerLink* links = self.links.data()
        for member in range(size):
            enqueue(self.unsettled, member)
        while True:
            member = dequeue(self.unsettled)
            if member < 0:
                return 0
            budget -= self.link_starts[member + 1] - self.link_starts[member] + 1
            if budget < 0:
                continue
            home = best = piece_of[member]
            own = strength(self.graph, self.members[member])
            for at in range(self.link_starts[member], self.link_starts[member + 1]):
                tally_add(self.weights, piece_of[links[at].member], links[at].weight)
            to_beat = pull(self.weights.sums[home], own, self.pieces[home].volume - own, total)
            to_beat += rounding_margin(own)
            for index in range(self.weights.count):
                other = self.weights.keys[index]
                if other != home and self.weights.sums[other] > to_beat:
                    rival = pull(self.weights.sums[other], own, self.pieces[other].volume, total)
                    if rival > to_beat:
                        best, to_beat = other, rival
            tally_clear(self.weights)
            if best != home:
                piece_of[member] = best
                self.pieces[home].volume -= own
                self.pieces[best].volume += own
                for at in range(self.link_starts[member], self.link_starts[member + 1]):
                    if piece_of[links[at].member] != best:
                        enqueue(self.unsettled, links[at].member)

    cdef int list_connected_pieces(self) except -1 nogil:
        """Settling can leave a piece in parts: from here on, each part is a piece."""
        cdef int size = self.members.size(), start, member, other
        cdef size_t head = 0
        cdef int64_t at
        self.spare.assign(size, UNPLACED)
        self.order.clear()
        self.piece_starts.clear()
        for start in range(size):
            if self.spare[start] != UNPLACED:
                continue
            self.spare[start] = self.piece_starts.size()
            self.piece_starts.push_back(self.order.size())
            self.order.push_back(start)
            while head < self.order.size():
                member = self.order[head]
                head += 1
                for at in range(self.link_starts[member], self.link_starts[member + 1]):
                    other = self.links[at].member
                    if (self.spare[other] == UNPLACED) & (self.piece_of[other] == self.piece_of[start]):
                        self.spare[other] = self.spare[start]
                        self.order.push_back(other)
        self.piece_of.swap(self.spare)
        self.piece_starts.push_back(size)
        return self.piece_starts.size() - 1

    cdef int measure_pieces(self) except -1 nogil:
        cdef int count = self.piece_starts.size() - 1, piece, index, member, other
        cdef int64_t at
        cdef double weight
        cdef Piece* record
        self.pieces.assign(count, Piece(0, 0, 0, 0))
        self.borders.clear()
        self.border_starts.assign(1, 0)
        for piece in range(count):
            record = &self.pieces[piece]
            for index in range(self.piece_starts[piece], self.piece_starts[piece + 1]):
                member = self.order[index]
                record.size += 1
                record.volume += strength(self.graph, self.members[member])
                for at in range(self.link_starts[member], self.link_starts[member + 1]):
                    other, weight = self.piece_of[self.links[at].member], self.links[at].weight
                    tally_add(self.weights, other, weight)
                    tally_add(self.squares, other, weight * weight)
            record.inside = self.weights.sums[piece] / 2
            record.inside_squares = self.squares.sums[piece] / 2
            for index in range(self.weights.count):
                other = self.weights.keys[index]
                if other != piece:
                    self.borders.push_back(Border(other, self.weights.sums[other], self.squares.sums[other]))
            self.border_starts.push_back(self.borders.size())
            tally_clear(self.weights)
            tally_clear(self.squares)
        return 0

    cdef int merge_pieces(self, double cohesion) except -1 nogil:
        """In rounds, smallest first, each piece joins the one that pulls it most, if the merge rule allows."""
        cdef int count = self.pieces.size(), piece, _round
        cdef int64_t key
        cdef bint merged
        self.crossing.begin()
        self.joined_to.resize(count)
        self.last_part.resize(count)
        self.next_part.assign(count, -1)
        for piece in range(count):
            self.joined_to[piece] = self.last_part[piece] = piece
        for _round in range(MAX_MERGE_ROUNDS):
            self.by_size.clear()
            for piece in range(count):
                if self.joined_to[piece] == piece:
                    self.by_size.push_back(<int64_t>self.pieces[piece].size << 32 | piece)
            sort(self.by_size.begin(), self.by_size.end())
            merged = False
            for key in self.by_size:
                piece = key & 0x7FFFFFFF
                if self.pieces[piece].size == key >> 32:  # one that has just grown waits for the next round
                    merged |= self.merge_piece(piece, cohesion)
            if not merged:
                break
        return 0

    cdef bint merge_piece(self, int piece, double cohesion) noexcept nogil:
        cdef Piece* own = &self.pieces[piece]
        cdef double total = self.homes.chance_volume, needed = pull_to_merge(own, cohesion, self.homes), rival
        cdef double to_beat = needed
        cdef int part = piece, best = -1, other, index
        cdef int64_t at
        while part >= 0:
            for at in range(self.border_starts[part], self.border_starts[part + 1]):
                other = leader(self, self.borders[at].piece)
                tally_add(self.weights, other, self.borders[at].weight)
                tally_add(self.squares, other, self.borders[at].squares)
            part = self.next_part[part]
        for index in range(self.weights.count):
            other = self.weights.keys[index]
            rival = pull(self.weights.sums[other], own.volume, self.pieces[other].volume, total)
            if other != piece and rival > to_beat:
                best, to_beat = other, rival
        if best >= 0 and is_well_knit(own) and to_beat - self.through_shared_nodes(piece, best) <= needed:
            best = -1
        if best >= 0:
            self.pieces[best].size += own.size
            self.pieces[best].volume += own.volume
            self.pieces[best].inside += own.inside + self.weights.sums[best]
            self.pieces[best].inside_squares += own.inside_squares + self.squares.sums[best]
            self.joined_to[piece] = best
            self.next_part[self.last_part[best]] = piece
            self.last_part[best] = self.last_part[piece]
        tally_clear(self.weights)
        tally_clear(self.squares)
        return best >= 0

    cdef double through_shared_nodes(self, int piece, int other) noexcept nogil:
        cdef int part = piece, index, member
        cdef InnerLink link
        cdef int64_t at
        while part >= 0:
            for index in range(self.piece_starts[part], self.piece_starts[part + 1]):
                member = self.order[index]
                for at in range(self.link_starts[member], self.link_starts[member + 1]):
                    link = self.links[at]
                    if leader(self, self.piece_of[link.member]) == other:
                        cross(self.crossing, self.members[member], self.members[link.member], link.weight)
            part = self.next_part[part]
        return self.crossing.through_shared_nodes()

    cdef int list_merged_pieces(self) except -1 nogil:
        cdef int piece, part, index
        self.spare.clear()
        self.piece_of.assign(1, 0)  # free by now, so it collects the new starts
        for piece in range(<int>self.pieces.size()):
            if self.joined_to[piece] != piece:
                continue
            part = piece
            while part >= 0:
                for index in range(self.piece_starts[part], self.piece_starts[part + 1]):
                    self.spare.push_back(self.order[index])
                part = self.next_part[part]
            self.piece_of.push_back(self.spare.size())
        self.order.swap(self.spare)
        self.piece_starts.swap(self.piece_of)
        return self.piece_starts.size() - 1
