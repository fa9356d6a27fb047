cimport cython
from libc.stdint cimport int64_t
from libcpp.vector cimport vector

from .containers cimport Tally
from .graph cimport Graph
from .hidden_groups cimport HiddenGroups
from .homes cimport Homes
from .regrouping cimport Regrouping


@cython.final
cdef class Release:
    cdef Graph graph
    cdef Homes homes
    cdef Regrouping regrouping
    cdef Tally tally
    cdef HiddenGroups hidden_groups
    cdef vector[int] misfits  # members with under half of their weight at home
    cdef double cohesion
    cdef int64_t releases, merges, splits

    cdef int release(self, int community) except -1 nogil
    cdef int merge_outward(self, int piece) except -1 nogil
    cdef double through_shared_nodes(self, int start, int size, int community) except -1 nogil
