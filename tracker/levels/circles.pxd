cimport cython
from libc.stdint cimport int64_t
from libcpp.pair cimport pair
from libcpp.vector cimport vector

from tracker.amsc.containers cimport Worklist
from tracker.amsc.optimiser cimport Cut

from .leftovers cimport Leftovers
from .level cimport Level


@cython.final
cdef class Circles(Level):
    cdef vector[double] inside_shares  # scales chance in a community: 0 if it is one circle, negative for clear cuts
    cdef int max_size
    cdef Worklist unsettled
    cdef Leftovers leftovers
    cdef vector[pair[int64_t, int]] movers
    cdef vector[int] kept_labels
    cdef Cut cut
    cdef double inside, inside_squares  # over the arcs that were last gathered

    cdef int adopt(self, const vector[int]& piece_of, const vector[int64_t]& ids) except -1 nogil
    cdef int keep(self, int community, const vector[int]& members) except -1 nogil
    cdef int follow_homes(self, const vector[int]& moved) except -1 nogil
    cdef int keep_together(self, size_t start, size_t stop) except -1 nogil
    cdef int settle_all(self) except -1 nogil
    cdef int settle(self, int node) except -1 nogil
    cdef bint regroup(self, int community, const vector[int]& members) except -1 nogil
    cdef int follow_labels_with_leftovers(self, const vector[int]& members) except -1 nogil
    cdef double divide(self, const vector[int]& members, double total, bint was_divided) except? -1 nogil
    cdef int keep_clear_cuts(self, const vector[int]& members, double total) except -1 nogil
    cdef int gather(self, int community, const vector[int]& members) except -1 nogil
    cdef bint label_as_now(self, const vector[int]& members) except -1 nogil
    cdef double modularity(self) except? -1 nogil
    cdef double modularity_by_luck(self, int size) noexcept nogil
