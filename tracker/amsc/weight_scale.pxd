cimport cython
from libc.stdint cimport int64_t
from libcpp.vector cimport vector


cdef enum:  # in the order of WEIGHT_SCALES
    LINEAR, SQRT, LOG, NONE, AUTO


@cython.final
cdef class WeightScale:
    cdef int kind
    cdef double unit  # the first weight of the graph; AUTO measures all others in it
    cdef int ceiling_octave
    cdef double ceiling  # in units
    cdef vector[int] edges_by_octave
    cdef int64_t changes  # of weights, since the ceiling was last set

    cdef double scaled(self, double weight) noexcept nogil
    cdef double scaled_unit(self) noexcept nogil
    cdef void begin(self, double weight) noexcept nogil
    cdef void count(self, double weight, int edges) noexcept nogil
    cdef void set_ceiling(self, int octave) noexcept nogil
    cdef double move_ceiling(self, int64_t edges) noexcept nogil
