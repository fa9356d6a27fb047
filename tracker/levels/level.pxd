from libc.stdint cimport int64_t
from libcpp.vector cimport vector

from tracker.amsc.containers cimport Tally
from tracker.amsc.graph cimport Graph
from tracker.amsc.homes cimport Homes

from .forest cimport Forest
from .leiden cimport Leiden
from .partition cimport Partition


cdef enum:
    NEW_GROUP = -1
    NO_MAX_SIZE = 0x7FFFFFFF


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
    cdef Leiden leiden
    cdef Tally tally
    cdef int max_size
    cdef vector[int] place  # of each unit in the graph that Leiden works on

    cdef int settle_by_tally(self, int unit, double chance) except -1 nogil
    cdef int move(self, int unit, int group) except -1 nogil
    cdef int follow_labels(self, const vector[int]& units) except -1 nogil
    cdef int measure_overlaps(self, const vector[int]& units, vector[Overlap]& overlaps) except -1 nogil


cdef inline double inertia() noexcept nogil:
    """A unit leaves its fellows only for a gain of this share of its volume, so that near ties do not flap."""
    return 0.02
