cimport cython
from libc.stdint cimport int64_t
from libcpp.vector cimport vector

from .graph cimport Graph
from .optimiser cimport Optimiser


@cython.final
cdef class GivenGroups:
    cdef readonly bint are_circles
    cdef int max_size
    cdef object nodes, groups
    cdef vector[int] piece_of  # for each node, or -1
    cdef vector[int64_t] ids  # of the pieces; 0 for one that is to get a new id
    cdef vector[int] first_nodes  # of each given group's largest piece, or -1
    cdef readonly object pieces, is_too_large
    cdef readonly object is_unknown

    cdef int find(self, Graph graph, Optimiser optimiser, int64_t last_id) except -1
    cdef int divide(self, Graph graph, Optimiser optimiser, const vector[int]& members) except -1 nogil


cdef int group_all(
    Graph graph, Optimiser optimiser, double cohesion, GivenGroups given, vector[int]& labels
) except -1 nogil
