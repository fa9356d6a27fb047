"""Propagation of several labels a node, as COPRA does it."""

cimport cython
from libc.math cimport fabs
from libc.stdint cimport int64_t, uint64_t
from libcpp.vector cimport vector

from tracker.amsc.containers cimport Tally, mix, tally_add, tally_clear

from tracker.graph.sorted_rows cimport Rows, degree, rows_of

import numpy as np

cdef double TIE = 1e-9
# Coefficients approach their limits for ever. A smaller step than this is not taken, so that calm parts rest.
cdef double SMALLEST_STEP = 1e-6


cdef struct Held:
    int label
    double coefficient


cdef struct Shelf:  # where a node's labels are
    int64_t start
    int count
    int capacity


cdef inline int root(int* joined_to, int item) noexcept nogil:
    while joined_to[item] != item:
        joined_to[item] = joined_to[joined_to[item]]
        item = joined_to[item]
    return item


@cython.final
cdef class Labels:
    """`votes` weighs each link, and `own_votes` each node's own labels. A node keeps what reaches its threshold."""

    cdef object graph
    cdef Rows rows
    cdef const double[::1] votes, own_votes, thresholds
    cdef vector[Shelf] shelves
    cdef vector[Held] held, chosen
    cdef vector[int] choosers, tied
    cdef vector[size_t] chosen_ends
    cdef vector[char] is_due
    cdef int[::1] holders
    cdef Tally support
    cdef uint64_t random
    cdef vector[double] node_shares, label_shares  # of all votes in the graph; empty without the guard

    def __cinit__(self, graph, votes, own_votes, thresholds, seed):
        cdef int node
        self.graph, self.rows = graph, rows_of(graph)
        self.votes, self.own_votes, self.thresholds = votes, own_votes, thresholds
        self.random = mix(mix(seed % 2**64 ^ 1))
        self.holders = np.ones(self.rows.count, np.int32)
        self.support = Tally()
        self.support.reserve(self.rows.count)
        self.held.resize(2 * <size_t>self.rows.count)
        for node in range(self.rows.count):
            self.shelves.push_back(Shelf(2 * <int64_t>node, 1, 2))
            self.held[2 * <int64_t>node] = Held(node, 1)
            self.is_due.push_back(degree(&self.rows, node) > 0)

    def guard(self, votes_cast):
        """From the first round on, only votes beyond chance count. `votes_cast` has each node's, on any scale."""
        self.node_shares = self.label_shares = (votes_cast / (votes_cast.sum() or 1)).tolist()

    def update(self, const int[::1] order, bint in_place, bint draw_among_all=False):
        """One round. Only a node whose voters have changed, or which drew lots, can come out differently."""
        cdef Py_ssize_t place
        with nogil:
            for place in range(order.shape[0]):
                if self.is_due[order[place]]:
                    self.choose(order[place], draw_among_all)
                    if in_place:
                        self.adopt_choices()
            self.adopt_choices()

    cdef inline void hear(self, int node, double vote) noexcept nogil:
        cdef Shelf shelf = self.shelves[node]
        cdef int64_t at
        for at in range(shelf.start, shelf.start + shelf.count):
            tally_add(self.support, self.held[at].label, max(vote * self.held[at].coefficient, 1e-300))

    cdef int choose(self, int node, bint draw_among_all) except -1 nogil:
        cdef size_t start = self.chosen.size(), place
        cdef double total = 0, largest = -1, support
        cdef int index
        cdef int64_t at
        for at in range(self.rows.starts[node], self.rows.starts[node + 1]):
            self.hear(self.rows.neighbours[at], self.votes[at])
        if self.own_votes[node] > 0:
            self.hear(node, self.own_votes[node])
        if not self.node_shares.empty():
            self.deduct_chance(node)
        for index in range(self.support.count):
            support = self.support.sums[self.support.keys[index]]
            largest = max(largest, support)
            if support >= self.thresholds[node]:
                self.chosen.push_back(Held(self.support.keys[index], support))
                total += support
        for place in range(start, self.chosen.size()):
            self.chosen[place].coefficient /= total
        self.is_due[node] = not self.node_shares.empty()  # chance changes with the labels far away
        if self.chosen.size() == start:
            self.tied.clear()
            for index in range(self.support.count):
                if self.support.sums[self.support.keys[index]] >= largest - TIE:
                    self.tied.push_back(self.support.keys[index])
            if draw_among_all and self.tied.size() == 1:
                self.tied.assign(self.support.keys.begin(), self.support.keys.begin() + self.support.count)
            self.random += 0x9E3779B97F4A7C15ULL
            self.chosen.push_back(Held(self.tied[(mix(mix(self.random)) >> 16) % self.tied.size()], 1))
            self.is_due[node] |= self.tied.size() > 1
        tally_clear(self.support)
        if self.holds_already(node, start):
            self.chosen.resize(start)
        else:
            self.choosers.push_back(node)
            self.chosen_ends.push_back(self.chosen.size())
        return 0

    cdef void deduct_chance(self, int node) noexcept nogil:
        cdef double surplus = 0
        cdef double* supports = self.support.sums.data()
        cdef int index, label
        self.cast_votes(node, -1)
        for index in range(self.support.count):
            label = self.support.keys[index]
            supports[label] -= self.label_shares[label]
            surplus += max(supports[label], 0.0)
        self.cast_votes(node, 1)
        for index in range(self.support.count if surplus > 0 else 0):
            supports[self.support.keys[index]] /= surplus

    cdef inline void cast_votes(self, int node, int sign) noexcept nogil:
        cdef Shelf shelf = self.shelves[node]
        cdef double* shares = self.label_shares.data()
        cdef int64_t at
        for at in range(shelf.start, shelf.start + shelf.count * (not self.node_shares.empty())):
            shares[self.held[at].label] += sign * self.node_shares[node] * self.held[at].coefficient

    cdef bint holds_already(self, int node, size_t start) noexcept nogil:
        cdef Shelf shelf = self.shelves[node]
        cdef bint same = shelf.count == <int>(self.chosen.size() - start)
        cdef int index
        if not same:
            return False
        for index in range(shelf.count):
            tally_add(self.support, self.held[shelf.start + index].label, self.held[shelf.start + index].coefficient)
        for index in range(shelf.count):
            same &= self.support.sums[self.chosen[start + index].label] > 0 and SMALLEST_STEP > fabs(
                self.support.sums[self.chosen[start + index].label] - self.chosen[start + index].coefficient
            )
        tally_clear(self.support)
        return same

    cdef int adopt_choices(self) except -1 nogil:
        cdef size_t place, start = 0
        cdef Shelf* shelf
        cdef int node, index
        cdef int64_t at
        for place in range(self.choosers.size()):
            node = self.choosers[place]
            shelf = &self.shelves[node]
            self.cast_votes(node, -1)
            for index in range(shelf.count):
                self.holders[self.held[shelf.start + index].label] -= 1
            shelf.count = self.chosen_ends[place] - start
            if shelf.count > shelf.capacity:
                shelf.start, shelf.capacity = self.held.size(), max(shelf.count, 2 * shelf.capacity)
                self.held.resize(shelf.start + shelf.capacity)
            for index in range(shelf.count):
                self.held[shelf.start + index] = self.chosen[start + index]
                self.holders[self.chosen[start + index].label] += 1
            self.cast_votes(node, 1)
            start = self.chosen_ends[place]
            self.is_due[node] |= self.own_votes[node] > 0
            for at in range(self.rows.starts[node], self.rows.starts[node + 1]):
                self.is_due[self.rows.neighbours[at]] = True
        self.choosers.clear()
        self.chosen_ends.clear()
        self.chosen.clear()
        return 0

    def holder_counts(self):
        return np.array(self.holders)

    def of(self, int node):
        cdef Shelf shelf = self.shelves.at(node)
        return {
            self.held[at].label: self.held[at].coefficient for at in range(shelf.start, shelf.start + shelf.count)
        }

    def connected_groups(self):
        """The pairs (node, group), where a group is a connected piece of the holders of one label."""
        cdef int[::1] joined_to = np.arange(self.held.size(), dtype=np.int32)
        cdef int[::1] place_of = np.full(self.rows.count, -1, np.int32)
        cdef vector[int] nodes, groups
        cdef int node, own
        cdef int64_t at, place
        cdef Shelf shelf, other
        with nogil:
            for node in range(self.rows.count):
                shelf = self.shelves[node]
                for place in range(shelf.start, shelf.start + shelf.count):
                    place_of[self.held[place].label] = place
                for at in range(self.rows.starts[node], self.rows.starts[node + 1]):
                    other = self.shelves[self.rows.neighbours[at]]
                    for place in range(other.start, other.start + other.count):
                        own = place_of[self.held[place].label]
                        if shelf.start <= own < shelf.start + shelf.count:
                            joined_to[root(&joined_to[0], place)] = root(&joined_to[0], own)
            for node in range(self.rows.count):
                for place in range(self.shelves[node].start, self.shelves[node].start + self.shelves[node].count):
                    nodes.push_back(node)
                    groups.push_back(root(&joined_to[0], place))
        return np.array(nodes, np.int32), np.array(groups, np.int32)
