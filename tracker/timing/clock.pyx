"""How far each record's time may move the clock. A wrong time harms only through the clock, so its event is left alone.

A step: a time up to a quarter of the span ahead of the settled time, which two records in a row have reached.
A leap: to the tenth latest of the last 16 times, once the times ahead have a clear lead over those that are not.
No record can tell of a time after it was written, so one that does has no vote, unless the whole stream is like that,
and has been for as long as it had kept pace with real time before.
"""

cimport cython
from libc.float cimport DBL_MAX
from libc.math cimport NAN, isnan
from libc.stdint cimport uint8_t
from libcpp.algorithm cimport sort

from tracker.amsc.containers cimport dump, load
from tracker.constants cimport LATE_RUN, LEAP_VOTES, LONGEST_FALSE_LEAD, STEP_SHARE

import numpy as np

STEP, VOTES_FOR_A_LEAP = STEP_SHARE, LEAP_VOTES
VOTES = np.dtype(
    [("settled_clock", "<f8"), ("previous_clock", "<f8")]
    + [(name, "<i8") for name in ("seen", "late_run", "lead", "peak", "false_lead")]
)
OUTRUN = np.dtype([("is_believed", "<i8"), ("in_order", "<i8"), ("latest", "<f8"), ("lasted", "<f8")])
PACE = np.dtype([(name, "<f8") for name in ("stamp", "settled", "kept_for")])
LIFETIME = np.dtype([("seen", "<i8"), ("usual", "<f8")])
TIME = np.dtype("<f8")

cdef double NO_TIME = -DBL_MAX
# An end that is this near marks a moment, and says nothing of how long things last.
cdef double MOMENT = 1e-4


cdef double ranked(const double* values, int64_t seen, int from_the_top) noexcept nogil:
    cdef double[RECENT_TIMES] ordered
    cdef int index, count = <int>min(seen, <int64_t>RECENT_TIMES)
    for index in range(count):
        ordered[index] = values[index]
    sort(&ordered[0], &ordered[0] + count)
    return ordered[count - from_the_top]


