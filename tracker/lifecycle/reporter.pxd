cimport cython
from libc.stdint cimport int64_t
from libcpp.deque cimport deque
from libcpp.string cimport string
from libcpp.vector cimport vector

from tracker.amsc.containers cimport Tally
from tracker.amsc.graph cimport Graph
from tracker.amsc.homes cimport Homes
from .dormant cimport DormantGroups
from .notability cimport Notability
from .identities cimport Identities
from .moment cimport Moment
from .rosters cimport Rosters


cdef struct Candidate:  # a change that must last before it is reported
    int64_t id
    int community
    int kind
    int size
    int renewals
    int64_t links
    Moment due
    double outside  # for a birth or a split, the share of its weight that left it when it was first seen


cdef struct Finding:
    int kind
    int partner  # the community merged into or split from
    bint confirmed  # it needs no waiting
    bint thin  # it needs more
    double outside  # as in Candidate, or UNKNOWN


cdef struct Report:
    int64_t revision
    double clock
    int kind
    int size
    int64_t community
    int64_t other
    int64_t returns
    bint notable


@cython.final
cdef class Reporter:
    cdef Graph graph
    cdef Homes homes
    cdef Rosters rosters
    cdef Identities identities
    cdef DormantGroups dormant
    cdef Notability notability
    cdef Tally tally
    cdef deque[Candidate] candidates
    cdef vector[Report] reports
    cdef vector[string] listings  # two for each report: the members of its community and of the other
    cdef Moment now, wait
    cdef int min_size
    cdef bint is_windowed
    cdef bint is_decisive  # after a batch at once, no change waits to be confirmed
    cdef bint is_warming_up  # the first window is still filling, so that all is new
    cdef public bint lists_members

    cdef int node_added(self, int node) except -1 nogil
    cdef int review(self, Moment now, Moment wait, bint is_warming_up) except -1 nogil
    cdef int propose(self, int community, Finding finding, int renewals) except -1 nogil
    cdef int confirm(self, Candidate candidate) except -1 nogil
    cdef int examine(self, int community, Finding* finding) except -1 nogil
    cdef int examine_unreported(self, int community, Finding* finding) except -1 nogil
    cdef int examine_reported(self, int community, Finding* finding) except -1 nogil
    cdef int successor(self, int roster, int own) except -2 nogil
    cdef int end(self, int roster, int successor, bint is_replaced) except -1 nogil
    cdef int carry_out(self, int community, Finding finding) except -1 nogil
    cdef int found(self, int community, Finding finding) except -1 nogil
    cdef int report(self, int kind, int community, int other, int64_t ended, bint notable) except -1 nogil
