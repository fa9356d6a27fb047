cimport cython
from libc.stdint cimport int64_t
from libcpp.string cimport string
from libcpp.unordered_set cimport unordered_set
from libcpp.vector cimport vector

from tracker.amsc.graph cimport Graph
from tracker.amsc.homes cimport Homes
from tracker.lifecycle.move_log cimport MoveLog

from .alarm cimport Alarm
from .census cimport Kinds
from .ledger cimport Ledger, Now
from .scatter cimport WeightScatter


@cython.final
cdef class WatchList:
    cdef readonly frozenset names
    cdef unordered_set[string] texts


@cython.final
cdef class Profiler:
    cdef Graph graph
    cdef Homes homes
    cdef MoveLog move_log
    cdef Ledger circles, communities, regions  # the first and the last are None without levels
    cdef WeightScatter scatter
    cdef Kinds kinds  # or None
    cdef readonly Alarm alarm
    cdef bint keeps_sums, has_rules
    cdef Now now
    cdef double period
    cdef int64_t moves_seen
    cdef WatchList watch_list
    cdef vector[char] is_watched

    cdef int edge_changed(
        self, int first, int second, double old, double new, double unscaled_old, double unscaled_new
    ) except -1 nogil
    cdef int node_added(self, int node) except -1 nogil
    cdef int node_leaving(self, int node) except -1 nogil
    cdef int count_name(self, int node, int sign) except -1 nogil
    cdef void set_back(self, double clock) noexcept nogil
    cdef int follow_nodes(self) except -1 nogil
    cdef int follow_levels(self) except -1 nogil
    cdef int close_event(self) except -1 nogil
    cdef void set_time(self, double clock, double gain) noexcept nogil
    cdef void multiply_weights(self, double factor) noexcept nogil
    cdef Ledger ledger(self, int level)
