"""Which events will have a vote on the clock, as far as that can be told without the graph."""

from libc.math cimport isnan
from libc.stdint cimport int64_t, uint8_t, uint64_t
from libc.string cimport memcmp

from tracker.events.event_columns cimport FOLLOWS, SUBTRACT

from .clock cimport RECENT_TIMES

import numpy as np


cdef class Voters:
    """Keep one for a stream. It knows a repeat of any of the last 16 records, which are all that a leap counts."""

    cdef double[RECENT_TIMES] times
    cdef uint64_t[RECENT_TIMES] ids
    cdef int64_t seen

    def among(self, batch):
        cdef const int[::1] src = batch.src, dst = batch.dst
        cdef const double[::1] ts = batch.ts
        cdef const uint8_t[::1] marks = batch.filled("marks")
        cdef const uint64_t[::1] ids = batch.filled("ids")
        cdef const int64_t[::1] offsets = batch.names.offsets
        cdef bytes data = batch.names.data
        cdef const char* text = data
        cdef Py_ssize_t row, size
        found = np.ones(len(batch), bool) if batch.rows is None else (batch.rows["key"] == 0) | (batch.op != SUBTRACT)
        cdef uint8_t[::1] votes = found.view(np.uint8)
        with nogil:
            for row in range(votes.shape[0]):
                size = offsets[src[row] + 1] - offsets[src[row]]
                if not votes[row] or isnan(ts[row]) or self.has_heard(ts[row], ids[row], marks[row] & FOLLOWS) or (
                    size == offsets[dst[row] + 1] - offsets[dst[row]]
                    and memcmp(text + offsets[src[row]], text + offsets[dst[row]], size) == 0
                ):
                    votes[row] = False
                else:
                    self.times[self.seen % RECENT_TIMES], self.ids[self.seen % RECENT_TIMES] = ts[row], ids[row]
                    self.seen += 1
        return found

    cdef bint has_heard(self, double ts, uint64_t id, bint follows) noexcept nogil:
        cdef int64_t place
        if id or follows:
            for place in range(min(self.seen, <int64_t>RECENT_TIMES)):
                if self.times[place] == ts and (follows or self.ids[place] == id):
                    return True
        return False
