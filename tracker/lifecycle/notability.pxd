cimport cython
from libc.stdint cimport int64_t
from libcpp.vector cimport vector

from tracker.amsc.graph cimport Graph

from .rosters cimport Rosters


cdef struct Profile:  # of a set of nodes at one time
    double size
    double links
    double activity  # its share of the graph's weight
    double outside  # the share of its own weight that leaves it
    double graph_links
    int64_t last_serial  # nodes with a higher one came later


@cython.final
cdef class Notability:
    cdef Graph graph
    cdef Rosters rosters
    cdef int notable_size
    cdef vector[Profile] profiles  # for each roster, from its last report other than a contraction
    cdef vector[int] nodes
    cdef vector[char] is_measured

    cdef int keep_profile(self, int community) except -1 nogil
    cdef double outside_share(self, int community) except -1 nogil
    cdef bint supports_founding(self, int community, double first_outside, int parent) except -1 nogil
    cdef bint supports_resizing(self, int community) except -1 nogil
    cdef bint supports_ending(self, int roster, int successor, bint is_replaced) except -1 nogil
    cdef double share_of_older(self, int64_t last_serial) noexcept nogil
    cdef int list_community(self, int community) except -1 nogil
    cdef int list_roster(self, int roster) except -1 nogil
    cdef double sample_outside_share(self) except -1 nogil
    cdef int measure(self, Profile* profile) except -1 nogil
