cimport cython
from libcpp.vector cimport vector

from .containers cimport Tally
from .graph cimport Graph, Link
from .homes cimport Homes
from .stable_links cimport StableLinks


@cython.final
cdef class HiddenGroups:
    cdef Graph graph
    cdef StableLinks stable
    cdef Homes homes
    cdef Tally tally
    cdef vector[Link] close_links
    cdef vector[int] group, founders
    cdef vector[char] is_in_group

    cdef int found_around(self, int node) except -1 nogil
    cdef bint gather(self, int node) except -1 nogil
    cdef bint is_scattered(self) except -1 nogil
    cdef bint is_drawn_to_group(self, int node, double group_volume) noexcept nogil
