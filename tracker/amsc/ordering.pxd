from libc.stdint cimport uint64_t

from .graph cimport Graph


cdef int put_in_order(Graph graph, uint64_t seed, size_t least_slots) except -1 nogil
cdef int link_rows(Graph graph) except -1 nogil
cdef int index_edges(Graph graph) except -1 nogil
