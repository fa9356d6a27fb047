cimport cython
from libc.stdint cimport int64_t
from libcpp.string cimport string

from tracker.amsc.graph cimport Graph, Name, find_edge, find_node, name_of
from tracker.timing.clock cimport Clock
from tracker.timing.fading cimport Fading
from tracker.timing.waitlist cimport Waiting, Waitlist
from tracker.timing.window cimport Early, Window

from .editor cimport Editor


@cython.final
cdef class TimedEdges:
    cdef Editor editor
    cdef Graph graph
    cdef Clock clock
    cdef double now  # between events it is the clock's time
    cdef Window window
    cdef Waitlist set_aside, endings
    cdef bint forgets  # by a window or a half-life
    cdef bint keeps_contributions  # each event's weight leaves by itself; else an edge leaves whole
    cdef double half_life  # or 0
    cdef Fading fading
    cdef double memory  # how long an event matters
    cdef bint is_first_report  # of a graph that was loaded at once, in which all is new
    cdef int64_t self_loop, absent, expired

    cdef int change(self, int op, Name src, Name dst, double weight, double ts, double until) except -1 nogil
    cdef int change_edge(self, int op, Name src, Name dst, double weight, double ts) except -1 nogil
    cdef int add_weight(self, int edge, double weight, double ts, bint replaces) except -1 nogil
    cdef int subtract_weight(self, int edge, double weight, double ts) except -1 nogil
    cdef int lighten(self, int edge, double left) except -1 nogil
    cdef int delete_edge(self, int edge) except -1 nogil
    cdef int delete_node(self, int node) except -1 nogil
    cdef int merge_node(self, Name src, Name dst) except -1 nogil
    cdef int pour(self, int node, Name other) except -1 nogil
    cdef int note_end(self, int op, Name src, Name dst, double weight, double ts, double until) except -1 nogil
    cdef int pass_time(self, double ts) except -1 nogil
    cdef int advance(self, double ts) except -1 nogil
    cdef int set_back(self, double ts) except -1 nogil
    cdef int follow_early(self) except -1 nogil
    cdef int renew(self, const Early* early, double gain) except -1 nogil
    cdef int bring_back(self, const Waiting* event) except -1 nogil
    cdef int bring_back_touched(self, Name node, Name other, bint is_whole_node) except -1 nogil
    cdef double gain_at(self, double ts) noexcept nogil
    cdef int report(self) except -1 nogil


cdef inline Name named(Graph graph, const string& text) noexcept nogil:
    return name_of(graph, text.data(), text.size(), 0)


cdef inline int edge_between(Graph graph, Name src, Name dst) noexcept nogil:
    cdef int first = find_node(graph, src), second = find_node(graph, dst)
    return find_edge(graph, first, second) if first >= 0 and second >= 0 else -1


cdef inline bint is_over(TimedEdges edges, double ts, double until) noexcept nogil:
    """Whether weight of that time would have left by now."""
    return until <= edges.now or (edges.forgets and edges.now - ts >= edges.window.length)
