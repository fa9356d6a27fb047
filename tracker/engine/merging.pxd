# What the edges of a node are made of, for when it becomes part of another.

from libc.float cimport DBL_MAX
from libc.stdint cimport int64_t
from libcpp.algorithm cimport sort
from libcpp.unordered_map cimport unordered_map
from libcpp.vector cimport vector

from tracker.amsc.graph cimport Graph, unscaled

from .window cimport Contribution, Early, Window, is_void


cdef struct Share:
    int64_t serial
    double ts
    double weight  # negative for a subtraction
    int neighbour
    bint has_gain


cdef inline bint came_earlier(const Share& one, const Share& other) noexcept nogil:
    """Subtractions come last, when all that they take from is there."""
    return one.serial < other.serial if (one.weight < 0) == (other.weight < 0) else other.weight < 0


cdef inline int list_shares(
    Graph graph, Window window, int node, bint keeps_contributions, vector[Share]& shares
) except -1 nogil:
    """One pass through the window. Where an edge leaves whole, its latest event stands for all but the early ones."""
    cdef vector[char] is_own = vector[char](graph.edges.size() if window.length else 0)
    cdef unordered_map[int, double] early_weights
    cdef unordered_map[int, size_t] latest
    cdef Contribution part
    cdef Early early
    cdef int index, edge, other
    for index in range(graph.rows[node].degree):
        edge, other = graph.rows[node].links[index].edge, graph.rows[node].links[index].node
        if window.length:
            is_own[edge] = True
        else:
            shares.push_back(Share(index, -DBL_MAX, graph.edges[edge].weight, other, False))
    for early in window.early:
        if is_own[early.edge] and not is_void(window, early.edge, early.serial):
            other = graph.edges[early.edge].first ^ graph.edges[early.edge].second ^ node
            shares.push_back(Share(early.serial, early.ts, early.weight, other, False))
            early_weights[early.edge] += early.weight * window.renewal.gain
    for part in window.heap:
        if is_own[part.edge] and not is_void(window, part.edge, part.serial):
            other = graph.edges[part.edge].first ^ graph.edges[part.edge].second ^ node
            if not keeps_contributions:
                part.weight = unscaled(graph, part.edge) - early_weights[part.edge]
                if latest.count(part.edge):
                    shares[latest[part.edge]].ts = max(shares[latest[part.edge]].ts, part.ts)
                    continue
                latest[part.edge] = shares.size()
            shares.push_back(Share(part.serial, part.ts, part.weight, other, True))
    sort(shares.begin(), shares.end(), came_earlier)
    return 0
