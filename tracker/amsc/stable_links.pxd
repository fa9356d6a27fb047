cimport cython
from libc.stdint cimport int64_t
from libcpp.vector cimport vector

from .containers cimport Worklist
from .graph cimport Graph, Link, Row

cdef enum:
    MARKS = 2048


cdef struct Neighbourhood:
    double threshold  # the node tends to each neighbour whose link is heavier than this
    int core_links
    int quasi_stable  # the neighbour across its quasi-stable link, or -1
    int64_t unseen_changes  # since its last refresh


cdef struct Closure:
    int triangles  # -1 for an edge that the counts leave out
    int cliques  # 4-cliques, which are the edges among the ends' common neighbours


cdef struct Common:  # a common neighbour, with its edges to the two ends
    int node
    int edge
    int other_edge
    int cliques


cdef struct Pair:
    int first
    int second


@cython.final
cdef class StableLinks:
    cdef Graph graph
    cdef vector[Neighbourhood] nodes
    cdef vector[Closure] edges
    cdef vector[Common] common  # the answer of the last find_common
    cdef vector[Pair] fresh  # links that became stable during this event
    cdef Worklist due
    cdef vector[int] tended, likely
    cdef unsigned char[MARKS] marks  # by the low bits of a node, its place in the row being compared, from 1

    cdef int node_added(self, int node) except -1 nogil
    cdef int edge_added(self, int edge) except -1 nogil
    cdef int edge_leaving(self, int edge) except -1 nogil
    cdef int weight_changed(self, int edge, double old) except -1 nogil
    cdef int refresh_due(self, int first, int second) except -1 nogil
    cdef int refresh_queued(self) except -1 nogil
    cdef int take_in_graph(self) except -1 nogil
    cdef int refresh_stale(self) except -1 nogil
    cdef int refresh_all(self) except -1 nogil
    cdef void multiply_weights(self, double factor) noexcept nogil
    cdef int find_common(self, int first, int second) except -1 nogil
    cdef inline int scan_for_common(self, Row short_row, Row long_row) except -1 nogil
    cdef inline int probe_for_common(self, Row row, int second) except -1 nogil
    cdef int count_closure(self, int edge, int sign) except -1 nogil
    cdef int count_cliques(self, int sign) noexcept nogil
    cdef int count_triangle(self, int edge, int sign) except -1 nogil
    cdef int core_changed(self, int first, int second, int sign) except -1 nogil
    cdef int touch(self, int node) except -1 nogil
    cdef int refresh_tendencies(self, int node) except -1 nogil
    cdef int refresh_quasi_stable(self, int node) except -1 nogil
    cdef int tended_in_common(self, int node, int neighbour) noexcept nogil


cdef inline bint is_mutual(StableLinks stable, int first, int second, double weight) noexcept nogil:
    return weight > stable.nodes[first].threshold and weight > stable.nodes[second].threshold


cdef inline bint is_core(StableLinks stable, int node, const Link* link) noexcept nogil:
    return is_mutual(stable, node, link.node, link.weight) and stable.edges[link.edge].triangles > 0


cdef inline bint points_to(StableLinks stable, int node, const Link* link) noexcept nogil:
    return link.weight > stable.nodes[node].threshold or link.node == stable.nodes[node].quasi_stable


cdef inline double tendency_threshold(double strength, int64_t degree) noexcept nogil:
    # A hair above the mean weight, so that equal weights never tend, however their sum was rounded.
    return strength / degree * (1 + 1e-12)
