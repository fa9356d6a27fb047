cimport cython
from libc.stdint cimport int64_t
from libcpp.deque cimport deque
from libcpp.vector cimport vector

cdef enum:
    # Its last few changes tell a group whose members came back from one that differs.
    KNOWN_CHANGES = 4


cdef struct Life:  # of an id. A version is a cursor, and a hash stands for a set of members
    int64_t id
    int64_t born
    double born_clock
    int64_t hash
    int64_t[KNOWN_CHANGES] changed  # newest first
    int64_t[KNOWN_CHANGES - 1] hash_before
    double period
    int64_t moved  # the members that have come or gone
    int size
    int size_at_period
    int size_a_period_before
    int fired  # a bit for each rule


cdef struct Dead:
    int64_t id
    int64_t born
    int64_t died


cdef struct Stamp:
    int64_t version
    int life


@cython.final
cdef class Lives:
    cdef vector[Life] lives
    cdef vector[int] free
    cdef vector[Stamp] stamps  # oldest first. One counts while it is its life's last change
    cdef deque[Dead] dead
    cdef int64_t horizon  # earlier cursors are too old

    cdef int begin(self, int64_t id, int64_t version, double clock) except -1 nogil
    cdef int change(self, int life, int64_t hash, int size, int64_t version, double period) except -1 nogil
    cdef int end(self, int life, int64_t version, size_t most_dead) except -1 nogil
    cdef void set_back(self, double clock, double period) noexcept nogil
    cdef int stamp_afresh(self) except -1 nogil
    cdef int list_updated(self, int64_t after, vector[int64_t]& living, vector[int64_t]& gone) except -1


cdef inline int growth_of(const Life* life, double period) noexcept nogil:
    if period > life.period + 1:
        return 0
    return life.size - (life.size_at_period if period > life.period else life.size_a_period_before)