@cython.final
cdef class Clock:
    def __cinit__(self, window=None):
        self.time, self.window = NO_TIME, window or 0
        self.ending = Ending(NAN, NAN, NAN, True)
        self.set_span()

    def guard(self):
        """Until this is called, it takes every time as given."""
        self.is_guarded = True
        if self.votes.seen == 0 and self.time != NO_TIME and self.span:
            self.trust(self.time)

    cdef void hear(self, const Reading* reading) noexcept nogil:
        if is_judging(self):
            self.judge(reading)
        else:
            self.votes.seen = 0
            self.time = max(self.time, reading.ts)

    cdef void judge(self, const Reading* reading) noexcept nogil:
        cdef Votes* votes = &self.votes
        cdef double ts = reading.ts, step = STEP_SHARE * self.span
        cdef bint outruns = ts > reading.stamp + step
        cdef bint has_vote = reading.has_vote and not (reading.follows and self.has_voted(ts))
        if votes.seen == 0 and not has_vote:
            return
        if outruns and not self.outrun.is_believed and votes.seen:
            if ts > votes.settled + step and not (has_vote and self.has_outrun_lasted(ts)):
                return
            if reading.stamp < self.pace.stamp + self.pace.kept_for:
                return
        if reading.limit == NO_TIME:
            return
        if reading.limit < ts:
            ts = reading.limit
            outruns = ts > reading.stamp + step
        if has_vote and self.outrun.is_believed and not outruns and reading.stamp - self.span < ts:
            if self.time - ts >= self.span:  # what has only just happened is never late
                self.trust(ts)
                self.ending.is_in_order = False
        if has_vote and (votes.seen == 0 or (votes.seen < LEAP_VOTES and ts < self.time - step)):
            self.time = votes.settled = votes.previous = ts  # the first times may be the strays
        # Where strays have come in runs, ten in a row prove nothing.
        if reading.confirmed > votes.settled and 2 * votes.false_lead < LEAP_VOTES:
            votes.settled = reading.confirmed
            self.time = max(self.time, reading.confirmed)
        if has_vote:
            self.count_vote(ts)
        if ts <= votes.settled + step:
            self.time = max(self.time, ts)
        if has_vote and self.time - ts <= self.span:
            if not outruns:
                self.outrun = Outrun(False, 0, 0, 0)
                self.note_pace(reading.stamp)
            elif self.time > reading.stamp + step:
                self.outrun.is_believed = True

    cdef void note_pace(self, double stamp) noexcept nogil:
        """Real time counts for a stream, and whatever its own time gains on that counts against it."""
        cdef Pace* pace = &self.pace
        if isnan(stamp):
            return
        cdef double passed = max(stamp - pace.stamp, 0.0), gained = self.votes.settled - pace.settled - passed
        if pace.stamp:  # one record takes no more than half
            pace.kept_for = min(max(pace.kept_for + passed - gained, pace.kept_for / 2), self.span)
        pace.stamp, pace.settled = pace.stamp + passed, self.votes.settled

    cdef void count_vote(self, double ts) noexcept nogil:
        cdef Votes* votes = &self.votes
        cdef Ending* ending = &self.ending
        cdef double step = STEP_SHARE * self.span
        self.recent[votes.seen % RECENT_TIMES] = ts
        votes.seen += 1
        if isnan(ending.first):
            ending.first = ending.latest = ts
        ending.is_in_order &= ts >= ending.latest - step
        ending.last_but_one, ending.latest = ending.latest, max(ending.latest, ts)
        if ts > votes.settled + step:
            self.leap()
        if ts > votes.settled + step:
            votes.late_run = 0
        elif self.time - ts >= self.span:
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

    cdef void leap(self) noexcept nogil:
        cdef Votes* votes = &self.votes
        votes.lead = min(votes.lead + 1, <int64_t>2 * LONGEST_FALSE_LEAD + 1)
        votes.peak = max(votes.peak, votes.lead)
        if votes.seen < LEAP_VOTES or votes.lead <= 2 * votes.false_lead:
            return
        cdef double majority = self.majority_time()
        if majority > self.time:
            self.time = votes.settled = votes.previous = majority
            votes.lead = votes.peak = 0
            votes.false_lead //= 2

    cdef bint has_outrun_lasted(self, double ts) noexcept nogil:
        """For a whole span of its own time, in order. By then, all that came before it is due to leave anyway."""
        cdef Outrun* run = &self.outrun
        run.in_order += 1 if ts >= run.latest - self.span else -1
        if run.in_order <= 1:
            run.in_order, run.latest, run.lasted = 1, ts, 0
        elif ts > run.latest:
            run.lasted += min(ts - run.latest, STEP_SHARE * self.span)
            run.latest = ts
        return run.in_order >= LEAP_VOTES and run.lasted >= self.span

    cdef bint has_voted(self, double ts) noexcept nogil:
        cdef int64_t back
        for back in range(1, min(self.votes.seen, <int64_t>RECENT_TIMES) + 1):
            if self.recent[(self.votes.seen - back) % RECENT_TIMES] == ts:
                return True
        return False

    cdef double majority_time(self) noexcept nogil:
        return ranked(self.recent, self.votes.seen, LEAP_VOTES)

    cdef void trust(self, double ts) noexcept nogil:
        """Sets it without a vote."""
        cdef int index
        self.time, self.votes = ts, Votes(ts, ts, RECENT_TIMES, 0, 0, 0, 0)
        for index in range(RECENT_TIMES):
            self.recent[index] = ts

    cdef void note_lifetime(self, double seconds) noexcept nogil:
        """From an event to its end. The median of the last 16 counts."""
        if not seconds > MOMENT:
            return
        self.lifetimes[self.lifetimes_seen % RECENT_TIMES] = seconds
        self.lifetimes_seen += 1
        cdef int64_t count = min(self.lifetimes_seen, <int64_t>RECENT_TIMES)
        if self.lifetimes_seen == count or self.lifetimes_seen % RECENT_TIMES == 0:
            self.usual_lifetime = ranked(self.lifetimes, count, <int>count // 2 + 1)
            self.set_span()

    cdef void set_span(self) noexcept nogil:
        self.span = min(self.window or self.usual_lifetime, self.usual_lifetime or self.window)

    cdef bint is_stream_after(self, double ts) noexcept nogil:
        """Whether all the recent votes were for later times."""
        return self.votes.seen >= RECENT_TIMES and ranked(self.recent, RECENT_TIMES, RECENT_TIMES) > ts

    cdef bint is_stream_mostly_late(self) noexcept nogil:
        return self.votes.seen >= RECENT_TIMES and self.majority_time() <= self.time - self.window

    @property
    def has_time(self):
        return self.time != NO_TIME

    @property
    def is_beyond_stamps(self):
        return bool(self.outrun.is_believed)

    def final_time(self):
        """Where an input that ends here leaves the clock: at its latest time, if it kept its order; else NaN.

        But one last record that leaps further than all the others reach is a stray.
        """
        cdef Ending ending = self.ending
        cdef double reach = ending.last_but_one - ending.first
        if not ending.is_in_order:
            return NAN
        is_stray = reach > 0 and ending.latest - ending.last_but_one > max(STEP_SHARE * self.span, reach)
        return ending.last_but_one if is_stray else ending.latest

    def follow(
        self,
        const double[::1] ts not None,
        const uint8_t[::1] votes=None,
        const double[::1] stamps=None,
        const double[::1] confirmed=None,
        const double[::1] until=None,
    ):
        """The time after each of these events. Unless it is guarded, it judges them even where nothing can expire."""
        cdef Py_ssize_t row, count = ts.shape[0]
        cdef bint has_votes = votes is not None, has_stamps = stamps is not None
        cdef bint looks_ahead = confirmed is not None, has_ends = until is not None
        cdef Reading reading
        if (has_votes and len(votes) != count) or (has_stamps and len(stamps) != count) or (
            (looks_ahead and len(confirmed) != count) or (has_ends and len(until) != count)
        ):
            raise ValueError("the columns differ in length")
        found = np.empty(count)
        cdef double[::1] times = found
        with nogil:
            for row in range(count):
                if has_ends:
                    self.note_lifetime(until[row] - ts[row])
                if not isnan(ts[row]):
                    reading = Reading(
                        ts[row], stamps[row] if has_stamps else NAN, confirmed[row] if looks_ahead else NAN, NAN,
                        not has_votes or votes[row], False,
                    )
                    if self.is_guarded:
                        self.hear(&reading)
                    else:
                        self.judge(&reading)
                times[row] = self.time
        return found

    def copy(self):
        cdef Clock other = Clock(self.window)
        other.time, other.is_guarded, other.span, other.ending = self.time, self.is_guarded, self.span, self.ending
        other.votes, other.recent, other.outrun, other.pace = self.votes, self.recent, self.outrun, self.pace
        other.lifetimes, other.lifetimes_seen = self.lifetimes, self.lifetimes_seen
        other.usual_lifetime = self.usual_lifetime
        return other

    def state(self):
        """All but the time itself."""
        return {
            "votes": dump(&self.votes, 1, VOTES),
            "recent_times": dump(self.recent, RECENT_TIMES, TIME),
            "outrun": dump(&self.outrun, 1, OUTRUN),
            "pace": dump(&self.pace, 1, PACE),
            "lifetime": np.array([(self.lifetimes_seen, self.usual_lifetime)], LIFETIME),
            "lifetimes": dump(self.lifetimes, RECENT_TIMES, TIME),
        }

    def restore(self, state, double time):
        load(&self.votes, 1, VOTES, state["votes"])
        load(self.recent, RECENT_TIMES, TIME, state["recent_times"])
        load(&self.outrun, 1, OUTRUN, state["outrun"])
        load(&self.pace, 1, PACE, state["pace"])
        load(self.lifetimes, RECENT_TIMES, TIME, state["lifetimes"])
        self.time, (self.lifetimes_seen, self.usual_lifetime) = time, state["lifetime"].item()
        if self.votes.seen < 0 or self.lifetimes_seen < 0 or not self.usual_lifetime >= 0:
            raise ValueError("the saved votes do not fit the rest of the state")
        self.set_span()

    def as_json(self):
        return {"time": self.time} | {name: array.tolist() for name, array in self.state().items()}

    @staticmethod
    def from_json(saved, window):
        """A new one for None."""
        clock = Clock(window)
        if saved is not None:
            state = {
                name: np.array([tuple(row) if empty.dtype.names else row for row in saved[name]], empty.dtype)
                for name, empty in clock.state().items()
            }
            clock.restore(state, saved["time"])
        return clock
