cimport cython
from libc.stdint cimport int64_t
from libcpp.vector cimport vector

from .graph cimport Graph
from .homes cimport Homes


cdef struct Visit:
    int node
    int search
    int next_in_queue
    int links_read
    int came_from  # a visit, or -1
    int came_by  # an edge


cdef struct Search:
    int joined_to  # itself, until it meets another
    int head  # its queue of visits; -1 when it has seen all that it can reach
    int tail
    int community


@cython.final
cdef class Connectivity:
    cdef Graph graph
    cdef Homes homes
    cdef vector[int64_t] keyed_ends
    cdef vector[Visit] visits
    cdef vector[Search] searches
    cdef vector[int] running
    cdef vector[int] visit_of  # for each node, its visit's index plus 1, or 0
    cdef vector[int] path  # the edges by which searches met
    cdef int unfinished
    cdef int64_t splits

    cdef int split_disconnected(self) except -1 nogil
    cdef int start_search(self, int node) except -1 nogil
    cdef int run_searches(self, int community) except -1 nogil
    cdef int advance(self, int search, int community) except -1 nogil
    cdef int note_path(self, int visit) except -1 nogil
    cdef int split_off_finished(self, int community) except -1 nogil
