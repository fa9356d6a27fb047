"""The circles inside each community: its groups when it is taken as a graph of its own.

Any graph can be cut so that it looks a little clustered. So a community's best cut stands only if it is better
than luck would give, or the community is over the size limit. Else only groups that are hardly linked stay apart.

Under a limit, the last place in a circle is kept for a node that would else be alone, and a leftover without company is
joined by a leaf from its neighbour's circle. So few nodes are a circle of one.
"""

cimport cython
from libc.math cimport INFINITY, fabs, sqrt
from libcpp.algorithm cimport sort

from tracker.amsc.containers cimport dequeue, enqueue, tally_add, tally_clear
from tracker.amsc.graph cimport Link, Row, prefetch_ahead, strength
from tracker.amsc.homes cimport Homes, volume
from tracker.amsc.objective cimport NO_MAX_SIZE, Mass, Objective
from tracker.amsc.optimiser cimport Arc, Cut, Optimiser, arc, empty_layer
from tracker.constants cimport (
    BEYOND_DOUBT, CIRCLES_STAYING_SHARE, CLEAR_CUT, INERTIA, LARGEST_RESTARTED, PROMISING, SETTLING_ROUNDS,
    SMALLEST_DIVIDED, WATCHED_LINKS, WORTH_A_NEW_START,
)

from .partition cimport Unit, count_afresh, is_alone, reweigh


cdef inline int filled_size(Circles self) noexcept nogil:
    """The last place in a circle is kept for a node that would else be alone."""
    return max(self.max_size - 1, 2)


