"""The members of each group, counted by their kind and their degree.

All degrees are counted, so that when a hub loses a link, the next busiest member is known without a search.
"""

cimport cython
from libc.string cimport memcmp
from libcpp.algorithm cimport lower_bound

cdef enum:
    ANY_DEGREE = -1
    DEGREE_BITS = 28  # a higher degree counts as the highest
    FIRST_ROOM = 4  # a pair of two kinds needs so many


cdef inline uint32_t key_of(uint32_t kind, int degree) noexcept nogil:
    return (kind << DEGREE_BITS) + min(degree + 1, (1 << DEGREE_BITS) - 1)


cdef inline size_t place_of(vector[Tally]& tallies, uint32_t key) noexcept nogil:
    return lower_bound(tallies.begin(), tallies.end(), Tally(key, 0)) - tallies.begin()


cdef inline int tally(vector[Tally]& tallies, uint32_t key, int sign) except -1 nogil:
    cdef size_t place = place_of(tallies, key)
    if place == tallies.size() or tallies[place].first != key:
        tallies.reserve(FIRST_ROOM)
        tallies.insert(tallies.begin() + place, Tally(key, 0))
    tallies[place].second += sign
    if tallies[place].second == 0:
        tallies.erase(tallies.begin() + place)
    return 0


@cython.final
cdef class Kinds:
    """A node is of the kind that its name begins with."""

    def __cinit__(self, Graph graph, prefixes):
        cdef int node
        self.graph, self.prefixes = graph, [prefix.encode() for prefix in prefixes]
        for node in range(<int>graph.nodes.size()):
            self.node_added(node)

    cdef int node_added(self, int node) except -1 nogil:
        cdef const string* name = &self.graph.names[node]
        cdef const string* prefix
        cdef size_t kind
        self.kind_of.resize(self.graph.nodes.size(), -1)
        self.kind_of[node] = -1
        for kind in range(self.prefixes.size()):
            prefix = &self.prefixes[kind]
            if name.size() >= prefix.size() and memcmp(name.data(), prefix.data(), prefix.size()) == 0:
                self.kind_of[node] = kind
        return 0


@cython.final
cdef class Census:
    def __cinit__(self, Kinds kinds):
        self.kinds = kinds

    cdef int count(self, int slot, int node, int sign) except -1 nogil:
        cdef int kind = self.kinds.kind_of[node]
        if slot < 0 or kind < 0:
            return 0
        if slot >= <int>self.tallies.size():
            self.tallies.resize(slot + 1)
        tally(self.tallies[slot], key_of(kind, ANY_DEGREE), sign)
        tally(self.tallies[slot], key_of(kind, self.kinds.graph.rows[node].degree), sign)
        return self.clear(slot) if self.tallies[slot].empty() else 0

    cdef int degree_changed(self, int slot, int node, int gained) except -1 nogil:
        cdef int kind = self.kinds.kind_of[node], degree = self.kinds.graph.rows[node].degree
        if kind < 0:
            return 0
        tally(self.tallies[slot], key_of(kind, degree - gained), -1)
        return tally(self.tallies[slot], key_of(kind, degree), 1)

    cdef int clear(self, int slot) except -1 nogil:
        if slot < <int>self.tallies.size():
            vector[Tally]().swap(self.tallies[slot])
        return 0

    cdef int size(self, int slot, int kind) noexcept nogil:
        if slot >= <int>self.tallies.size():
            return 0
        cdef size_t place = place_of(self.tallies[slot], key_of(kind, ANY_DEGREE))
        if place == self.tallies[slot].size() or self.tallies[slot][place].first >> DEGREE_BITS != <uint32_t>kind:
            return 0
        return self.tallies[slot][place].second

    cdef int busiest(self, int slot, int kind) noexcept nogil:
        if slot >= <int>self.tallies.size():
            return 0
        cdef size_t beyond = place_of(self.tallies[slot], key_of(kind + 1, ANY_DEGREE))
        cdef uint32_t least = key_of(kind, 0)
        return max(self.tallies[slot][beyond - 1].first, least) - least if beyond else 0
