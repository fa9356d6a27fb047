"""The weight that a state of release 0.3.0 or earlier has from rows of a database, which it kept no list of.

The first record for such a row claims its weight from the edge, and from then on the row is known like any other.
"""

cimport cython
from libc.math cimport INFINITY, exp2
from libc.stdint cimport uint64_t
from libcpp.pair cimport pair
from libcpp.string cimport string

from tracker.amsc.graph cimport Edge, unscaled
from tracker.events.event_ids cimport hash_of
from tracker.timing.waitlist cimport Waiting

from .timed_edges cimport is_over

import numpy as np

INHERITANCE = np.dtype([("phase", "<i8"), ("clock", "<f8")])
UNCLAIMED = np.dtype([("ends", "<i8"), ("weight", "<f8")])

cdef double ROUNDING = 1e-9


cdef inline int64_t hash_of_ends(const string& one, const string& other) noexcept nogil:
    """A saved number stays within 56 bits."""
    cdef uint64_t first = hash_of(<const unsigned char*>one.data(), one.size())
    return (first + hash_of(<const unsigned char*>other.data(), other.size())) >> 9


@cython.final
cdef class Inheritance:
    def __cinit__(self, TimedEdges edges):
        self.edges = edges

    cdef int is_open(self) except -1 nogil:
        """Call before each row. So a state that follows no database never pays for the list."""
        if self.phase == NOT_LISTED_YET:
            self.list_edges()
        if self.phase == LISTED and (self.unclaimed.empty() or (
            is_over(self.edges, self.listed_at, INFINITY)
            and self.edges.window.early.empty() and self.edges.set_aside.events.empty()
        )):
            self.phase = NOTHING_INHERITED
            unordered_map[int64_t, double]().swap(self.unclaimed)
        return self.phase == LISTED

    cdef int list_edges(self) except -1 nogil:
        cdef double gain = self.edges.gain_at(self.edges.now)
        cdef pair[double, int64_t] due
        cdef const Waiting* event
        cdef const string* names = self.edges.graph.names.data()
        cdef Edge edge
        cdef int slot
        self.phase, self.listed_at = LISTED, self.edges.now
        for slot in range(<int>self.edges.graph.edges.size()):
            edge = self.edges.graph.edges[slot]
            if edge.first >= 0:
                self.unclaimed[hash_of_ends(names[edge.first], names[edge.second])] += (
                    unscaled(self.edges.graph, slot) / gain
                )
        for due in self.edges.set_aside.by_time:
            event = &self.edges.set_aside.events[due.second]
            self.unclaimed[hash_of_ends(event.src, event.dst)] += event.weight
        return 0

    cdef bint claim(self, const RowEdge* edge) noexcept nogil:
        """Returns whether the graph has this weight already."""
        cdef int64_t ends = hash_of_ends(edge.src, edge.dst)
        cdef double weight = edge.weight
        if not self.unclaimed.count(ends) or is_over(self.edges, edge.ts, edge.until):
            return False
        if self.edges.half_life and edge.ts < self.listed_at:
            weight *= exp2((edge.ts - self.listed_at) / self.edges.half_life)
        self.unclaimed[ends] -= weight
        if self.unclaimed[ends] <= ROUNDING * weight:
            self.unclaimed.erase(ends)
        return True

    def state(self):
        return {
            "inheritance": np.array([(self.phase, self.listed_at)], INHERITANCE),
            "unclaimed": np.array(sorted(dict(self.unclaimed).items()), UNCLAIMED),
        }

    def restore(self, state):
        self.phase, self.listed_at = state["inheritance"].item()
        self.unclaimed = dict(state["unclaimed"].tolist())
