cimport cython
from libc.stdint cimport int64_t
from libcpp.vector cimport vector

from .boundary cimport Boundary
from .containers cimport Tally
from .graph cimport Graph
from .homes cimport Homes
from .stable_links cimport StableLinks


@cython.final
cdef class Calibration:
    cdef Graph graph
    cdef StableLinks stable
    cdef Homes homes
    cdef Boundary boundary
    cdef Tally tally, links_into_home
    cdef vector[int] offered  # a basic community, or a group of boundary nodes
    cdef vector[char] is_offered
    cdef int64_t accepted  # basic communities

    cdef int offer_fresh_links(self) except -1 nogil
    cdef int offer_boundary_groups(self) except -1 nogil
    cdef bint offer(self, int target) except -1 nogil
    cdef int commonest_home(self) except -2 nogil
    cdef bint is_homologous(self, int community) noexcept nogil
    cdef bint points_into_overlap(self, int node, int community) noexcept nogil
    cdef bint raises_modularity(self, int community) noexcept nogil
    cdef int settle_all(self) except -1 nogil
    cdef int strongest_pull(self, int node, double* at_home) noexcept nogil
    cdef double weight_to_guests(self, int node, int target) noexcept nogil
