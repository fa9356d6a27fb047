cimport cython
from libc.stdint cimport int64_t, uint32_t, uint64_t
from libc.string cimport memcmp, memcpy
from libcpp.string cimport string
from libcpp.vector cimport vector

from .containers cimport Entry, FreeSlots, SlotTable, may_hold, mix, prefetch
from .sums cimport Sum
from .weight_scale cimport WeightScale

cdef extern from "Python.h":
    bint PY_LITTLE_ENDIAN

cdef enum:
    LINKS_PER_LINE = 4  # of the processor's cache
    FETCHED_LINES = 8


cdef struct Link:  # an edge as one of its ends sees it
    int node
    int edge
    double weight  # after the weight scale, and times the gain


cdef struct Row:
    Link* links
    int degree
    int capacity
    uint64_t key  # of the node's name


cdef struct Name:
    const char* text
    size_t size
    uint64_t key  # a name of under 8 bytes, whole, which spares a look at its text; else 0
    uint32_t tag


cdef struct Node:
    Sum strength
    int64_t serial  # order of arrival, from 1; 0 in a free slot


cdef struct Edge:
    int first  # -1 in a free slot
    int second
    int at_first  # its places in the two rows
    int at_second
    double weight  # before the weight scale, as of its last event


@cython.final
cdef class Graph:
    cdef vector[Row] rows
    cdef vector[Node] nodes
    cdef vector[string] names
    cdef vector[Edge] edges
    cdef vector[double] gains  # with a half-life: for each edge, the gain at its last event
    cdef bint fades
    cdef bint is_bare  # while it is loaded at once: rows have only their degrees, and nothing is scaled
    cdef SlotTable node_table, edge_table
    cdef FreeSlots free_nodes
    cdef vector[int] free_edges
    cdef Sum volume  # the sum of all strengths
    cdef Sum total_weight  # before the weight scale, and times the gains
    cdef int64_t last_serial
    cdef WeightScale scale

    cdef int add_node(self, Name name) except -1 nogil
    cdef int name_node(self, int node, Name name) except -1 nogil
    cdef int rename_node(self, int node, Name name) except -1 nogil
    cdef int remove_node(self, int node) except -1 nogil
    cdef int add_edge(self, int first, int second, double weight, double gain) except -1 nogil
    cdef void reweight(self, int edge, double weight, double gain) noexcept nogil
    cdef inline void mend_strength(self, int node) noexcept nogil
    cdef void mend_totals(self) noexcept nogil
    cdef void bring_forward(self, int node, int edge) noexcept nogil
    cdef int remove_edge(self, int edge) except -1 nogil
    cdef int remove_link(self, int node, int position) except -1 nogil
    cdef void multiply_weights(self, double factor) noexcept nogil
    cdef object names_of(self, const vector[int]& nodes)


cdef inline uint32_t edge_tag(Graph graph, int first, int second) noexcept nogil:
    cdef uint64_t low = min(first, second), high = max(first, second)
    return mix((low << 32 | high) ^ graph.edge_table.seed) >> 32


cdef inline bint may_be_linked(Graph graph, int first, int second) noexcept nogil:
    return may_hold(graph.edge_table.signs.data(), graph.edge_table.mask, edge_tag(graph, first, second))


cdef inline void prefetch_sign(Graph graph, int first, int second) noexcept nogil:
    prefetch(&graph.edge_table.signs[edge_tag(graph, first, second) & graph.edge_table.mask])


cdef inline void prefetch_probe(Graph graph, int first, int second) noexcept nogil:
    prefetch(&graph.edge_table.entries[edge_tag(graph, first, second) & graph.edge_table.mask])


cdef inline void prefetch_row(Graph graph, int node) noexcept nogil:
    """Its start. The processor fetches the rest of a long row by itself, as that is read."""
    cdef int line
    for line in range(min(graph.rows[node].degree // LINKS_PER_LINE + 1, <int>FETCHED_LINES)):
        prefetch(graph.rows[node].links + line * LINKS_PER_LINE)


cdef inline void prefetch_ahead(Graph graph, const int* nodes, size_t count) noexcept nogil:
    """For a loop that is about to read the row of the first of these nodes, and then those of the others."""
    if count > 4:
        prefetch(&graph.rows[nodes[4]])
        prefetch(&graph.nodes[nodes[4]])
    if count > 2:
        prefetch_row(graph, nodes[2])


cdef inline Name name_of(Graph graph, const char* text, size_t size, size_t readable) noexcept nogil:
    """`readable` bytes may be read from `text`; with 8 or more, a short name needs no loop."""
    cdef Name name = Name(text, size, 0, 0)
    cdef uint64_t word, bits = graph.node_table.seed
    cdef size_t at
    if size < 8 and readable >= 8 and PY_LITTLE_ENDIAN:
        memcpy(&name.key, text, 8)
        name.key = name.key & ((<uint64_t>1 << 8 * size) - 1) | <uint64_t>size << 56
    elif size < 8:
        memcpy(&name.key, text, size)
        name.key |= <uint64_t>size << (56 if PY_LITTLE_ENDIAN else 0)
    else:
        for at in range(0, size, 8):
            memcpy(&word, text + min(at, size - 8), 8)
            bits = mix(bits ^ word)
        bits += size
    name.tag = mix(mix(bits ^ name.key)) >> 32
    return name


cdef inline bint same_name(Name one, Name other) noexcept nogil:
    return one.key == other.key and (
        one.key != 0 or (one.size == other.size and memcmp(one.text, other.text, one.size) == 0)
    )


cdef inline int find_node(Graph graph, Name name) noexcept nogil:
    cdef uint32_t mask = graph.node_table.mask, at = name.tag & mask
    cdef const Entry* entries = graph.node_table.entries.data()
    cdef int node
    while entries[at].slot >= 0:
        node = entries[at].slot
        if entries[at].tag == name.tag and graph.rows[node].key == name.key:
            if name.key or same_name(name, Name(graph.names[node].data(), graph.names[node].size(), 0, 0)):
                return node
        at = (at + 1) & mask
    return -1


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


cdef inline double gain_of(Graph graph, int edge) noexcept nogil:
    return graph.gains[edge] if graph.fades else 1


cdef inline double strength(Graph graph, int node) noexcept nogil:
    return graph.nodes[node].strength.value


cdef inline double unscaled(Graph graph, int edge) noexcept nogil:
    """Its weight as it was given, times its gain."""
    return graph.edges[edge].weight * gain_of(graph, edge)
