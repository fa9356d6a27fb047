"""DOC's two phases."""

cimport cython
from libc.stdint cimport int64_t, uint32_t, uint64_t
from libcpp.vector cimport vector

from tracker.amsc.containers cimport SlotTable, Tally, mix, prefetch, tally_add, tally_clear

from tracker.graph.sorted_rows cimport Rows, degree, rows_of

import numpy as np

cdef extern from "offers.hpp":
    ctypedef struct Offer:
        double gain
        int low, high, border, stamp

    cdef cppclass Offers nogil:
        void push(const Offer&) except +
        void push_owned(const Offer&, double reward, int owner) except +
        void open(const double* volumes, double resolution)
        void drop_owner(int owner)
        int upcoming_border()
        bint pop(Offer*) except +

cdef enum:
    MAX_SWEEPS = 100
    # The offers of a community with more links than this go stale too often for the plain queue.
    OWNER_FROM_LINKS = 512
    GONE = -1

cdef double TOLERANCE = 1e-12


cdef struct Border:  # all the edges between two communities
    int low
    int high
    double weight
    int stamp  # of its newest offer


cdef inline uint32_t tag_of(int low, int high) noexcept nogil:
    return mix(<uint64_t>low << 32 | <uint64_t>high) >> 32


@cython.final
cdef class Agglomeration:
    cdef vector[Border] borders
    cdef vector[vector[int]] borders_of
    cdef vector[double] volumes
    cdef vector[int64_t] links
    cdef vector[int] joined_to
    cdef SlotTable table
    cdef Offers offers
    cdef double total, resolution

    cdef int start(self, const Rows* rows) except -1 nogil:
        cdef int node, border
        cdef Border ahead
        cdef int64_t at
        self.borders_of.resize(rows.count)
        self.table.reserve(rows.starts[rows.count] // 2)
        for node in range(rows.count):
            self.borders_of[node].reserve(degree(rows, node))
            self.links.push_back(degree(rows, node))
            self.joined_to.push_back(node)
        for node in range(rows.count):
            for at in range(rows.starts[node], rows.starts[node + 1]):
                if node < rows.neighbours[at]:
                    border = self.borders.size()
                    self.borders.push_back(Border(node, rows.neighbours[at], rows.weights[at], 0))
                    self.borders_of[node].push_back(border)
                    self.borders_of[rows.neighbours[at]].push_back(border)
        for border in range(<int>self.borders.size()):
            ahead = self.borders[min(border + 8, <int>self.borders.size() - 1)]
            prefetch(&self.table.entries[tag_of(ahead.low, ahead.high) & self.table.mask])
            self.table.insert(tag_of(self.borders[border].low, self.borders[border].high), border)
            self.offer(border)
        self.offers.open(self.volumes.data(), self.resolution)
        return 0

    cdef inline double gain(self, const Border* border) noexcept nogil:
        return self.total * border.weight - self.resolution * (self.volumes[border.low] * self.volumes[border.high])

    cdef inline int offer(self, int border, bint went_stale=False) except -1 nogil:
        cdef Border* record = &self.borders[border]
        cdef Offer offer
        record.stamp += 1
        offer.gain, offer.low, offer.high = self.gain(record), record.low, record.high
        offer.border, offer.stamp = border, record.stamp
        if offer.gain <= 0:
            return 0
        if went_stale and self.links[self.keeper(record)] >= OWNER_FROM_LINKS:
            self.offers.push_owned(offer, self.total * record.weight, self.keeper(record))
        else:
            self.offers.push(offer)
        return 0

    cdef inline int keeper(self, const Border* border) noexcept nogil:
        return border.high if self.links[border.high] > self.links[border.low] else border.low

    cdef int run(self) except -1 nogil:
        """A community that grows only lowers its other gains, so an old offer is an upper bound."""
        cdef Offer best
        cdef const Border* border
        while self.offers.pop(&best):
            prefetch(&self.borders[self.offers.upcoming_border()])
            border = &self.borders[best.border]
            if border.low == GONE or border.stamp != best.stamp:
                continue
            if self.gain(border) < best.gain:
                self.offer(best.border, True)
            else:
                self.merge(self.keeper(border), border.low + border.high - self.keeper(border))
        return 0

    cdef int merge(self, int kept, int absorbed) except -1 nogil:
        cdef vector[int] moving
        cdef int border, other, existing
        cdef Border* record
        moving.swap(self.borders_of[absorbed])
        self.volumes[kept] += self.volumes[absorbed]
        self.links[kept] += self.links[absorbed]
        self.joined_to[absorbed] = kept
        self.offers.drop_owner(absorbed)
        for border in moving:
            prefetch(&self.borders[border])
        for border in moving:
            record = &self.borders[border]
            other = record.low + record.high - absorbed
            if record.low != GONE:
                prefetch(&self.table.entries[tag_of(record.low, record.high) & self.table.mask])
                prefetch(&self.table.entries[tag_of(min(kept, other), max(kept, other)) & self.table.mask])
                prefetch(&self.volumes[other])
        for border in moving:
            record = &self.borders[border]
            if record.low == GONE:
                continue
            other = record.low + record.high - absorbed
            self.table.erase(tag_of(record.low, record.high), border)
            record.low = GONE
            if other == kept:
                continue
            existing = self.find(min(kept, other), max(kept, other))
            if existing >= 0:
                self.borders[existing].weight += record.weight
                self.offer(existing)
                continue
            record.low, record.high = min(kept, other), max(kept, other)
            self.table.insert(tag_of(record.low, record.high), border)
            self.borders_of[kept].push_back(border)
            self.offer(border)
        return 0

    cdef int find(self, int low, int high) noexcept nogil:
        cdef uint32_t tag = tag_of(low, high), at = tag & self.table.mask
        cdef int slot = self.table.entries[at].slot
        while slot >= 0:
            if self.table.entries[at].tag == tag:
                if self.borders[slot].low == low and self.borders[slot].high == high:
                    return slot
            at = (at + 1) & self.table.mask
            slot = self.table.entries[at].slot
        return -1


def merge_greedily(graph, double resolution):
    """Each node's community, once no merge of two raises modularity."""
    cdef Rows rows = rows_of(graph)
    cdef Agglomeration merging = Agglomeration()
    merging.table = SlotTable()
    merging.volumes = graph.strengths.tolist()
    merging.total, merging.resolution = graph.strengths.sum(), resolution
    with nogil:
        merging.start(&rows)
        merging.run()
    home = np.array(merging.joined_to, np.int32)
    while not np.array_equal(home[home], home):
        home = home[home]
    return home


cdef int best_qualifying(
    Tally weights, int home, double strength, const double* volumes, double total, double low, double high
) noexcept nogil:
    cdef int best = -1, index, other
    cdef double belonging
    for index in range(weights.count):
        other = weights.keys[index]
        belonging = weights.sums[other] / strength
        if other != home and (
            belonging > high + TOLERANCE or (belonging >= low - TOLERANCE and belonging > volumes[other] / total)
        ):
            if best < 0 or weights.sums[other] > weights.sums[best] or (
                weights.sums[other] == weights.sums[best] and other < best
            ):
                best = other
    return best


def move_and_overlap(graph, int[::1] home, double low, double high):
    """Moves the nodes that hardly belong at home, in place. Returns the pairs (node, second community)."""
    cdef Rows rows = rows_of(graph)
    cdef const double[::1] strengths = graph.strengths
    cdef double[::1] volumes = np.bincount(home, strengths, rows.count).astype(float)
    cdef double total = graph.strengths.sum()
    cdef Tally weights = Tally()
    cdef vector[int] guests, hosts
    cdef int sweep, node, best
    cdef int64_t at
    cdef bint moved = True
    weights.reserve(rows.count)
    with nogil:
        for sweep in range(MAX_SWEEPS + 1):
            if not moved:
                break
            moved = False
            guests.clear()
            hosts.clear()
            for node in range(rows.count):
                for at in range(rows.starts[node], rows.starts[node + 1]):
                    tally_add(weights, home[rows.neighbours[at]], rows.weights[at])
                best = best_qualifying(weights, home[node], strengths[node], &volumes[0], total, low, high)
                if best >= 0 and sweep < MAX_SWEEPS and weights.sums[home[node]] / strengths[node] < low - TOLERANCE:
                    volumes[home[node]] -= strengths[node]
                    volumes[best] += strengths[node]
                    home[node] = best
                    moved = True
                elif best >= 0:
                    guests.push_back(node)
                    hosts.push_back(best)
                tally_clear(weights)
    return np.array(guests, np.int32), np.array(hosts, np.int32)
