"""The weighted graph. Adding, reweighting and removing an edge cost the same at any degree."""

cimport cython
from libc.stdlib cimport free, realloc
from libc.string cimport memset
from libcpp.numeric cimport iota

from .containers cimport dump, load
from .sums cimport add, clear, is_blurred, multiply, replace

import numpy as np

from tracker.names import Names

NODE = np.dtype([("strength", "<f8"), ("strength_error", "<f8"), ("strength_slack", "<f8"), ("serial", "<i8")])
EDGE = np.dtype(
    [("first", "<i4"), ("second", "<i4"), ("at_first", "<i4"), ("at_second", "<i4"), ("weight", "<f8")]
)
GAIN = np.dtype("<f8")
SUM = np.dtype([("value", "<f8"), ("error", "<f8"), ("slack", "<f8")])


cdef int resize(Row* row, int capacity) except -1 nogil:
    cdef Link* links = <Link*>realloc(row.links, capacity * sizeof(Link))
    if links == NULL:
        with gil:
            raise MemoryError
    row.links = links
    row.capacity = capacity
    return 0


cdef inline int append(Row* row, int node, int edge, double weight) except -1 nogil:
    if row.degree == row.capacity:
        resize(row, row.capacity + row.capacity // 2 + 2)
    row.links[row.degree] = Link(node, edge, weight)
    row.degree += 1
    return row.degree - 1


cdef inline int* position_in(Graph graph, int edge, int node) noexcept nogil:
    """Where the edge's place in the node's row is kept."""
    return &graph.edges[edge].at_first if graph.edges[edge].first == node else &graph.edges[edge].at_second


@cython.final
cdef class Graph:
    def __cinit__(self, str weight_scale, bint fades):
        self.fades = fades
        self.scale = WeightScale(weight_scale)
        self.node_table = SlotTable()
        self.edge_table = SlotTable()
        self.free_nodes = FreeSlots()

    def __dealloc__(self):
        cdef size_t node
        for node in range(self.rows.size()):
            free(self.rows[node].links)

    cdef int name_node(self, int node, Name name) except -1 nogil:
        self.names[node].assign(name.text, name.size)
        self.rows[node].key = name.key
        return self.node_table.insert(name.tag, node)

    cdef int add_node(self, Name name) except -1 nogil:
        cdef int node = self.free_nodes.take(self.nodes.size())
        if node == <int>self.nodes.size():
            self.rows.resize(node + 1)
            self.nodes.resize(node + 1)
            self.names.resize(node + 1)
        self.name_node(node, name)
        self.last_serial += 1
        self.nodes[node].serial = self.last_serial
        return node

    cdef int rename_node(self, int node, Name name) except -1 nogil:
        self.node_table.erase(name_of(self, self.names[node].data(), self.names[node].size(), 0).tag, node)
        return self.name_node(node, name)

    cdef int remove_node(self, int node) except -1 nogil:
        cdef string name
        name.swap(self.names[node])
        self.node_table.erase(name_of(self, name.data(), name.size(), 0).tag, node)
        free(self.rows[node].links)
        memset(&self.rows[node], 0, sizeof(Row))
        memset(&self.nodes[node], 0, sizeof(Node))
        return self.free_nodes.give_back(node)

    cdef int add_edge(self, int first, int second, double weight, double gain) except -1 nogil:
        cdef int edge = self.edges.size()
        cdef int at_first = 0, at_second = 0
        if self.edge_table.count == 0:
            self.scale.begin(weight)
        if self.free_edges.empty():
            self.edges.resize(edge + 1)
            self.gains.resize(self.fades * (edge + 1))
        else:
            edge = self.free_edges.back()
            self.free_edges.pop_back()
        if self.is_bare:
            self.rows[first].degree += 1
            self.rows[second].degree += 1
        else:
            at_first = append(&self.rows[first], second, edge, 0)
            at_second = append(&self.rows[second], first, edge, 0)
        self.edges[edge] = Edge(first, second, at_first, at_second, 0)
        self.edge_table.insert(edge_tag(self, first, second), edge)
        self.reweight(edge, weight, gain)
        return edge

    cdef void reweight(self, int edge, double weight, double gain) noexcept nogil:
        cdef Edge* record = &self.edges[edge]
        replace(&self.total_weight, gain_of(self, edge) * record.weight, gain * weight)
        if self.fades:
            self.gains[edge] = gain
        if self.is_bare:
            record.weight = weight
            return
        cdef Link* link = &self.rows[record.first].links[record.at_first]
        cdef double old = link.weight, new = gain * self.scale.scaled(weight) if weight > 0 else 0
        self.scale.count(record.weight, -1)
        self.scale.count(weight, 1)
        self.scale.changes += record.weight != weight
        record.weight = weight
        if new != old:
            link.weight = self.rows[record.second].links[record.at_second].weight = new
            replace(&self.nodes[record.first].strength, old, new)
            replace(&self.nodes[record.second].strength, old, new)
            replace(&self.volume, 2 * old, 2 * new)
            self.mend_strength(record.first)
            self.mend_strength(record.second)
        if is_blurred(&self.volume) or is_blurred(&self.total_weight):
            self.mend_totals()

    cdef inline void mend_strength(self, int node) noexcept nogil:
        cdef int index
        if is_blurred(&self.nodes[node].strength):
            clear(&self.nodes[node].strength)
            for index in range(self.rows[node].degree):
                add(&self.nodes[node].strength, self.rows[node].links[index].weight)

    cdef void mend_totals(self) noexcept nogil:
        """By rows, since the order of the edges' slots is not the same after a restore."""
        cdef size_t node
        cdef int index, edge
        clear(&self.volume)
        clear(&self.total_weight)
        for node in range(self.rows.size()):
            for index in range(self.rows[node].degree):
                edge = self.rows[node].links[index].edge
                add(&self.volume, self.rows[node].links[index].weight)
                add(&self.total_weight, gain_of(self, edge) * self.edges[edge].weight / 2)

    cdef void bring_forward(self, int node, int edge) noexcept nogil:
        """Move the edge's link into the first eighth of the row before it, where a search meets it sooner."""
        cdef Link* links = self.rows[node].links
        cdef int position = position_in(self, edge, node)[0], target = links[position].node % (position // 8 + 1)
        links[position], links[target] = links[target], links[position]
        position_in(self, links[position].edge, node)[0] = position
        position_in(self, edge, node)[0] = target

    cdef int remove_edge(self, int edge) except -1 nogil:
        self.reweight(edge, 0, 0)
        cdef Edge record = self.edges[edge]
        self.remove_link(record.first, record.at_first)
        self.remove_link(record.second, record.at_second)
        self.edge_table.erase(edge_tag(self, record.first, record.second), edge)
        self.edges[edge].first = -1
        self.free_edges.push_back(edge)
        if self.edge_table.count == 0:
            clear(&self.volume)
            clear(&self.total_weight)
        return 0

    cdef int remove_link(self, int node, int position) except -1 nogil:
        cdef Row* row = &self.rows[node]
        row.degree -= 1
        if self.is_bare:
            return 0
        row.links[position] = row.links[row.degree]
        position_in(self, row.links[position].edge, node)[0] = position
        if row.capacity > 8 and row.degree < row.capacity // 3:
            resize(row, row.capacity // 2)
        return 0

    cdef void multiply_weights(self, double factor) noexcept nogil:
        cdef size_t slot
        cdef int index
        for slot in range(self.gains.size()):
            self.gains[slot] *= factor
        for slot in range(self.rows.size()):
            multiply(&self.nodes[slot].strength, factor)
            for index in range(0 if self.is_bare else self.rows[slot].degree):
                self.rows[slot].links[index].weight *= factor
        multiply(&self.volume, factor)
        multiply(&self.total_weight, factor)

    cdef object names_of(self, const vector[int]& nodes):
        cdef vector[int64_t] offsets = vector[int64_t](nodes.size() + 1)
        cdef string data
        cdef size_t index
        with nogil:
            for index in range(nodes.size()):
                data.append(self.names[nodes[index]])
                offsets[index + 1] = data.size()
        return Names(<bytes>data, dump(offsets.data(), offsets.size(), np.int64))

    def state(self):
        cdef vector[int] slots = vector[int](self.nodes.size())
        cdef Sum[2] totals
        iota(slots.begin(), slots.end(), 0)
        names = self.names_of(slots)
        totals[0], totals[1] = self.volume, self.total_weight
        return {
            "names": np.frombuffer(names.data, np.uint8),
            "name_offsets": names.offsets,
            "nodes": dump(self.nodes.data(), self.nodes.size(), NODE),
            "edges": dump(self.edges.data(), self.edges.size(), EDGE),
            "gains": dump(self.gains.data(), self.gains.size(), GAIN),
            "totals": dump(totals, 2, SUM),
            "last_serial": np.array([self.last_serial], "<i8"),
            **self.scale.state(),
        }

    def restore(self, state):
        """Fill an empty graph from a state that has passed `check_state`."""
        cdef Sum[2] totals
        load(totals, 2, SUM, state["totals"])
        self.scale.restore(state)
        self.volume = totals[0]
        self.total_weight = totals[1]
        self.last_serial = state["last_serial"].item()
        self.nodes.resize(len(state["nodes"]))
        self.edges.reserve(2 * len(state["edges"]))  # or the next new edge would wait for a copy of them all
        self.edges.resize(len(state["edges"]))
        load(self.nodes.data(), self.nodes.size(), NODE, state["nodes"])
        load(self.edges.data(), self.edges.size(), EDGE, state["edges"])
        self.gains.resize(self.fades * self.edges.size())
        load(self.gains.data(), self.gains.size(), GAIN, state["gains"])
        self.rows.resize(self.nodes.size())
        self.names.resize(self.nodes.size())
        self._restore_names(state["names"].tobytes(), state["name_offsets"])
        self._restore_rows()
        for node in range(<int>self.nodes.size()):
            self.mend_strength(node)
        if is_blurred(&self.volume) or is_blurred(&self.total_weight):
            self.mend_totals()

    def _restore_names(self, bytes data, const int64_t[::1] offsets):
        cdef Name name
        cdef size_t node
        self.node_table.reserve(self.nodes.size())
        for node in range(self.nodes.size()):
            if self.nodes[node].serial == 0:
                self.free_nodes.give_back(node)
                continue
            name = name_of(self, <const char*>data + offsets[node], offsets[node + 1] - offsets[node], 0)
            if find_node(self, name) >= 0:
                raise ValueError("two nodes have one name")
            self.name_node(node, name)

    def _restore_rows(self):
        cdef Edge edge
        cdef Row* row
        cdef size_t slot, links = 0
        cdef double weight
        for edge in self.edges:
            if edge.first >= 0:
                self.rows[edge.first].degree += 1
                self.rows[edge.second].degree += 1
                links += 2
        for slot in range(self.rows.size()):
            row = &self.rows[slot]
            if (row.degree > 0) != (self.nodes[slot].serial > 0):
                raise ValueError("the nodes are not the ends of the edges")
            if row.degree:
                resize(row, row.degree)
                memset(row.links, -1, row.degree * sizeof(Link))
        self.edge_table.reserve(links // 2)
        for slot in range(self.edges.size()):
            edge = self.edges[slot]
            if edge.first < 0:
                self.free_edges.push_back(slot)
                continue
            if find_edge(self, edge.first, edge.second) >= 0:
                raise ValueError("an edge stands twice")
            self.edge_table.insert(edge_tag(self, edge.first, edge.second), slot)
            weight = gain_of(self, slot) * self.scale.scaled(edge.weight)
            self.scale.count(edge.weight, 1)
            place(&self.rows[edge.first], edge.at_first, Link(edge.second, slot, weight))
            place(&self.rows[edge.second], edge.at_second, Link(edge.first, slot, weight))


cdef inline int place(Row* row, int position, Link link) except -1:
    if not 0 <= position < row.degree or row.links[position].node >= 0:
        raise ValueError("an edge has no place of its own among its node's edges")
    row.links[position] = link
    return 0
