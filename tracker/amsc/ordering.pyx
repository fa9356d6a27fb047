"""Finishes a graph that was loaded bare. It can be laid out so that nothing tells in which order its edges came."""

from libc.math cimport INFINITY
from libc.stdlib cimport free, malloc
from libcpp.algorithm cimport sort
from libcpp.pair cimport pair
from libcpp.string cimport string
from libcpp.vector cimport vector

from tracker.events.event_ids cimport hash_of, stirred

from .containers cimport FreeSlots, SlotTable, prefetch
from .graph cimport Edge, Link, Node, Row, edge_tag, gain_of, name_of
from .sums cimport Sum, add, add_sum, clear

cdef enum:
    AHEAD = 16  # edges between a prefetch and its use


cdef inline bint by_node(const Link& one, const Link& other) noexcept nogil:
    return one.node < other.node


cdef int put_in_order(Graph graph, uint64_t seed, size_t least_slots) except -1 nogil:
    """The nodes go by a hash of their names, to the first slots. `link_rows` and `index_edges` are then due."""
    cdef vector[pair[uint64_t, int]] order
    cdef vector[int] place = vector[int](graph.nodes.size())
    cdef size_t slot, back, count = graph.node_table.count, slots = max(count, least_slots)
    cdef const string* name
    order.reserve(count)
    for slot in range(graph.nodes.size()):
        if graph.nodes[slot].serial:
            name = &graph.names[slot]
            order.push_back(pair[uint64_t, int](
                stirred(hash_of(<const unsigned char*>name.data(), name.size()) ^ seed), slot
            ))
        free(graph.rows[slot].links)
        graph.rows[slot].links = NULL
    sort(order.begin(), order.end())
    for slot in range(1, count):  # equal hashes go by name
        back = slot
        while back and order[back].first == order[back - 1].first and (
            graph.names[order[back].second] < graph.names[order[back - 1].second]
        ):
            order[back].second, order[back - 1].second = order[back - 1].second, order[back].second
            back -= 1
    with gil:
        graph.node_table, graph.edge_table, graph.free_nodes = SlotTable(), SlotTable(), FreeSlots()
    move_nodes(graph, order, place, slots)
    for slot in range(graph.edges.size()):
        if graph.edges[slot].first >= 0:
            graph.edges[slot].first, graph.edges[slot].second = (
                min(place[graph.edges[slot].first], place[graph.edges[slot].second]),
                max(place[graph.edges[slot].first], place[graph.edges[slot].second]),
            )
    return 0


cdef int move_nodes(
    Graph graph, const vector[pair[uint64_t, int]]& order, vector[int]& place, size_t slots
) except -1 nogil:
    cdef vector[string] names = vector[string](slots)
    cdef vector[Row] rows = vector[Row](slots)
    cdef size_t slot
    for slot in range(order.size()):
        place[order[slot].second] = slot
        names[slot].swap(graph.names[order[slot].second])
        rows[slot] = graph.rows[order[slot].second]
    graph.names.swap(names)
    graph.rows.swap(rows)
    vector[Node](slots).swap(graph.nodes)
    graph.node_table.reserve(order.size())
    for slot in range(slots):
        if slot < order.size():
            graph.last_serial += 1
            graph.nodes[slot].serial = graph.last_serial
            graph.node_table.insert(name_of(graph, graph.names[slot].data(), graph.names[slot].size(), 0).tag, slot)
        else:
            graph.free_nodes.give_back(slot)
    return 0


cdef int link_rows(Graph graph) except -1 nogil:
    """Gives each node its row, in the order of its neighbours' slots, and the graph its scale and its sums."""
    cdef size_t slot, size = graph.edges.size()
    cdef const Edge* edge
    cdef Row* row
    cdef double weight
    graph.is_bare = False
    set_scale(graph)
    for slot in range(graph.rows.size()):
        row = &graph.rows[slot]
        row.links, row.capacity, row.degree = <Link*>malloc(row.degree * sizeof(Link)), row.degree, 0
        if row.links == NULL and row.capacity:
            with gil:
                raise MemoryError
    for slot in range(size):
        if slot + 2 * AHEAD < size:
            prefetch_ends(graph, &graph.edges[slot + 2 * AHEAD], &graph.edges[slot + AHEAD])
        edge = &graph.edges[slot]
        if edge.first >= 0:
            weight = gain_of(graph, slot) * graph.scale.scaled(edge.weight)
            append(&graph.rows[edge.first], Link(edge.second, slot, weight))
            append(&graph.rows[edge.second], Link(edge.first, slot, weight))
    clear(&graph.volume)
    clear(&graph.total_weight)
    for slot in range(graph.rows.size()):
        finish_row(graph, slot)
    return 0


cdef inline void prefetch_ends(Graph graph, const Edge* far, const Edge* near) noexcept nogil:
    if far.first >= 0:
        prefetch(&graph.rows[far.first])
        prefetch(&graph.rows[far.second])
    if near.first >= 0:
        prefetch(graph.rows[near.first].links + graph.rows[near.first].degree)
        prefetch(graph.rows[near.second].links + graph.rows[near.second].degree)


cdef inline void append(Row* row, Link link) noexcept nogil:
    row.links[row.degree] = link
    row.degree += 1


cdef void set_scale(Graph graph) noexcept nogil:
    """Its unit is the lightest edge."""
    cdef double lightest = INFINITY
    cdef size_t slot, count = 0
    for slot in range(graph.edges.size()):
        if graph.edges[slot].first >= 0:
            lightest, count = min(lightest, graph.edges[slot].weight), count + 1
    graph.scale.edges_by_octave.assign(graph.scale.edges_by_octave.size(), 0)
    if count:
        graph.scale.begin(lightest)
        for slot in range(graph.edges.size() if graph.scale.edges_by_octave.size() else 0):
            graph.scale.count(graph.edges[slot].weight * (graph.edges[slot].first >= 0), 1)
        if graph.scale.edges_by_octave.size():
            graph.scale.move_ceiling(count)


cdef void finish_row(Graph graph, int node) noexcept nogil:
    cdef Row row = graph.rows[node]
    cdef Sum strength = Sum(0, 0, 0)
    cdef Edge* edge
    cdef int index
    for index in range(row.degree):
        prefetch(&graph.edges[row.links[index].edge])
    sort(row.links, row.links + row.degree, by_node)
    for index in range(row.degree):
        edge = &graph.edges[row.links[index].edge]
        add(&strength, row.links[index].weight)
        if edge.first == node:
            edge.at_first = index
            add(&graph.total_weight, edge.weight * gain_of(graph, row.links[index].edge))
        else:
            edge.at_second = index
    graph.nodes[node].strength = strength
    add_sum(&graph.volume, strength, 1)


cdef int index_edges(Graph graph) except -1 nogil:
    cdef size_t slot, size = graph.edges.size()
    cdef unsigned int tag
    graph.edge_table.reserve(size - graph.free_edges.size())
    for slot in range(size):
        if slot + AHEAD < size:
            tag = edge_tag(graph, graph.edges[slot + AHEAD].first, graph.edges[slot + AHEAD].second)
            prefetch(&graph.edge_table.entries[tag & graph.edge_table.mask])
            prefetch(&graph.edge_table.signs[tag & graph.edge_table.mask])
        if graph.edges[slot].first >= 0:
            graph.edge_table.insert(edge_tag(graph, graph.edges[slot].first, graph.edges[slot].second), slot)
    return 0
