"""The circles inside each community: its groups when it is taken as a graph of its own.

Any graph can be cut so that it looks a little clustered. So a community stays one circle unless its best cut is
better than luck would give, or it is over the size limit.
"""

cimport cython
from libc.math cimport INFINITY, sqrt
from libcpp.algorithm cimport sort

from tracker.amsc.containers cimport dequeue, enqueue, tally_add, tally_clear
from tracker.amsc.graph cimport Link, Row, prefetch_ahead, strength
from tracker.amsc.homes cimport Homes, volume

from .leiden cimport Arc, Leiden, Mass, empty_layer
from .level cimport inertia
from .partition cimport Unit, count_afresh, reweigh

cdef enum:
    SMALLEST_DIVIDED = 6
    LARGEST_RESTARTED = 512
    ROUNDS_AFRESH = 3
    # With fewer inner links a member, circles come and go by chance, and a close watch gains nothing.
    DENSE_LINKS = 5
    # A node that leaves can strand others, who then settle too. After so many rounds they wait for a regrouping.
    SETTLING_ROUNDS = 3

# Once divided, a community stays so down to this share of the modularity that luck gives.
cdef double STAYING_SHARE = 0.85
# Circles that formed while the community had few edges can be stuck. So unless their modularity is this many times
# that of luck, a fresh start is tried as well, and is taken if it is better by so much.
cdef double BEYOND_DOUBT = 1.5
cdef double WORTH_A_NEW_START = 0.005
# From this share of it, a community may soon be divided.
cdef double PROMISING = 0.9
# Further rounds would not make up for a start that is this far behind.
cdef double HOPELESS = 0.8


