cimport cython
from libc.stdint cimport int64_t, uint64_t
from libcpp.vector cimport vector

from tracker.amsc.containers cimport mix, prefetch


@cython.final
cdef class IdSet:
    cdef vector[uint64_t] slots  # 0 where one is free
    cdef size_t count
    cdef uint64_t seed

    cdef bint holds(self, uint64_t id) noexcept nogil
    cdef int insert(self, uint64_t id) except -1 nogil
    cdef int reserve(self, size_t count) except -1 nogil


cdef struct Run:
    int64_t repeated
    int64_t place  # in the source's log, of the last id that has one
    int64_t is_new  # whether that place was
    double clock  # when the newer set began


@cython.final
cdef class Repeats:
    cdef IdSet newer, older
    cdef double window
    cdef Run run

    cdef int is_repeat(self, uint64_t id, double clock) except -1 nogil
    cdef bint holds(self, uint64_t id) noexcept nogil
    cdef int remember(self, uint64_t id, double clock) except -1 nogil


cdef inline size_t slot_of(IdSet ids, uint64_t id) noexcept nogil:
    return (mix(id ^ ids.seed) >> 32) & (ids.slots.size() - 1)


cdef inline void prefetch_id(Repeats repeats, uint64_t id) noexcept nogil:
    prefetch(&repeats.newer.slots[slot_of(repeats.newer, id)])
    prefetch(&repeats.older.slots[slot_of(repeats.older, id)])
