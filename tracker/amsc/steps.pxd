cimport cython
from libcpp.vector cimport vector

from .boundary cimport Boundary
from .calibration cimport Calibration
from .connectivity cimport Connectivity
from .homes cimport Homes
from .patrol cimport Patrol
from .release cimport Release
from .stable_links cimport StableLinks
from .whole_graph cimport GivenGroups


@cython.final
cdef class Steps:
    cdef StableLinks stable
    cdef Homes homes
    cdef Boundary boundary
    cdef Calibration calibration
    cdef Connectivity connectivity
    cdef Patrol patrol
    cdef Release release

    cdef int calibrate(self, int first, int second, double old, double new) except -1 nogil
    cdef int begin_with(self, const vector[int]& labels, int count, GivenGroups given) except -1 nogil
    cdef int catch_up(self) except -1 nogil
    cdef int repair(self) except -1 nogil
    cdef int release_worn(self, int most_rounds) except -1 nogil
    cdef int settle(self) except -1 nogil
    cdef int release_all(self) except -1 nogil
