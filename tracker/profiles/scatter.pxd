cimport cython
from libcpp.vector cimport vector

from tracker.amsc.graph cimport Graph
from tracker.amsc.sums cimport Sum


@cython.final
cdef class WeightScatter:
    cdef Graph graph
    cdef bint is_kept
    cdef Sum squared_weights, squared_strengths
    cdef vector[double] strengths  # as they stand in the sum

    cdef int edge_changed(self, int first, int second, double old, double new) except -1 nogil
    cdef int add_up(self) except -1 nogil
    cdef double unit(self) except? -1 nogil
    cdef void multiply_weights(self, double factor) noexcept nogil
