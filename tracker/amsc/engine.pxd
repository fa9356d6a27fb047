from libc.stdint cimport int64_t

from .calibration cimport Calibration
from .connectivity cimport Connectivity
from .graph cimport Graph, Name
from .homes cimport Homes
from tracker.lifecycle.reporter cimport Reporter
from .release cimport Release
from .stable_links cimport StableLinks
from .window cimport Window


cdef struct Counts:
    int64_t add, reweight, delete_edge, delete_node
    int64_t self_loop, absent, late, expired
    int64_t revision, neighbourhood, event
    double clock


cdef class Engine:
    cdef Graph graph
    cdef StableLinks stable
    cdef Homes homes
    cdef Calibration calibration
    cdef Connectivity connectivity
    cdef Release release
    cdef Window window
    cdef readonly Reporter reporter
    cdef bint windowed
    cdef Counts counts

    cdef int apply_event(self, int op, Name src, Name dst, double weight, double ts) except -1 nogil
    cdef int change_graph(self, int op, Name src, Name dst, double weight, double ts) except -1 nogil
    cdef int advance_clock(self, double ts) except -1 nogil
    cdef int add_node(self, Name name) except -1 nogil
    cdef int add_edge(self, int first, int second, double weight, double ts) except -1 nogil
    cdef int reweight(self, int edge, double weight) except -1 nogil
    cdef int delete_edge(self, int edge) except -1 nogil
    cdef int calibrate(self, int first, int second, double old, double new) except -1 nogil
    cdef int settle(self) except -1 nogil
