cimport cython
from libcpp.vector cimport vector

from tracker.amsc.graph cimport Graph
from tracker.amsc.homes cimport Homes

from .forest cimport Forest
from .partition cimport Partition


@cython.final
cdef class Leftovers:
    cdef Graph graph
    cdef Homes homes
    cdef Partition partition
    cdef Forest forest
    cdef int max_size
    cdef vector[int] newest_at  # for each node slot, the last circle of leftovers that was opened there, or -1

    cdef bint is_placed(self, int node) noexcept nogil
    cdef int only_neighbour(self, int node) noexcept nogil
    cdef int place(self, int node) except -1 nogil
    cdef bint has_room(self, int circle, int hub, int node) noexcept nogil
    cdef int take_leaf(self, int hub, int circle) except -1 nogil
