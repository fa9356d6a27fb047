cimport cython
from libc.stdint cimport int64_t
from libcpp.vector cimport vector

from .graph cimport Graph
from .hidden_groups cimport HiddenGroups
from .homes cimport Homes
from .optimiser cimport Optimiser


@cython.final
cdef class Release:
    cdef Graph graph
    cdef Homes homes
    cdef Optimiser optimiser
    cdef HiddenGroups hidden_groups
    cdef vector[int] members, neighbours  # the optimiser's units: nodes, and then the communities around them
    cdef vector[int] unit_of_node, unit_of_community
    cdef vector[int] sizes, targets  # for each label, its members and the community that they go to
    cdef vector[double] at_home, insides  # the weight that stays inside: of each member before, of each label after
    cdef vector[double] outer_shares  # of each community's weight, at its last release
    cdef vector[int] scattered
    cdef double cohesion
    cdef int64_t releases, merges, splits

    cdef int release(self, int community) except -1 nogil
    cdef int take_stock(self, bint is_given) except -1 nogil
    cdef bint is_lone_tree(self, int community) noexcept nogil
    cdef void note_hold(self, int community, double inside, bint is_confirmed) noexcept nogil
    cdef int gather(self, int community) except -1 nogil
    cdef int split(self, int community, int count) except -1 nogil
    cdef int merge(self, int label, int neighbour) except -1 nogil
    cdef int look_over(self, int largest) except -1 nogil
