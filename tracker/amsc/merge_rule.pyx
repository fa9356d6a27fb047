"""Two communities that share a node or two are linked through them, and that is no reason to merge."""

cimport cython

from .containers cimport tally_clear
from .graph cimport strength

import os

cdef int GATEWAYS = int(os.environ.get("GATES", 2))
cdef double SHARED_FROM = float(os.environ.get("THETA", 0.2))
cdef double GLINKS = float(os.environ.get("GLINKS", 2))
cdef double GKEEP = float(os.environ.get("GKEEP", 0))


@cython.final
cdef class Crossing:
    """The edges between two sets of nodes, summed by their ends."""

    def __cinit__(self, Graph graph):
        self.graph = graph
        self.weights = Tally()
        self.links = Tally()

    cdef int begin(self) except -1 nogil:
        self.weights.reserve(self.graph.nodes.size())
        return self.links.reserve(self.graph.nodes.size())

    cdef double through_shared_nodes(self) noexcept nogil:
        """The weight through the few nodes that carry most of it, and spend much of their own on it."""
        cdef double total = 0, weight
        cdef int _taken, index, node, heaviest
        for _taken in range(GATEWAYS):
            heaviest = -1
            for index in range(self.weights.count):
                node = self.weights.keys[index]
                weight = self.weights.sums[node]
                if self.links.sums[node] >= GLINKS and weight >= SHARED_FROM * strength(self.graph, node):
                    if heaviest < 0 or weight > self.weights.sums[heaviest]:
                        heaviest = node
            if heaviest < 0:
                break
            total += self.weights.sums[heaviest] * (1 - GKEEP / self.links.sums[heaviest])
            self.weights.sums[heaviest] = 0
        tally_clear(self.weights)
        tally_clear(self.links)
        return total
