cimport cython
from libc.stdint cimport int64_t

cdef enum:
    RECENT_TIMES = 16


cdef struct Reading:  # what one event says of the time. NaN is unknown
    double ts
    double stamp  # when its record was written
    double confirmed  # a time that later records are known to bear out
    double limit  # the latest time that it may vote for
    bint has_vote
    bint follows  # it is of the same record as an earlier event


cdef struct Votes:
    double settled  # two records in a row have reached it
    double previous  # the last time that was in the window, and not ahead
    int64_t seen
    int64_t late_run
    int64_t lead  # times ahead, less those in the window
    int64_t peak  # of the present lead
    int64_t false_lead  # the highest that came to nothing


cdef struct Outrun:  # of times that lie beyond their stamps
    int64_t is_believed  # the clock itself is beyond the stamps, as in a simulation
    int64_t in_order  # since the last sound time: those that kept their order, less those that did not
    double latest
    double lasted


cdef struct Pace:  # as of the last vote that was not beyond its stamp
    double stamp
    double settled
    double kept_for  # how long the times have kept pace with the stamps, up to the span


cdef struct Ending:  # of the votes since this process began. It is not saved
    double first
    double last_but_one
    double latest
    bint is_in_order


@cython.final
cdef class Clock:
    cdef readonly double time
    cdef readonly bint is_guarded
    cdef double window  # or 0
    cdef readonly double span  # how soon things expire: the window, or the usual time to an end if less; else 0
    cdef Votes votes
    cdef double[RECENT_TIMES] recent
    cdef Outrun outrun
    cdef Pace pace
    cdef int64_t lifetimes_seen
    cdef double[RECENT_TIMES] lifetimes
    cdef double usual_lifetime
    cdef Ending ending

    cdef void hear(self, const Reading* reading) noexcept nogil
    cdef void judge(self, const Reading* reading) noexcept nogil
    cdef void count_vote(self, double ts) noexcept nogil
    cdef void note_pace(self, double stamp) noexcept nogil
    cdef void leap(self) noexcept nogil
    cdef bint has_outrun_lasted(self, double ts) noexcept nogil
    cdef bint has_voted(self, double ts) noexcept nogil
    cdef double majority_time(self) noexcept nogil
    cdef void trust(self, double ts) noexcept nogil
    cdef void note_lifetime(self, double seconds) noexcept nogil
    cdef void set_span(self) noexcept nogil
    cdef bint is_stream_after(self, double ts) noexcept nogil
    cdef bint is_stream_mostly_late(self) noexcept nogil


cdef inline bint is_judging(Clock clock) noexcept nogil:
    """Where nothing can expire, a wrong time does no harm."""
    return clock.is_guarded and clock.span > 0
