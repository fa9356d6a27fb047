# How far an event's time may move the clock. A wrong time harms only through the clock, so the event is left alone.
#
# A step: a time up to a quarter of the window ahead of the settled time, which two events in a row have reached.
# A leap: to the tenth latest of the last 16 times, once the times ahead have a clear lead over those that are not.

from libc.float cimport DBL_MAX
from libc.stdint cimport int64_t
from libcpp.algorithm cimport sort

from tracker.constants cimport LATE_RUN, LEAP_VOTES, LONGEST_FALSE_LEAD, STEP_SHARE

cdef enum:
    RECENT_TIMES = 16


cdef struct Votes:
    double settled
    double previous  # the last time that was in the window, and not ahead
    int64_t seen
    int64_t late_run
    int64_t lead  # times ahead, less those in the window
    int64_t peak  # of the present lead
    int64_t false_lead  # the highest that came to nothing


cdef struct ClockGuard:
    Votes votes
    double[RECENT_TIMES] recent


cdef inline void trust_clock(ClockGuard* guard, double clock) noexcept nogil:
    """For a clock that was set without a guard."""
    cdef int index
    guard.votes = Votes(clock, clock, RECENT_TIMES, 0, 0, 0, 0)
    for index in range(RECENT_TIMES):
        guard.recent[index] = clock


cdef inline bint is_stream_in_window(const ClockGuard* guard, double window_start) noexcept nogil:
    cdef int index
    for index in range(RECENT_TIMES):
        if guard.recent[index] <= window_start:
            return False
    return guard.votes.seen >= RECENT_TIMES


cdef inline double majority_time(const ClockGuard* guard) noexcept nogil:
    cdef double[RECENT_TIMES] times
    cdef int index, count = <int>min(guard.votes.seen, <int64_t>RECENT_TIMES)
    for index in range(count):
        times[index] = guard.recent[index]
    sort(&times[0], &times[0] + count)
    return times[count - LEAP_VOTES]


cdef inline double leap(ClockGuard* guard, double clock) noexcept nogil:
    cdef Votes* votes = &guard.votes
    votes.lead = min(votes.lead + 1, <int64_t>2 * LONGEST_FALSE_LEAD + 1)
    votes.peak = max(votes.peak, votes.lead)
    if votes.seen < LEAP_VOTES or votes.lead <= 2 * votes.false_lead:
        return clock
    cdef double majority = majority_time(guard)
    if majority <= clock:
        return clock
    votes.settled = votes.previous = majority
    votes.lead = votes.peak = 0
    votes.false_lead //= 2
    return majority


cdef inline double guarded_clock(
    ClockGuard* guard, double clock, double ts, double confirmed, double window
) noexcept nogil:
    """The clock after this event. ``confirmed`` is a time that later events are known to bear out, or NaN."""
    cdef Votes* votes = &guard.votes
    cdef double step = STEP_SHARE * window
    guard.recent[votes.seen % RECENT_TIMES] = ts
    votes.seen += 1
    if votes.seen == 1 or (votes.seen <= LEAP_VOTES and ts < clock - step):  # the first times may be the strays
        votes.settled = votes.previous = ts
        return ts
    if confirmed > votes.settled:
        votes.settled = confirmed
        clock = max(clock, confirmed)
    if ts > votes.settled + step:
        clock = leap(guard, clock)
    if ts > votes.settled + step:
        votes.late_run = 0
    elif clock - ts >= window:
        votes.late_run += 1
        votes.peak = min(votes.peak, votes.lead)
        if votes.late_run >= LATE_RUN:
            votes.previous = DBL_MAX
    else:
        votes.settled = max(votes.settled, min(ts, votes.previous))
        votes.previous, votes.late_run = ts, 0
        votes.lead -= votes.lead > 0
        if votes.lead == 0 and votes.peak:
            votes.false_lead = max(votes.false_lead, min(votes.peak, <int64_t>LONGEST_FALSE_LEAD))
            votes.peak = 0
        return max(clock, ts)
    return clock
