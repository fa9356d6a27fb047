cimport cython
from libc.stdint cimport int64_t
from libcpp.string cimport string
from libcpp.unordered_map cimport unordered_map
from libcpp.vector cimport vector

from tracker.amsc.graph cimport Graph
from tracker.amsc.homes cimport Homes


cdef struct Move:
    int64_t seq
    double clock
    int64_t origin  # an id, or 0 for a new node
    int64_t destination  # an id, or 0 for a node that left
    int64_t name_end
    int64_t version


cdef struct Standing:  # of a community
    int64_t size
    int64_t version  # the seq of the last move into or out of it


@cython.final
cdef class MoveLog:
    cdef Graph graph
    cdef Homes homes
    cdef vector[string] departed  # during this event, in order
    cdef unordered_map[string, int64_t] departed_from
    cdef vector[Move] moves
    cdef string names
    cdef unordered_map[int64_t, Standing] standings  # by id
    cdef int64_t last_seq
    cdef int64_t other_versions  # the tracker's version is this and the last seq
    cdef public bint keeps_moves
    cdef public size_t wanted  # of the latest moves; 0 for all

    cdef int node_added(self, int node) except -1 nogil
    cdef int node_leaving(self, int node) except -1 nogil
    cdef int close_event(self, double clock) except -1 nogil
    cdef int record(self, const string& name, int64_t origin, int64_t destination, double clock) except -1 nogil
    cdef int drop_unwanted(self) except -1 nogil
