from libc.stdint cimport int64_t

from .clock cimport ClockGuard
from .fading cimport Fading
from .repeats cimport Repeats
from .waitlist cimport Waiting, Waitlist
from tracker.amsc.graph cimport Graph, Name
from tracker.amsc.homes cimport Homes
from tracker.levels.hierarchy cimport Hierarchy
from tracker.lifecycle.move_log cimport MoveLog
from tracker.lifecycle.reporter cimport Reporter
from tracker.profiles.profiler cimport Profiler
from tracker.amsc.stable_links cimport StableLinks
from tracker.amsc.steps cimport Steps
from .window cimport Early, Window


cdef struct Counts:
    int64_t add, reweight, delete_edge, delete_node, subtract
    int64_t self_loop, absent, late, expired
    int64_t revision, neighbourhood, event
    double clock
    int64_t merge_node


cdef class Engine:
    cdef Graph graph
    cdef StableLinks stable
    cdef Homes homes
    cdef Steps steps
    cdef Window window
    cdef Waitlist set_aside, endings
    cdef Repeats repeats
    cdef ClockGuard guard
    cdef readonly bint guards_clock
    cdef readonly Reporter reporter
    cdef readonly MoveLog move_log
    cdef readonly Hierarchy hierarchy  # None without levels
    cdef readonly Profiler profiler
    cdef bint forgets  # by a window or a half-life
    cdef bint keeps_contributions  # each event's weight leaves by itself; else an edge leaves whole
    cdef double half_life  # or 0
    cdef Fading fading
    cdef double memory  # how long an event matters
    cdef Counts counts

    cdef int apply_event(
        self, int op, Name src, Name dst, double weight, double ts, double confirmed, double until
    ) except -1 nogil
    cdef int note_end(self, int op, Name src, Name dst, double weight, double ts, double until) except -1 nogil
    cdef int pass_time(self, double ts) except -1 nogil
    cdef int merge_node(self, Name src, Name dst) except -1 nogil
    cdef inline void count(self, int op) noexcept nogil
    cdef inline int keep_time(self, double ts, double confirmed) except -1 nogil
    cdef int change_graph(self, int op, Name src, Name dst, double weight, double ts) except -1 nogil
    cdef int add_weight(self, int edge, double weight, double ts, bint replaces) except -1 nogil
    cdef int subtract_weight(self, int edge, double weight, double ts) except -1 nogil
    cdef int lighten(self, int edge, double left) except -1 nogil
    cdef int report(self) except -1 nogil
    cdef int close_event(self) except -1 nogil
    cdef int delete_node(self, int node) except -1 nogil
    cdef int advance_clock(self, double ts) except -1 nogil
    cdef int set_clock_back(self, double ts) except -1 nogil
    cdef int follow_early(self) except -1 nogil
    cdef int renew(self, const Early* early, double gain) except -1 nogil
    cdef int bring_back(self, const Waiting* event) except -1 nogil
    cdef int bring_back_touched(self, Name node, Name other, bint is_whole_node) except -1 nogil
    cdef double gain_at(self, double ts) noexcept nogil
    cdef double shown_factor(self) noexcept nogil
    cdef void halve_weights(self) noexcept nogil
    cdef int move_ceiling(self) except -1 nogil
    cdef int add_node(self, Name name) except -1 nogil
    cdef int remove_node(self, int node) except -1 nogil
    cdef int add_edge(self, int first, int second, double weight, double ts) except -1 nogil
    cdef int reweight(self, int edge, double weight, double gain) except -1 nogil
    cdef int delete_edge(self, int edge) except -1 nogil
    cdef inline int calibrate(self, int first, int second, double old, double new) except -1 nogil
