# A point in a stream, or a stretch of it, by two measures. A stretch has passed once it has by either.

from libc.stdint cimport int64_t


cdef struct Moment:
    int64_t revision
    double clock


cdef inline bint has_passed(Moment since, Moment now, Moment wait, int waits) noexcept nogil:
    return now.revision - since.revision >= waits * wait.revision or (now.clock - since.clock) / waits >= wait.clock
