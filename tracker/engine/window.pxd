cimport cython
from libc.stdint cimport int64_t
from libcpp.vector cimport vector

from tracker.amsc.sums cimport Sum


cdef struct Contribution:
    double ts
    double weight
    int64_t serial  # order of arrival
    int64_t edge


cdef struct Account:  # what the window holds for one edge
    Sum weight
    int64_t first_serial  # earlier contributions to this slot are void
    int64_t contributions
    int64_t subtractions  # the negative ones among them


@cython.final
cdef class Window:
    cdef double length
    cdef vector[Contribution] heap
    cdef vector[Account] accounts
    cdef int64_t next_serial
    cdef int64_t held  # contributions that are not void

    cdef double contribute(self, int edge, double weight, double ts) except? -1 nogil
    cdef void cancel(self, int edge) noexcept nogil
    cdef void drop_void(self) noexcept nogil
    cdef void multiply_weights(self, double factor) noexcept nogil
    cdef int expire_one(self, double clock, double* remaining) noexcept nogil
