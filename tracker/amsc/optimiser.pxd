cimport cython
from libc.stdint cimport int64_t
from libcpp.vector cimport vector

from .containers cimport Tally, Worklist
from .graph cimport Link, Row
from .objective cimport Mass, Objective


ctypedef Link Arc  # to a unit. So a graph's own rows can serve as a layer


cdef struct Cut:  # between the labels, counted from both ends
    double weight
    double by_chance


@cython.final
cdef class Layer:  # a graph whose movable units come first. The others have no arcs of their own
    cdef vector[int64_t] starts  # of each movable unit's arcs, and last their end
    cdef vector[Arc] arcs
    cdef const Row* rows  # in place of the arcs, if the layer is the whole graph; else NULL
    cdef vector[Mass] masses
    cdef vector[int] labels  # each below the number of units


@cython.final
cdef class Optimiser:
    cdef Layer base, coarse, spare
    cdef Objective objective
    cdef vector[Mass] totals
    cdef vector[int] unused, parts, coarse_unit, renamed, first_in_part, next_in_part
    cdef vector[double] volumes
    cdef Tally tally
    cdef Worklist unsettled

    cdef int begin(self, Objective objective) except -1 nogil
    cdef void release_memory(self) noexcept nogil
    cdef void free_memory(self) noexcept nogil
    cdef int take_as_units(self, const vector[int]& unit_of, int count, int fixed) except -1 nogil
    cdef int separate(self) except -1 nogil
    cdef int improve(self, bint settles) except -1 nogil
    cdef int measure_cut(self, Cut* cut) except -1 nogil
    cdef int add_up(self, Layer layer) except -1 nogil
    cdef int settle(self, Layer layer) except -1 nogil
    cdef int refine(self, Layer layer) except -1 nogil
    cdef int join_parts(self, Layer layer) except -1 nogil
    cdef int number_connected(self, Layer layer) except -1 nogil
    cdef int contract(self, Layer layer, int count, int fixed, Layer into) except -1 nogil


cdef inline int movable(Layer layer) noexcept nogil:
    return layer.starts.size() - 1


cdef inline Arc arc(int unit, double weight) noexcept nogil:
    return Link(unit, 0, weight)


cdef inline const Arc* arcs_of(Layer layer, int unit) noexcept nogil:
    if layer.rows != NULL:
        return layer.rows[unit].links
    return layer.arcs.data() + layer.starts[unit]


cdef inline int arc_count(Layer layer, int unit) noexcept nogil:
    return layer.starts[unit + 1] - layer.starts[unit]


cdef inline int empty_layer(Layer layer) except -1 nogil:
    layer.starts.assign(1, 0)
    layer.arcs.clear()
    layer.rows = NULL
    layer.masses.clear()
    layer.labels.clear()
    return 0
