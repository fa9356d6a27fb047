"""What follows from a graph and its homes alone, and so is worked out when somebody reads it."""

from libc.stdint cimport int64_t
from libcpp.vector cimport vector

from .containers cimport Tally, tally_add, tally_clear
from .homes cimport pull, rounding_margin
from .stable_links cimport tendency_threshold

import numpy as np

# Each pass sees one link further, so this is also how far away the rows lie that decide a node's memberships.
REACH = 2

cdef enum:
    # A link to a hub that is shared more widely than this tells nothing, and would be slow to count.
    MAX_HOSTS = 16


def extra_memberships(graph, strengths, home, volumes, double total, double overlap):
    """The pairs (node, community) in which a node is a member away from home, as two arrays.

    In the second pass, a neighbour also counts toward the communities that the first found it to be in.
    """
    guests = hosts = np.zeros(0, np.int32)
    for _ in range(REACH):
        starts = np.append(0, np.cumsum(np.bincount(guests, minlength=len(home))))
        guests, hosts = one_pass(graph, strengths, home, volumes, starts, hosts, total, overlap)
    return guests, hosts


cdef one_pass(
    graph,
    const double[::1] strengths,
    const int[::1] home,
    const double[::1] volumes,
    const int64_t[::1] known_starts,
    const int[::1] known_hosts,
    double total,
    double overlap,
):
    cdef const int64_t[::1] indptr = graph.indptr
    cdef const int[::1] neighbours = graph.neighbours
    cdef const double[::1] weights = graph.weights
    cdef Tally weight_to = Tally(), links_to_guests = Tally(), links_to_homes = Tally()
    cdef vector[int] guests, hosts
    cdef int node, index, other, neighbour
    cdef int64_t at, place, first, stop
    cdef double own, needed
    cdef bint shares_home
    for tally in (weight_to, links_to_guests, links_to_homes):
        (<Tally>tally).reserve(volumes.shape[0])
    with nogil:
        for node in range(home.shape[0]):
            own = strengths[node]
            for at in range(indptr[node], indptr[node + 1]):
                neighbour = neighbours[at]
                tally_add(weight_to, home[neighbour], weights[at])
                tally_add(links_to_homes, home[neighbour], 1)
                first, stop = known_starts[neighbour], known_starts[neighbour + 1]
                if stop - first > MAX_HOSTS:
                    continue
                shares_home = home[neighbour] == home[node]
                for place in range(first, stop):
                    shares_home |= known_hosts[place] == home[node]
                for place in range(first, stop):
                    # A link that the node's own home explains says nothing about other communities.
                    if not shares_home or known_hosts[place] == home[node]:
                        tally_add(weight_to, known_hosts[place], weights[at])
                        tally_add(links_to_guests, known_hosts[place], 1)
            needed = overlap * pull(weight_to.sums[home[node]], own, volumes[home[node]] - own, total)
            needed = max(needed - rounding_margin(own), rounding_margin(own))
            for index in range(links_to_homes.count):
                other = links_to_homes.keys[index]
                if other != home[node] and links_to_homes.sums[other] + links_to_guests.sums[other] >= 2:
                    if pull(weight_to.sums[other], own, volumes[other], total) >= needed:
                        guests.push_back(node)
                        hosts.push_back(other)
            tally_clear(weight_to)
            tally_clear(links_to_guests)
            tally_clear(links_to_homes)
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
