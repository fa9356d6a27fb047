cimport cython
from libc.stdint cimport int64_t
from libcpp.string cimport string
from libcpp.vector cimport vector

from tracker.amsc.containers cimport FreeSlots
from tracker.amsc.graph cimport Graph
from tracker.amsc.homes cimport Homes


cdef struct Member:
    int node
    int serial  # the low bits of the node's, to tell it from a later node in its slot


cdef struct Roster:
    int64_t id  # 0 in a free slot
    int64_t revision  # of the last report
    int64_t peak_links  # set when the community has gone
    int64_t unlisted  # members gained or lost in merges and splits too small for a new list
    int64_t size  # as last reported; the members may include some who had left by then


@cython.final
cdef class Rosters:
    cdef Graph graph
    cdef Homes homes
    cdef vector[Roster] rosters
    cdef vector[vector[Member]] members
    cdef vector[int] listed_in  # for each node, the last roster that took it in
    cdef vector[int64_t] joined_at  # for each node, the revision of the growth in which it was first listed, or 0
    cdef vector[int] at_home
    cdef FreeSlots free_rosters

    cdef int node_added(self, int node) except -1 nogil
    cdef void note_newcomers(self, int community, int64_t revision) noexcept nogil
    cdef int review_former_homes(self, int community) except -1 nogil
    cdef int renew(self, int community, int64_t revision, bint remember) except -1 nogil
    cdef int renew_after_split(self, int parent, int part, int64_t revision) except -1 nogil
    cdef void forget_former_members(self, int community) noexcept nogil
    cdef bint can_put_off(self, int community, int64_t gained) noexcept nogil
    cdef int close(self, int roster, int successor) except -1 nogil
    cdef int list_members(self, int community, string& listing) except -1 nogil


cdef inline int short_serial(Graph graph, int node) noexcept nogil:
    return 1 + graph.nodes[node].serial % 0x7FFFFFFF if graph.nodes[node].serial else 0


cdef inline bint is_present(Graph graph, Member member) noexcept nogil:
    return short_serial(graph, member.node) == member.serial
