cimport cython
from libc.stdint cimport int64_t
from libcpp.vector cimport vector

from tracker.amsc.containers cimport Tally, Worklist


cdef struct Arc:
    int to
    double weight


cdef struct Mass:
    double volume
    int size


@cython.final
cdef class Layer:
    cdef vector[int64_t] starts  # of each unit's arcs, and last their end
    cdef vector[Arc] arcs
    cdef vector[Mass] masses
    cdef vector[int] labels  # each below the number of units


@cython.final
cdef class Leiden:
    cdef Layer base, coarse, spare
    cdef double chance  # the weight that two units need between them, for each of their volumes multiplied
    cdef int max_size
    cdef double inertia  # a unit leaves its fellows only for a gain of this share of its volume
    cdef vector[Mass] totals
    cdef vector[int] unused, part_of, coarse_unit, renamed, first_in_part, next_in_part
    cdef Tally tally
    cdef Worklist unsettled

    cdef int begin(self, double chance, int max_size, double inertia) except -1 nogil
    cdef void release_memory(self) noexcept nogil
    cdef int separate(self) except -1 nogil
    cdef int improve(self) except -1 nogil
    cdef double gain_over_whole(self) except? -1 nogil
    cdef int add_up(self, Layer layer) except -1 nogil
    cdef int settle(self, Layer layer) except -1 nogil
    cdef int refine(self, Layer layer) except -1 nogil
    cdef int contract(self, Layer layer, int count, Layer into) except -1 nogil


cdef inline int empty_layer(Layer layer) except -1 nogil:
    layer.starts.assign(1, 0)
    layer.arcs.clear()
    layer.masses.clear()
    layer.labels.clear()
    return 0