@cython.final
cdef class Circles(Level):
    def __init__(self, Homes homes, Leiden leiden, max_size):
        Level.__init__(self, homes, leiden, False, max_size)
        self.unsettled = Worklist()

    cdef int follow_homes(self, const vector[int]& moved) except -1 nogil:
        """Those of a circle who went to the same home stay together. A new node begins alone."""
        cdef size_t index, start = 0
        cdef int node, circle
        self.movers.clear()
        for index in range(moved.size()):
            node = moved[index]
            circle = self.partition.group_of[node]
            if circle >= 0:
                self.movers.push_back(pair[int64_t, int](<int64_t>circle << 32 | self.homes.home[node], node))
            else:
                self.partition.units[node] = Unit(strength(self.graph, node), 1, -1, -1)
                self.forest.enter(node, self.partition.found())
                enqueue(self.unsettled, node)
        sort(self.movers.begin(), self.movers.end())
        for index in range(1, self.movers.size() + 1):
            if index == self.movers.size() or self.movers[index].first != self.movers[start].first:
                self.keep_together(start, index)
                start = index
        return 0

    cdef int keep_together(self, size_t start, size_t stop) except -1 nogil:
        cdef int circle = self.movers[start].first >> 32, count = stop - start, founded
        cdef size_t index
        if count < self.partition.groups[circle].size:
            founded = self.partition.found()
            if 2 * count > self.partition.groups[circle].size:
                self.partition.pass_id(circle, founded)
            for index in range(start, stop):
                self.forest.transfer(self.movers[index].second, founded)
        for index in range(start, stop if count < SMALLEST_DIVIDED else start):
            enqueue(self.unsettled, self.movers[index].second)
        return 0

    cdef int settle_all(self) except -1 nogil:
        cdef int node, _round
        for _round in range(SETTLING_ROUNDS):
            self.forest.repair()
            for node in self.forest.strays:
                enqueue(self.unsettled, node)
            node = dequeue(self.unsettled)
            if node < 0:
                return 0
            while node >= 0:
                if self.partition.group_of[node] >= 0:
                    self.settle(node)
                node = dequeue(self.unsettled)
        return self.forest.repair()

    cdef int settle(self, int node) except -1 nogil:
        cdef Row row = self.graph.rows[node]
        cdef int index, home = self.homes.home[node]
        reweigh(self.partition, node, strength(self.graph, node))
        if self.partition.groups[self.partition.group_of[node]].size == self.homes.members[home].size:
            return 0
        self.tally.reserve(self.partition.groups.size())
        for index in range(row.degree):
            if self.homes.home[row.links[index].node] == home:
                tally_add(self.tally, self.partition.group_of[row.links[index].node], row.links[index].weight)
        return self.settle_by_tally(node, self.inside_shares[home] / volume(self.homes, home))

    cdef bint regroup(self, int community, const vector[int]& members) except -1 nogil:
        """Returns whether it is worth a close watch: it is dense, and has circles or nearly so."""
        cdef int size = members.size(), member
        cdef bint was_divided = self.inside_shares[community] > 0, is_divided = size > self.max_size
        cdef double total = volume(self.homes, community), clarity = 0
        if size >= SMALLEST_DIVIDED or is_divided:
            self.gather(community, members)
            clarity = self.divide(members, total, was_divided) / self.modularity_by_luck(size)
            is_divided = is_divided or clarity > (STAYING_SHARE if was_divided else 1)
        self.inside_shares[community] = self.inside / total if is_divided else 0
        if is_divided:
            self.follow_labels(members)
        elif self.partition.groups[self.partition.group_of[members[0]]].size < size:
            self.leiden.base.labels.assign(size, 0)
            self.follow_labels(members)
        for member in range(size):
            self.partition.groups[self.partition.group_of[members[member]]].volume = 0
        for member in range(size):
            count_afresh(self.partition, members[member], strength(self.graph, members[member]))
        return clarity > PROMISING and self.leiden.base.starts.back() >= DENSE_LINKS * <int64_t>size

    cdef double divide(self, const vector[int]& members, double total, bint was_divided) except? -1 nogil:
        """Leaves the labels with Leiden, and returns their modularity."""
        cdef double chance = self.inside / total / total, kept = -INFINITY, afresh = 0
        cdef double luck = self.modularity_by_luck(members.size())
        cdef int _round
        if was_divided and self.label_as_now(members):
            self.leiden.begin(chance, self.max_size, inertia())
            self.leiden.improve()
            kept = self.leiden.gain_over_whole() / self.inside
            if kept > BEYOND_DOUBT * luck or members.size() > LARGEST_RESTARTED:
                return kept
            self.kept_labels.swap(self.leiden.base.labels)
        self.leiden.begin(chance, self.max_size, 0)
        self.leiden.separate()
        for _round in range(ROUNDS_AFRESH):
            self.leiden.improve()
            afresh = self.leiden.gain_over_whole() / self.inside
            if afresh < HOPELESS * max(kept, luck):
                break
        if afresh > kept + WORTH_A_NEW_START:
            return afresh
        self.kept_labels.swap(self.leiden.base.labels)
        return kept

    cdef int gather(self, int community, const vector[int]& members) except -1 nogil:
        cdef const int* homes = self.homes.home.data()
        cdef const Link* link
        cdef size_t member
        cdef int64_t count = 0, at
        cdef int index
        cdef Row row
        self.place.resize(self.graph.nodes.size())
        for member in range(members.size()):
            self.place[members[member]] = member
        empty_layer(self.leiden.base)
        self.leiden.base.arcs.resize(self.homes.members[community].links + 1)
        cdef Arc* arcs = self.leiden.base.arcs.data()
        for member in range(members.size()):
            prefetch_ahead(self.graph, &members[member], members.size() - member)
            row = self.graph.rows[members[member]]
            for index in range(row.degree):
                link = &row.links[index]
                arcs[count] = Arc(link.node, link.weight)
                count += homes[link.node] == community
            self.leiden.base.starts.push_back(count)
            self.leiden.base.masses.push_back(Mass(strength(self.graph, members[member]), 1))
        self.inside = self.inside_squares = 0
        for at in range(count):
            arcs[at].to = self.place[arcs[at].to]
            self.inside += arcs[at].weight
            self.inside_squares += arcs[at].weight * arcs[at].weight
        return 0

    cdef bint label_as_now(self, const vector[int]& members) except -1 nogil:
        """False if a circle is over a limit that has been lowered."""
        cdef size_t member
        cdef int circle
        cdef bint fits = True
        self.tally.reserve(self.partition.groups.size())
        for member in range(members.size()):
            circle = self.partition.group_of[members[member]]
            if not self.tally.sums[circle]:
                tally_add(self.tally, circle, self.tally.count + 1)
                fits &= self.partition.groups[circle].size <= self.max_size
            self.leiden.base.labels.push_back(<int>self.tally.sums[circle] - 1)
        tally_clear(self.tally)
        return fits

    cdef double modularity_by_luck(self, int size) noexcept nogil:
        """About that of a random graph which is as dense (Reichardt and Bornholdt 2006)."""
        cdef double links_each = self.inside * (self.inside / self.inside_squares) / size
        return sqrt(max(1 - links_each / (size - 1), 0.01) / links_each)
