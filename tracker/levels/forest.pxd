cimport cython
from libc.stdint cimport int64_t, uint64_t
from libcpp.vector cimport vector

from tracker.amsc.graph cimport Graph
from tracker.amsc.homes cimport Homes

from .partition cimport Partition


cdef enum:  # in place of a tether's own node
    LOOSE = -1
    ORPHAN = -2
    ROOT = -3


cdef struct Tether:  # an edge from a node of this unit to one of a unit with a lower rank
    int own
    int other
    int64_t rank


@cython.final
cdef class Forest:
    cdef Graph graph
    cdef Homes homes
    cdef Partition partition
    cdef bint of_communities  # else its units are nodes
    cdef vector[Tether] tethers
    cdef vector[Tether] spares  # for each community, the newest edge that could have been its tether
    cdef vector[int] roots  # for each group, a unit or -1
    cdef vector[int] orphaned  # for each group, how many of its nodes are in orphans
    cdef vector[int] loose, orphans, reached
    cdef vector[int] strays  # units that the last repair left alone in a new group
    cdef int64_t last_rank
    cdef uint64_t draws

    cdef int reserve(self, size_t unit_count) except -1 nogil
    cdef int enter(self, int unit, int group) except -1 nogil
    cdef int leave(self, int unit) except -1 nogil
    cdef int transfer(self, int unit, int group) except -1 nogil
    cdef int loosen_tied_to(self, int node, int group) except -1 nogil
    cdef int loosen_dependents(self, int unit) except -1 nogil
    cdef int repair(self) except -1 nogil
    cdef int orphan_the_unsupported(self) except -1 nogil
    cdef int hang_from_hub(self, int node) except -1 nogil
    cdef int set_hub(self, int node, int hub) except -1 nogil
    cdef bint take_spare(self, int unit) noexcept nogil
    cdef bint find_tether(self, int unit) noexcept nogil
    cdef int orphan(self, int unit) except -1 nogil
    cdef int orphan_the_rest(self, int group) except -1 nogil
    cdef int adopt_from(self, int unit) except -1 nogil
    cdef int split_off_orphans(self) except -1 nogil
    cdef int found_with(self, size_t start, size_t stop) except -1 nogil


cdef inline int loosen(Forest forest, int unit) except -1 nogil:
    if forest.tethers[unit].own >= 0:
        forest.tethers[unit].own = LOOSE
        forest.loose.push_back(unit)
    return 0


cdef inline int cut(Forest forest, int unit, int own, int other) except -1 nogil:
    """The edge between these two nodes no longer joins the unit to the same other unit."""
    if forest.tethers[unit].own == own and forest.tethers[unit].other == other:
        loosen(forest, unit)
    return 0


cdef inline bint can_hold(Forest forest, int holder, int unit) noexcept nogil:
    return (
        forest.partition.group_of[holder] == forest.partition.group_of[unit]
        and forest.tethers[holder].rank < forest.tethers[unit].rank
        and forest.tethers[holder].own != ORPHAN
    )
