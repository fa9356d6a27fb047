cimport cython
from libc.stdint cimport int64_t, uint64_t

from tracker.amsc.graph cimport Graph, Name
from tracker.amsc.homes cimport Homes
from tracker.amsc.stable_links cimport StableLinks
from tracker.amsc.steps cimport Steps
from tracker.amsc.whole_graph cimport GivenGroups
from tracker.levels.hierarchy cimport Hierarchy
from tracker.lifecycle.moment cimport Moment
from tracker.lifecycle.move_log cimport MoveLog
from tracker.lifecycle.reporter cimport Reporter
from tracker.profiles.profiler cimport Profiler

cdef enum:  # when the communities follow a change
    AT_EACH_EVENT
    AFTER_THE_BATCH  # the homes are kept told, and repaired once
    AFTER_THE_LOAD  # the graph was empty, so nobody hears of anything until it is all there


@cython.final
cdef class Editor:
    cdef int pace
    cdef double cohesion
    cdef Graph graph
    cdef StableLinks stable
    cdef Homes homes
    cdef Steps steps
    cdef Reporter reporter
    cdef MoveLog move_log
    cdef Hierarchy hierarchy  # None without levels
    cdef Profiler profiler
    cdef int64_t revision, neighbourhood_calibrations, event_calibrations

    cdef int end_load(self, uint64_t seed, GivenGroups given) except -1
    cdef int need_rows(self) except -1 nogil
    cdef int add_node(self, Name name) except -1 nogil
    cdef int rename_node(self, int node, Name name) except -1 nogil
    cdef int remove_node(self, int node) except -1 nogil
    cdef int add_edge(self, int first, int second, double weight, double gain) except -1 nogil
    cdef int reweight(self, int edge, double weight, double gain) except -1 nogil
    cdef int delete_edge(self, int edge) except -1 nogil
    cdef inline int unlink(self, int edge, int first, int second) except -1 nogil
    cdef inline int calibrate(self, int first, int second, double old, double new) except -1 nogil
    cdef void multiply_weights(self, double factor) noexcept nogil
    cdef int follow_ceiling(self) except -1 nogil
    cdef int move_ceiling(self) except -1 nogil
    cdef int report(self, double clock, Moment wait, bint is_warming_up) except -1 nogil
    cdef int close_event(self, double clock) except -1 nogil