@cython.final
cdef class Circles(Level):
    def __init__(self, Homes homes, Optimiser optimiser, max_size):
        Level.__init__(self, homes, optimiser, False)
        self.max_size = max_size or NO_MAX_SIZE
        self.unsettled = Worklist()
        self.leftovers = Leftovers(self.forest, self.max_size)

    cdef int adopt(self, const vector[int]& piece_of, const vector[int64_t]& ids) except -1 nogil:
        """Given circles, each connected and within one home. The id 0 asks for a new one."""
        cdef vector[int] circles = vector[int](ids.size(), -1)
        cdef int node, piece
        for node in range(<int>piece_of.size()):
            piece = piece_of[node]
            if piece < 0:
                continue
            if circles[piece] < 0:
                circles[piece] = self.partition.found()
                self.partition.groups[circles[piece]].id = ids[piece]
                self.partition.last_id = max(self.partition.last_id, ids[piece])
            self.partition.units[node] = Unit(strength(self.graph, node), 1, -1, -1)
            self.forest.enter(node, circles[piece])
        return 0

    cdef int keep(self, int community, const vector[int]& members) except -1 nogil:
        """In place of `regroup`: its circles stand as they are."""
        self.gather(community, members)
        cdef bint is_divided = self.partition.groups[self.partition.group_of[members[0]]].size < <int>members.size()
        self.inside_shares[community] = is_divided * self.inside / volume(self.homes, community)
        return 0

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
        cdef int index, circle, home = self.homes.home[node]
        reweigh(self.partition, node, strength(self.graph, node))
        if self.partition.groups[self.partition.group_of[node]].size == self.homes.members[home].size:
            return 0
        if self.leftovers.is_placed(node):
            return 0
        self.tally.reserve(self.partition.groups.size())
        for index in range(row.degree):
            if self.homes.home[row.links[index].node] == home:
                circle = self.partition.group_of[row.links[index].node]
                if self.partition.groups[circle].hub < 0 or self.partition.groups[circle].size == 1:
                    tally_add(self.tally, circle, row.links[index].weight)
        cdef bint is_limited = self.homes.members[home].size > filled_size(self)
        cdef double chance = fabs(self.inside_shares[home]) / volume(self.homes, home)
        self.settle_by_tally(node, chance, filled_size(self), not is_limited)
        if is_limited and is_alone(self.partition, node):
            self.leftovers.place(node)
        return 0

    cdef bint regroup(self, int community, const vector[int]& members) except -1 nogil:
        """Returns whether it is worth a close watch: it is dense, and has circles or nearly so."""
        cdef int size = members.size(), member
        cdef bint was_divided = self.inside_shares[community] > 0, is_divided = size > self.max_size
        cdef double total = volume(self.homes, community), clarity = 0
        if size >= SMALLEST_DIVIDED or is_divided:
            self.gather(community, members)
            clarity = self.divide(members, total, was_divided) / self.modularity_by_luck(size)
            is_divided = is_divided or clarity > (CIRCLES_STAYING_SHARE if was_divided else 1)
            self.inside_shares[community] = self.inside / total
            if not is_divided:
                is_divided = self.keep_clear_cuts(members, total)
                self.inside_shares[community] *= -CLEAR_CUT
        if not is_divided:
            self.inside_shares[community] = 0
        if is_divided and size > filled_size(self):
            self.follow_labels_with_leftovers(members)
        elif is_divided:
            self.follow_labels(members)
        elif self.partition.groups[self.partition.group_of[members[0]]].size < size:
            self.optimiser.base.labels.assign(size, 0)
            self.follow_labels(members)
        for member in range(size):
            self.partition.groups[self.partition.group_of[members[member]]].volume = 0
        for member in range(size):
            count_afresh(self.partition, members[member], strength(self.graph, members[member]))
        return clarity > PROMISING and self.optimiser.base.starts.back() >= WATCHED_LINKS * <int64_t>size

    cdef int follow_labels_with_leftovers(self, const vector[int]& members) except -1 nogil:
        """Those whom the optimiser left alone stay where they are if there is room, and settle next."""
        cdef int* labels = self.optimiser.base.labels.data()
        cdef vector[int] sizes = vector[int](members.size()), grouped, alone
        cdef size_t member
        cdef int node
        for member in range(members.size()):
            sizes[labels[member]] += 1
        for member in range(members.size()):
            if sizes[labels[member]] == 1:
                alone.push_back(members[member])
            else:
                labels[grouped.size()] = labels[member]
                grouped.push_back(members[member])
        self.follow_labels(grouped)
        for node in alone:
            if self.partition.groups[self.partition.group_of[node]].size > self.max_size:
                self.forest.transfer(node, self.partition.found())
            enqueue(self.unsettled, node)
        return 0

    cdef double divide(self, const vector[int]& members, double total, bint was_divided) except? -1 nogil:
        """Leaves the labels with the optimiser and their cut in `cut`, and returns their modularity."""
        cdef double chance = self.inside / total / total, kept = -INFINITY
        cdef double luck = self.modularity_by_luck(members.size())
        cdef Cut kept_cut = Cut(0, 0)
        if was_divided and self.label_as_now(members):
            self.optimiser.begin(Objective(chance, 0, 0, INERTIA, filled_size(self)))
            self.optimiser.improve(True)
            kept = self.modularity()
            if kept > BEYOND_DOUBT * luck or members.size() > LARGEST_RESTARTED:
                return kept
            self.kept_labels.swap(self.optimiser.base.labels)
            kept_cut = self.cut
        self.optimiser.begin(Objective(chance, 0, 0, 0, filled_size(self)))
        self.optimiser.separate()
        self.optimiser.improve(True)
        cdef double afresh = self.modularity()
        if afresh > kept + WORTH_A_NEW_START:
            return afresh
        self.kept_labels.swap(self.optimiser.base.labels)
        self.cut = kept_cut
        return kept

    cdef int keep_clear_cuts(self, const vector[int]& members, double total) except -1 nogil:
        """Joins the groups that `divide` left, but for those that are hardly linked. Returns whether any are apart."""
        cdef double chance = CLEAR_CUT * self.inside / total / total
        self.optimiser.begin(Objective(chance, 0, 0, 0, self.max_size))
        self.optimiser.improve(True)
        cdef double afresh = self.modularity()
        cdef Cut fresh_cut = self.cut
        if self.partition.groups[self.partition.group_of[members[0]]].size == <int>members.size():
            return self.cut.weight > 0
        self.kept_labels.clear()
        self.kept_labels.swap(self.optimiser.base.labels)
        if self.label_as_now(members):
            self.optimiser.begin(Objective(chance, 0, 0, INERTIA, self.max_size))
            self.optimiser.improve(True)
            if afresh <= self.modularity() + WORTH_A_NEW_START:
                return self.cut.weight > 0
        self.kept_labels.swap(self.optimiser.base.labels)
        return fresh_cut.weight > 0

    cdef int gather(self, int community, const vector[int]& members) except -1 nogil:
        cdef const int* homes = self.homes.home.data()
        cdef const Link* link
        cdef size_t member
        cdef int64_t count = 0, at
        cdef int index, size
        cdef Row row
        self.place.resize(self.graph.nodes.size())
        for member in range(members.size()):
            self.place[members[member]] = member
        empty_layer(self.optimiser.base)
        self.optimiser.base.arcs.resize(self.homes.members[community].links + 1)
        cdef Arc* arcs = self.optimiser.base.arcs.data()
        for member in range(members.size()):
            prefetch_ahead(self.graph, &members[member], members.size() - member)
            row = self.graph.rows[members[member]]
            for index in range(row.degree):
                link = &row.links[index]
                arcs[count] = arc(link.node, link.weight)
                count += homes[link.node] == community
            self.optimiser.base.starts.push_back(count)
            size = self.max_size if self.leftovers.is_placed(members[member]) else 1  # so that it joins nobody
            self.optimiser.base.masses.push_back(Mass(strength(self.graph, members[member]), 0, 0, size))
        self.inside = self.inside_squares = 0
        for at in range(count):
            arcs[at].node = self.place[arcs[at].node]
            self.inside += arcs[at].weight
            self.inside_squares += arcs[at].weight * arcs[at].weight
        return 0

    cdef bint label_as_now(self, const vector[int]& members) except -1 nogil:
        """False if a circle is over a limit that has been lowered."""
        cdef size_t member
        cdef int circle, label
        cdef bint fits = True
        self.tally.reserve(self.partition.groups.size())
        for member in range(members.size()):
            circle = self.partition.group_of[members[member]]
            if not self.tally.sums[circle]:
                tally_add(self.tally, circle, member + 1)
                fits &= self.partition.groups[circle].size <= self.max_size
            label = member if self.partition.groups[circle].hub >= 0 else <int>self.tally.sums[circle] - 1
            self.optimiser.base.labels.push_back(label)
        tally_clear(self.tally)
        return fits

    cdef double modularity(self) except? -1 nogil:
        self.optimiser.measure_cut(&self.cut)
        return (self.cut.by_chance - self.cut.weight) / self.inside

    cdef double modularity_by_luck(self, int size) noexcept nogil:
        """About that of a random graph which is as dense (Reichardt and Bornholdt 2006)."""
        cdef double links_each = self.inside * (self.inside / self.inside_squares) / size
        return sqrt(max(1 - links_each / (size - 1), 0.01) / links_each)
