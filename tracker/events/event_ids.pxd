# An event's id, as 64 bits. 0 is none. An even id names one event. An odd one has a place in a database's log in its
# upper bits, and equal rows may share it. Checkpoints hold these, so the hash must never change.

from libc.stdint cimport int64_t, uint64_t

cdef enum:
    PLACE_SHIFT = 24


cdef inline uint64_t stirred(uint64_t bits) noexcept nogil:
    bits = (bits ^ (bits >> 33)) * 0xFF51AFD7ED558CCDULL
    bits = (bits ^ (bits >> 33)) * 0xC4CEB9FE1A85EC53ULL
    return bits ^ (bits >> 33)


cdef inline uint64_t hash_of(const unsigned char* text, Py_ssize_t length) noexcept nogil:
    cdef uint64_t bits = stirred(length + 1), word = 0
    cdef Py_ssize_t at
    for at in range(length):
        word = word << 8 | text[at]
        if at & 7 == 7:
            bits, word = stirred(bits ^ word), 0
    return stirred(bits ^ word)


cdef inline uint64_t nth_id(uint64_t hashed, uint64_t number) noexcept nogil:
    """A record may give several events."""
    return (stirred(hashed + number) & ~1ULL) or 2


cdef inline int64_t place_in(uint64_t id) noexcept nogil:
    return (id >> PLACE_SHIFT) + 1 if id & 1 else 0
