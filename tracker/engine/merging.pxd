# What the edges of a node are made of, for when it becomes part of another.

from libc.float cimport DBL_MAX
from libc.stdint cimport int64_t
from libcpp.algorithm cimport sort
from libcpp.unordered_map cimport unordered_map
from libcpp.vector cimport vector

from tracker.amsc.graph cimport Graph, unscaled
from tracker.timing.window cimport Contribution, Early, Window, is_void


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
    Graph graph, Window window, int node, bint keeps_contributions, double clock, vector[Share]& shares
) except -1 nogil:
    """Where an edge leaves whole, its latest event stands for all but the early ones."""
    cdef unordered_map[int, double] early_weights
    cdef vector[Contribution] parts
    cdef Contribution part
    cdef Early early
    cdef Share whole
    cdef int index, edge, other
    for early in window.early:
        if node in (graph.edges[early.edge].first, graph.edges[early.edge].second):
            if not is_void(window, early.edge, early.serial):
                other = graph.edges[early.edge].first ^ graph.edges[early.edge].second ^ node
                shares.push_back(Share(early.serial, early.ts, early.weight, other, False))
                early_weights[early.edge] += early.weight * window.renewal.gain
    for index in range(graph.rows[node].degree):
        edge, other = graph.rows[node].links[index].edge, graph.rows[node].links[index].node
        if not window.length:
            shares.push_back(Share(index, -DBL_MAX, graph.edges[edge].weight, other, False))
            continue
        window.contributions_to(edge, clock, parts)
        whole = Share(-1, -DBL_MAX, unscaled(graph, edge) - early_weights[edge], other, True)
        for part in parts:
            whole.serial, whole.ts = max(whole.serial, part.serial), max(whole.ts, part.ts)
            if keeps_contributions:
                shares.push_back(Share(part.serial, part.ts, part.weight, other, True))
        if not (keeps_contributions or parts.empty()):
            shares.push_back(whole)
    sort(shares.begin(), shares.end(), came_earlier)
    return 0
