cimport cython
from libc.stdint cimport int8_t, uint32_t
from libcpp.pair cimport pair
from libcpp.string cimport string
from libcpp.vector cimport vector

from tracker.amsc.graph cimport Graph

# A kind and a degree in one number, and how many members have both.
ctypedef pair[uint32_t, int] Tally


@cython.final
cdef class Kinds:
    cdef Graph graph
    cdef vector[string] prefixes
    cdef vector[int8_t] kind_of  # each node's, or -1

    cdef int node_added(self, int node) except -1 nogil


@cython.final
cdef class Census:
    cdef Kinds kinds
    cdef vector[vector[Tally]] tallies  # each slot's, in order

    cdef int count(self, int slot, int node, int sign) except -1 nogil
    cdef int degree_changed(self, int slot, int node, int gained) except -1 nogil
    cdef int clear(self, int slot) except -1 nogil
    cdef int size(self, int slot, int kind) noexcept nogil
    cdef int busiest(self, int slot, int kind) noexcept nogil
