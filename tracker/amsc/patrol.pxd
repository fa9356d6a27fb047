cimport cython
from libc.stdint cimport int64_t
from libcpp.vector cimport vector

from .homes cimport Homes


cdef struct Position:
    int64_t community  # the next to be visited
    int64_t edges  # of the graph, at the last visit


@cython.final
cdef class Patrol:
    cdef Homes homes
    cdef Position position
    cdef vector[unsigned char] rounds_off  # for each community

    cdef int note_release(self, int community) except -1 nogil
    cdef int advance(self) except -1 nogil
    cdef int catch_up(self) except -1 nogil
    cdef int visit(self) except -1 nogil
    cdef int begin(self) except -1 nogil
