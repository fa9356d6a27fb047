"""What follows from a graph and its homes alone, and so is worked out when somebody reads it."""

cimport cython
from libc.stdint cimport int64_t
from libcpp.vector cimport vector

from tracker.constants cimport EVIDENCE_SHARE, MAX_HOSTS, OVERLAP_HUB_DEGREE, OVERLAP_PASSES

from .containers cimport Tally, dump, tally_add, tally_clear
from .objective cimport pull, rounding_margin
from .stable_links cimport tendency_threshold

import numpy as np

# Each pass sees one link further, so this is also how far away the rows lie that decide a node's memberships.
REACH = OVERLAP_PASSES
HUB_DEGREE = OVERLAP_HUB_DEGREE


def extra_memberships(graph, degrees, strengths, home, volumes, double total, double overlap):
    """The pairs (node, community) in which a node is a member away from home, as two arrays.

    In each pass, a neighbour also counts toward the communities that the pass before found it to be in.
    """
    guests = hosts = np.zeros(0, np.int32)
    for share in [EVIDENCE_SHARE] * (REACH - 1) + [1]:
        counted = degrees[guests] <= HUB_DEGREE
        starts = np.append(0, np.cumsum(np.bincount(guests[counted], minlength=len(home))))
        guests, hosts = OverlapPass(graph, home, volumes, starts, hosts[counted], total).run(strengths, share * overlap)
    return guests, hosts


@cython.final
cdef class OverlapPass:
    """A node's home explains some of its links. The community that pulls most over the rest explains more, and so on.

    A link is explained only once, so two communities that share members do not both draw those members' friends.
    """

    cdef const int64_t[::1] indptr, known_starts
    cdef const int[::1] neighbours, home, known_hosts
    cdef const double[::1] weights, volumes
    cdef double total
    cdef Tally weight_to, links_to, links_to_homes
    cdef vector[int64_t] unexplained

    def __cinit__(self, graph, home, volumes, known_starts, known_hosts, double total):
        self.indptr, self.neighbours, self.weights = graph.indptr, graph.neighbours, graph.weights
        self.home, self.volumes, self.total = home, volumes, total
        self.known_starts, self.known_hosts = known_starts, known_hosts
        self.weight_to, self.links_to, self.links_to_homes = Tally(), Tally(), Tally()
        for tally in (self.weight_to, self.links_to, self.links_to_homes):
            (<Tally>tally).reserve(len(volumes))

    def run(self, const double[::1] strengths, double overlap):
        cdef vector[int] guests, hosts
        cdef int node, host, _taken
        cdef int64_t at
        cdef double own, needed
        with nogil:
            for node in range(self.home.shape[0]):
                own, host = strengths[node], self.home[node]
                self.unexplained.clear()
                for at in range(self.indptr[node], self.indptr[node + 1]):
                    self.unexplained.push_back(at)
                    tally_add(self.links_to_homes, self.home[self.neighbours[at]], 1)
                needed = overlap * pull(self.explain(host), own, self.volumes[host] - own, self.total)
                needed = max(needed - 2 * rounding_margin(own), 0)
                for _taken in range(MAX_HOSTS):
                    host = self.strongest_pull(own, needed)
                    if host < 0:
                        break
                    guests.push_back(node)
                    hosts.push_back(host)
                    self.explain(host)
                tally_clear(self.links_to_homes)
        return dump(guests.data(), guests.size(), np.int32), dump(hosts.data(), hosts.size(), np.int32)

    cdef double explain(self, int community) noexcept nogil:
        """Sets aside the links to the community's members, and returns their weight."""
        cdef size_t index, kept = 0
        cdef int64_t at, place
        cdef int neighbour
        cdef double weight = 0
        cdef bint is_member
        for index in range(self.unexplained.size()):
            at = self.unexplained[kept] = self.unexplained[index]
            neighbour = self.neighbours[at]
            is_member = self.home[neighbour] == community
            for place in range(self.known_starts[neighbour], self.known_starts[neighbour + 1]):
                is_member |= self.known_hosts[place] == community
            weight += is_member * self.weights[at]
            kept += not is_member
        self.unexplained.resize(kept)
        return weight

    cdef int strongest_pull(self, double own, double to_beat) noexcept nogil:
        """Over two or more unexplained links, of a community in which a neighbour is at home; or -1."""
        cdef int64_t at, place
        cdef int neighbour, index, other, best = -1
        cdef double rival
        for at in self.unexplained:
            neighbour = self.neighbours[at]
            tally_add(self.weight_to, self.home[neighbour], self.weights[at])
            tally_add(self.links_to, self.home[neighbour], 1)
            for place in range(self.known_starts[neighbour], self.known_starts[neighbour + 1]):
                tally_add(self.weight_to, self.known_hosts[place], self.weights[at])
                tally_add(self.links_to, self.known_hosts[place], 1)
        for index in range(self.weight_to.count):
            other = self.weight_to.keys[index]
            if self.links_to.sums[other] >= 2 and self.links_to_homes.sums[other]:
                rival = pull(self.weight_to.sums[other], own, self.volumes[other], self.total)
                if rival > to_beat + rounding_margin(own):
                    best, to_beat = other, rival
        tally_clear(self.weight_to)
        tally_clear(self.links_to)
        return best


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
