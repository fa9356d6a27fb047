cimport cython
from libc.stdint cimport int64_t, uint32_t
from libcpp.deque cimport deque
from libcpp.unordered_map cimport unordered_map
from libcpp.vector cimport vector

from .identities cimport Fingerprints, Identities


@cython.final
cdef class DormantGroups:
    cdef Identities identities
    cdef deque[int64_t] ids  # oldest first
    cdef deque[double] clocks  # at their deaths
    cdef deque[Fingerprints] members
    cdef int64_t forgotten  # groups, so that the first one's number is this
    cdef size_t member_count
    cdef unordered_map[uint32_t, int64_t] last_group  # by number
    cdef vector[int64_t] votes
    cdef Fingerprints newborn

    cdef int remember(self, int64_t id, double clock, Fingerprints& members) except -1 nogil
    cdef int64_t returning_as(self, int community, double lately) except -1 nogil
