"""The sums over the whole graph that evidence needs. They are kept once it has been asked for, and not saved."""

cimport cython

from tracker.amsc.graph cimport Row, strength
from tracker.amsc.sums cimport add, clear, is_blurred, multiply, replace
from tracker.measures.evidence cimport Scatter, dispersion


cdef inline void follow_strength(WeightScatter self, int node) noexcept nogil:
    cdef double old = self.strengths[node], new = strength(self.graph, node) if self.graph.rows[node].degree else 0
    replace(&self.squared_strengths, old * old, new * new)
    self.strengths[node] = new


@cython.final
cdef class WeightScatter:
    def __cinit__(self, Graph graph):
        self.graph = graph

    cdef int edge_changed(self, int first, int second, double old, double new) except -1 nogil:
        """Call once the graph has changed."""
        if self.strengths.size() < self.graph.nodes.size():
            self.strengths.resize(self.graph.nodes.size())
        replace(&self.squared_weights, old * old, new * new)
        follow_strength(self, first)
        follow_strength(self, second)
        return 0

    cdef int add_up(self) except -1 nogil:
        cdef int node, index
        cdef Row row
        self.is_kept = True
        self.strengths.assign(self.graph.nodes.size(), 0)
        clear(&self.squared_weights)
        clear(&self.squared_strengths)
        for node in range(<int>self.graph.nodes.size()):
            follow_strength(self, node)
            row = self.graph.rows[node]
            for index in range(row.degree):
                if node < row.links[index].node:
                    add(&self.squared_weights, row.links[index].weight * row.links[index].weight)
        return 0

    cdef double unit(self) except? -1 nogil:
        if not self.is_kept or is_blurred(&self.squared_weights) or is_blurred(&self.squared_strengths):
            self.add_up()
        return dispersion(Scatter(
            self.graph.node_table.count, self.graph.edge_table.count, self.graph.volume.value / 2,
            self.squared_weights.value, self.squared_strengths.value,
        ))

    cdef void multiply_weights(self, double factor) noexcept nogil:
        cdef size_t node
        multiply(&self.squared_weights, factor * factor)
        multiply(&self.squared_strengths, factor * factor)
        for node in range(self.strengths.size()):
            self.strengths[node] = self.strengths[node] * factor
