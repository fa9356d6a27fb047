cimport cython
from libc.stdint cimport int64_t
from libcpp.unordered_map cimport unordered_map

from .rows cimport RowEdge
from .timed_edges cimport TimedEdges

cdef enum:
    NOTHING_INHERITED, NOT_LISTED_YET, LISTED


@cython.final
cdef class Inheritance:
    cdef TimedEdges edges
    cdef int64_t phase
    cdef double listed_at
    cdef unordered_map[int64_t, double] unclaimed  # by a hash of the edge's ends

    cdef int is_open(self) except -1 nogil
    cdef int list_edges(self) except -1 nogil
    cdef bint claim(self, const RowEdge* edge) noexcept nogil
