cimport cython

from .boundary cimport Boundary
from .calibration cimport Calibration
from .connectivity cimport Connectivity
from .homes cimport Homes
from .patrol cimport Patrol
from .release cimport Release
from .stable_links cimport StableLinks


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
    cdef int release_worn(self) except -1 nogil
    cdef int settle(self) except -1 nogil
    cdef int release_all(self) except -1 nogil
