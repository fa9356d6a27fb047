"""What follows from a graph and its homes alone, and so is worked out when somebody reads it."""

from libc.stdint cimport int64_t
from libcpp.vector cimport vector

from .containers cimport Tally, tally_add, tally_clear
from .homes cimport pull, rounding_margin
from .stable_links cimport tendency_threshold

import numpy as np

# How many links away the rows lie that decide a node's memberships.
REACH = 2


def extra_memberships(
    graph, const double[::1] strengths, const int[::1] home, const double[::1] volumes, double total, double overlap
):
    """The pairs (node, community) in which a node is a member away from home, as two arrays."""
    cdef const int64_t[::1] indptr = graph.indptr
    cdef const int[::1] neighbours = graph.neighbours
    cdef const double[::1] weights = graph.weights
    cdef Tally weight_to = Tally(), links_to = Tally()
    cdef vector[int] guests, hosts
    cdef int node, index, other
    cdef int64_t at
    cdef double own, needed
    weight_to.reserve(volumes.shape[0])
    links_to.reserve(volumes.shape[0])
    with nogil:
        for node in range(home.shape[0]):
            own = strengths[node]
            for at in range(indptr[node], indptr[node + 1]):
                tally_add(weight_to, home[neighbours[at]], weights[at])
                tally_add(links_to, home[neighbours[at]], 1)
            needed = overlap * pull(weight_to.sums[home[node]], own, volumes[home[node]] - own, total)
            needed = max(needed - rounding_margin(own), rounding_margin(own))
            for index in range(weight_to.count):
                other = weight_to.keys[index]
                if other != home[node] and links_to.sums[other] >= 2:
                    if pull(weight_to.sums[other], own, volumes[other], total) >= needed:
                        guests.push_back(node)
                        hosts.push_back(other)
            tally_clear(weight_to)
            tally_clear(links_to)
    return np.array(guests, np.int32), np.array(hosts, np.int32)


def count_stable_links(graph):
    """The number of core links, and of nodes without one: each of those has one quasi-stable link."""
    cdef const int64_t[::1] indptr = graph.indptr
    cdef const int[::1] neighbours = graph.neighbours
    cdef const double[::1] weights = graph.weights, strengths = graph.strengths
    cdef const int64_t[::1] degrees = graph.degrees
    cdef int node_count = graph.node_count, node, other
    cdef int[::1] marked_by = np.full(node_count, -1, np.int32)
    has_core = np.zeros(node_count, np.uint8)
    cdef unsigned char[::1] holds_core = has_core
    cdef int64_t at, beyond, core_links = 0
    with nogil:
        for node in range(node_count):
            for at in range(indptr[node], indptr[node + 1]):
                marked_by[neighbours[at]] = node
            for at in range(indptr[node], indptr[node + 1]):
                other = neighbours[at]
                # From the end of higher degree only, so that a hub's row is not read again for each neighbour.
                if (
                    weights[at] > tendency_threshold(strengths[node], degrees[node])
                    and weights[at] > tendency_threshold(strengths[other], degrees[other])
                    and (degrees[other] < degrees[node] or (degrees[other] == degrees[node] and other < node))
                ):
                    for beyond in range(indptr[other], indptr[other + 1]):
                        if marked_by[neighbours[beyond]] == node:
                            core_links += 1
                            holds_core[node] = holds_core[other] = True
                            break
    return core_links, int(np.count_nonzero((has_core == 0) & (graph.degrees > 0)))
