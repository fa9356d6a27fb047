cimport cython
from libc.stdint cimport int64_t
from libcpp.deque cimport deque
from libcpp.string cimport string
from libcpp.vector cimport vector

from .containers cimport Tally
from .graph cimport Graph
from .homes cimport Homes
from .rosters cimport Rosters


cdef struct Moment:
    int64_t revision
    double clock


cdef struct Suspicion:  # a change that must last before it is reported
    int64_t id
    int community
    int kind
    int size
    int renewals
    int64_t links
    Moment due


cdef struct Finding:
    int kind
    int partner  # the community merged into or split from
    bint evident  # it needs no waiting
    bint thin  # it needs more


cdef struct Report:
    int64_t revision
    double clock
    int kind
    int size
    int64_t community
    int64_t other


@cython.final
cdef class Lifecycle:
    cdef Graph graph
    cdef Homes homes
    cdef Rosters rosters
    cdef Tally tally
    cdef deque[Suspicion] suspicions
    cdef vector[Report] reports
    cdef vector[string] listings  # two for each report: the members of its community and of the other
    cdef Moment now, patience
    cdef int min_size
    cdef bint is_windowed
    cdef public bint lists_members

    cdef int review(self, Moment now, Moment patience) except -1 nogil
    cdef int suspect(self, int community, Finding finding, int renewals) except -1 nogil
    cdef int judge(self, Suspicion suspicion) except -1 nogil
    cdef int examine(self, int community, Finding* finding) except -1 nogil
    cdef int examine_unreported(self, int community, Finding* finding) except -1 nogil
    cdef int examine_reported(self, int community, Finding* finding) except -1 nogil
    cdef int heir(self, int roster, int own) except -2 nogil
    cdef int end(self, int roster, int heir) except -1 nogil
    cdef int carry_out(self, int community, Finding finding) except -1 nogil
    cdef int report(self, int kind, int community, int other, int64_t ended) except -1 nogil
