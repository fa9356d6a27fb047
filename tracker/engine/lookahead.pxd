# Most of a plain event's time is waiting for memory, so each is looked at four times before it is applied.
# Each look fetches what the next one needs. The slots found here are guesses, and no result depends on them.

from libc.stdint cimport int64_t, uint32_t

from tracker.amsc.containers cimport likely_slot, prefetch
from tracker.amsc.graph cimport Edge, Graph, Name, edge_tag, name_of, prefetch_row
from tracker.amsc.homes cimport Homes
from tracker.amsc.stable_links cimport StableLinks
from tracker.levels.hierarchy cimport Hierarchy


cdef struct NameList:
    const char* text
    int64_t size
    const int64_t* offsets
    int64_t count


cdef struct Upcoming:
    Name src
    Name dst
    int[2] ends
    uint32_t edge_tag
    int edge


cdef inline int read_name(Name* name, Graph graph, const NameList* names, int index) except -1 nogil:
    if not (0 <= index < names.count and 0 <= names.offsets[index] <= names.offsets[index + 1] <= names.size):
        with gil:
            raise ValueError("an event of the batch points outside its names")
    cdef int64_t start = names.offsets[index]
    name[0] = name_of(graph, names.text + start, names.offsets[index + 1] - start, names.size - start)
    prefetch(&graph.node_table.entries[name.tag & graph.node_table.mask])
    return 0


cdef inline void prefetch_names(const NameList* names, const int* indices, int far, int near) noexcept nogil:
    """A frame's names are too many for the cache."""
    if 0 <= indices[far] < names.count and 0 <= indices[near] < names.count:
        prefetch(&names.offsets[indices[far]])
        prefetch(names.text + names.offsets[indices[near]])


cdef inline int read_names(Upcoming* event, Graph graph, const NameList* names, int src, int dst) except -1 nogil:
    read_name(&event.src, graph, names, src)
    return read_name(&event.dst, graph, names, dst)


cdef inline void prefetch_ends(Upcoming* event, StableLinks stable, Homes homes) noexcept nogil:
    cdef int end, node
    event.ends[0] = likely_slot(homes.graph.node_table, event.src.tag)
    event.ends[1] = likely_slot(homes.graph.node_table, event.dst.tag)
    for end in range(2):
        node = event.ends[end]
        if node >= 0:
            prefetch(&homes.graph.rows[node])
            prefetch(&homes.graph.nodes[node])
            prefetch(&stable.nodes[node])
            prefetch(&homes.home[node])
            prefetch(&homes.pending[node])
    event.edge_tag = edge_tag(homes.graph, event.ends[0], event.ends[1])
    prefetch(&homes.graph.edge_table.entries[event.edge_tag & homes.graph.edge_table.mask])
    prefetch(&homes.graph.edge_table.signs[event.edge_tag & homes.graph.edge_table.mask])


cdef inline void prefetch_bare(Upcoming* event, Graph graph, int stage) noexcept nogil:
    """All that a graph without rows needs."""
    if stage == 1:
        event.ends[0] = likely_slot(graph.node_table, event.src.tag)
        event.ends[1] = likely_slot(graph.node_table, event.dst.tag)
        prefetch(graph.rows.data() + max(event.ends[0], 0))
        prefetch(graph.rows.data() + max(event.ends[1], 0))
        event.edge_tag = edge_tag(graph, event.ends[0], event.ends[1])
        prefetch(&graph.edge_table.entries[event.edge_tag & graph.edge_table.mask])
        prefetch(&graph.edge_table.signs[event.edge_tag & graph.edge_table.mask])
    else:
        prefetch(graph.edges.data() + max(likely_slot(graph.edge_table, event.edge_tag), 0))


cdef inline void prefetch_levels(const Upcoming* event, Hierarchy hierarchy) noexcept nogil:
    cdef int end
    for end in range(2):
        if 0 <= event.ends[end] < <int>hierarchy.seen.size():
            prefetch(&hierarchy.seen[event.ends[end]])


cdef inline void prefetch_edge(Upcoming* event, StableLinks stable, Homes homes) noexcept nogil:
    cdef int end, node, edge = likely_slot(homes.graph.edge_table, event.edge_tag)
    for end in range(2):
        node = event.ends[end]
        if node >= 0 and homes.graph.rows[node].degree:
            if edge < 0:
                prefetch(homes.graph.rows[node].links + homes.graph.rows[node].degree)
            prefetch(&homes.communities[homes.home[node]])
            prefetch(&homes.members[homes.home[node]])
    event.edge = edge
    if edge >= 0:
        prefetch(&homes.graph.edges[edge])
        prefetch(&stable.edges[edge])


cdef inline void prefetch_links(const Upcoming* event, Graph graph) noexcept nogil:
    """A known edge's two links, or for a new one the rows in which its common neighbours will be sought."""
    cdef const Edge* edge
    if event.edge >= 0:
        edge = &graph.edges[event.edge]
        if edge.first >= 0:
            prefetch(graph.rows[edge.first].links + edge.at_first)
            prefetch(graph.rows[edge.second].links + edge.at_second)
    elif event.ends[0] >= 0 and event.ends[1] >= 0:
        prefetch_row(graph, event.ends[0])
        prefetch_row(graph, event.ends[1])
