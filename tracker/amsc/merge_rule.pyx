"""Two communities that share a node or two are linked through them, and that is no reason to merge."""

cimport cython

from .containers cimport tally_clear
from .graph cimport strength

cdef enum:
    # Parts of one community are linked through many of their nodes, and two communities through this few.
    GATEWAYS = 2
    # A node counts as shared if it has this many links across, with one part in so many of its weight.
    SHARED_LINKS = 2
    SHARED_PARTS = 20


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
        """The weight through the gateways if that is three fifths of all, else 0. It clears the sums."""
        cdef double total = 0, everything = 0, weight
        cdef int _taken, index, node, heaviest
        for index in range(self.weights.count):
            everything += self.weights.sums[self.weights.keys[index]] / 2
        for _taken in range(GATEWAYS):
            heaviest = -1
            for index in range(self.weights.count):
                node = self.weights.keys[index]
                weight = self.weights.sums[node]
                if self.links.sums[node] >= SHARED_LINKS and weight * SHARED_PARTS >= strength(self.graph, node):
                    if heaviest < 0 or weight > self.weights.sums[heaviest]:
                        heaviest = node
            if heaviest < 0:
                break
            total += self.weights.sums[heaviest]
            self.weights.sums[heaviest] = 0
        tally_clear(self.weights)
        tally_clear(self.links)
        return total if 5 * total >= 3 * everything else 0
