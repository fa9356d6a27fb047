from libc.stdint cimport int64_t, uint8_t, uint64_t

from tracker.amsc.graph cimport Graph, Name
from tracker.events.event_columns cimport RowName
from tracker.timing.clock cimport Clock, Reading

from .editor cimport Editor
from .inheritance cimport Inheritance
from .repeats cimport Repeats
from .rows cimport Rows
from .timed_edges cimport TimedEdges


cdef struct Event:
    int op
    Name src
    Name dst
    double weight
    double ts
    double until
    Reading reading
    Py_ssize_t place  # in its batch


cdef struct Leap:  # of the clock
    double start
    double stop
    int64_t edges  # that left with it


cdef class Engine:
    cdef Editor editor
    cdef Graph graph
    cdef readonly Clock clock
    cdef TimedEdges edges
    cdef Repeats repeats
    cdef Rows rows
    cdef Inheritance inheritance
    cdef int64_t[6] events_by_op
    cdef int64_t late
    cdef public list late_events  # None, or each as its place in the batch and the fields of an Event
    cdef Leap largest_leap

    cdef int apply_event(self, Event* event) except -1 nogil
    cdef bint is_ignored(self, const Event* event) noexcept nogil
    cdef int keep_time(self, const Reading* reading) except -1 nogil
    cdef int follow_clock(self) except -1 nogil
    cdef int note_late(self, const Event* event) except -1 nogil
    cdef int apply_to_row(self, Event* event, const RowName* row, uint8_t marks, uint64_t id) except -1 nogil
    cdef int replace_row(self, Event* last, const RowName* row, uint8_t marks, uint64_t id) except -1 nogil
    cdef int take_back(self) except -1 nogil
