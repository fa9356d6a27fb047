from libc.stdint cimport int64_t
from libcpp.vector cimport vector

from tracker.amsc.containers cimport Tally
from tracker.amsc.graph cimport Graph
from tracker.amsc.homes cimport Homes
from tracker.amsc.optimiser cimport Optimiser

from .forest cimport Forest
from .partition cimport Partition


cdef enum:
    NEW_GROUP = -1


cdef struct Overlap:  # between a label and a group
    int size
    int label
    int group
    int64_t id


cdef class Level:
    cdef Graph graph
    cdef Homes homes
    cdef Partition partition
    cdef Forest forest
    cdef Optimiser optimiser
    cdef Tally tally
    cdef vector[int] place  # of each unit in the graph that the optimiser works on

    cdef int settle_by_tally(self, int unit, double chance, int max_size, bint may_found) except -1 nogil
    cdef int move(self, int unit, int group) except -1 nogil
    cdef int follow_labels(self, const vector[int]& units) except -1 nogil
    cdef int measure_overlaps(self, const vector[int]& units, vector[Overlap]& overlaps) except -1 nogil
