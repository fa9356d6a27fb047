cimport cython
from libc.stdint cimport int64_t, uint32_t
from libcpp.vector cimport vector

from tracker.amsc.graph cimport Graph
from tracker.amsc.homes cimport Homes

from .moment cimport Moment

ctypedef vector[uint32_t] Fingerprints

cdef enum:
    LATEST, RECENT, SETTLED, LISTS


cdef struct Ages:
    Moment begun
    Moment listed  # when LATEST was drawn up
    Moment shifted  # when RECENT was


@cython.final
cdef class Identities:
    cdef Graph graph
    cdef Homes homes
    cdef Fingerprints of_node
    cdef vector[Fingerprints] lists  # LISTS for each roster, each sorted
    cdef vector[Ages] ages

    cdef int node_added(self, int node) except -1 nogil
    cdef int begin(self, int community, Moment now) except -1 nogil
    cdef int note_members(self, int community, Moment now) except -1 nogil
    cdef int note_merge(self, int community, Moment now) except -1 nogil
    cdef int catch_up(self, int roster, Moment now, Moment wait) except -1 nogil
    cdef int64_t settled_among(self, int roster, int community) noexcept nogil
    cdef bint is_same_group(self, int roster, int community) noexcept nogil
    cdef bint lives_on_in(self, int roster, int community) noexcept nogil
    cdef int end(self, int roster, bint is_replaced, Fingerprints& fullest) except -1 nogil


cdef inline uint32_t fingerprint(const char* text, size_t size) noexcept nogil:
    """FNV-1a. It is stored, so it must never change."""
    cdef uint32_t bits = 0x811C9DC5U
    cdef size_t at
    for at in range(size):
        bits = (bits ^ <unsigned char>text[at]) * 0x01000193U
    return bits


cdef object dump_lists(const vector[Fingerprints]& lists)
cdef int load_lists(vector[Fingerprints]& lists, object lengths, object fingerprints) except -1
