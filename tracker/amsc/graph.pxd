cimport cython
from libc.stdint cimport int64_t, uint32_t, uint64_t
from libc.string cimport memcmp
from libcpp.string cimport string
from libcpp.vector cimport vector

from .containers cimport Entry, FreeSlots, SlotTable, may_hold, mix, prefetch
from .sums cimport Sum


cdef struct Link:  # an edge as one of its ends sees it
    int node
    int edge
    double weight  # after the weight scale


cdef struct Row:
    Link* links
    int degree
    int capacity


cdef struct Node:
    Sum strength
    int64_t serial  # order of arrival, from 1; 0 in a free slot


cdef struct Edge:
    int first  # -1 in a free slot
    int second
    int at_first  # its places in the two rows
    int at_second
    double weight  # before the weight scale


@cython.final
cdef class Graph:
    cdef vector[Row] rows
    cdef vector[Node] nodes
    cdef vector[string] names
    cdef vector[Edge] edges
    cdef SlotTable node_table, edge_table
    cdef FreeSlots free_nodes
    cdef vector[int] free_edges
    cdef Sum volume  # the sum of all strengths
    cdef Sum total_weight  # before the weight scale
    cdef int64_t last_serial
    cdef int weight_scale

    cdef double scaled(self, double weight) noexcept nogil
    cdef uint32_t name_tag(self, const char* name, size_t size) noexcept nogil
    cdef int find_node(self, const char* name, size_t size, uint32_t tag) noexcept nogil
    cdef int add_node(self, const char* name, size_t size) except -1 nogil
    cdef int remove_node(self, int node) except -1 nogil
    cdef int add_edge(self, int first, int second, double weight) except -1 nogil
    cdef void reweight(self, int edge, double weight) noexcept nogil
    cdef int remove_edge(self, int edge) except -1 nogil
    cdef int remove_link(self, int node, int position) except -1 nogil
    cdef object names_of(self, const int[::1] nodes)


cdef inline uint32_t edge_tag(Graph graph, int first, int second) noexcept nogil:
    cdef uint64_t low = min(first, second), high = max(first, second)
    return mix((low << 32 | high) ^ graph.edge_table.seed) >> 32


cdef inline bint may_be_linked(Graph graph, int first, int second) noexcept nogil:
    return may_hold(graph.edge_table.signs.data(), graph.edge_table.mask, edge_tag(graph, first, second))


cdef inline void prefetch_probe(Graph graph, int first, int second) noexcept nogil:
    prefetch(&graph.edge_table.entries[edge_tag(graph, first, second) & graph.edge_table.mask])


cdef inline bint same_text(const char* one, const char* other, size_t size) noexcept nogil:
    # Most names are too short to repay a call of memcmp.
    cdef char difference = 0
    cdef size_t at
    if size > 8:
        return memcmp(one, other, size) == 0
    for at in range(size):
        difference |= one[at] ^ other[at]
    return difference == 0


cdef inline int find_edge(Graph graph, int first, int second) noexcept nogil:
    cdef uint32_t tag = edge_tag(graph, first, second), mask = graph.edge_table.mask
    if not may_hold(graph.edge_table.signs.data(), mask, tag):
        return -1
    cdef uint32_t at = tag & mask
    cdef const Entry* entries = graph.edge_table.entries.data()
    cdef const Edge* edge
    while entries[at].slot >= 0:
        if entries[at].tag == tag:
            edge = &graph.edges[entries[at].slot]
            if (edge.first == first and edge.second == second) or (
                edge.first == second and edge.second == first
            ):
                return entries[at].slot
        at = (at + 1) & mask
    return -1


cdef inline double link_weight(Graph graph, int edge) noexcept nogil:
    return graph.rows[graph.edges[edge].first].links[graph.edges[edge].at_first].weight


cdef inline double strength(Graph graph, int node) noexcept nogil:
    return graph.nodes[node].strength.value
