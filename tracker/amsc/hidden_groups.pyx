"""Finds a group most of whose members are at home elsewhere.

Such a group has too few homes to draw its members one by one, so those who belong nowhere else are left in
communities that hardly pull them. It shows as a circle of linked neighbours around such a node, with scattered
homes. The objective does not judge this step, as it counts no shared member.
"""

cimport cython

from tracker.constants cimport (
    CLOSE_PART, FOUNDING_PULL, HIDDEN_GROUP_SHARE, HIDDEN_MAX_DEGREE, HIDDEN_MIN_HOMES, MAX_COUNTED_COMMON,
)

from .containers cimport enqueue, tally_add, tally_clear
from .graph cimport Row, find_edge, strength
from .homes cimport volume
from .objective cimport pull


@cython.final
cdef class HiddenGroups:
    def __cinit__(self, Graph graph, StableLinks stable, Homes homes):
        self.graph = graph
        self.stable = stable
        self.homes = homes
        self.tally = Tally()

    cdef int found_around(self, int node) except -1 nogil:
        """Call for a node that has little of its weight at home."""
        if not HIDDEN_MIN_HOMES - 1 <= self.graph.rows[node].degree <= HIDDEN_MAX_DEGREE:
            return 0
        if not (self.gather(node) and self.is_scattered()):
            return 0
        cdef int member
        cdef double group_volume = 0
        self.is_in_group.resize(self.graph.nodes.size())
        for member in self.group:
            self.is_in_group[member] = True
            group_volume += strength(self.graph, member)
        self.founders.clear()
        for member in self.group:
            if self.is_drawn_to_group(member, group_volume):
                self.founders.push_back(member)
        for member in self.group:
            self.is_in_group[member] = False
        if self.founders.size() < 2:
            return 0
        cdef int community = self.homes.found()
        for member in self.founders:
            self.homes.move(member, community)
            self.homes.loose_ends.push_back(member)
            enqueue(self.homes.unsettled, member)
        return 0

    cdef bint gather(self, int node) except -1 nogil:
        """Lists the node and its close neighbours, as far as they are connected without it."""
        cdef Row row = self.graph.rows[node]
        cdef Link link
        cdef int index, common, most_common = 0, closest = 0
        cdef double weight = 0, needed = HIDDEN_GROUP_SHARE * strength(self.graph, node)
        self.close_links.clear()
        for index in range(row.degree):
            link = row.links[index]
            common = self.stable.edges[link.edge].triangles
            common = common if common >= 0 else MAX_COUNTED_COMMON + 1
            if common and (common + 1) * CLOSE_PART >= self.graph.rows[link.node].degree:
                if common > most_common:
                    most_common, closest = common, self.close_links.size()
                self.close_links.push_back(link)
                weight += link.weight
        if weight < needed or self.close_links.size() + 1 < HIDDEN_MIN_HOMES:
            return False
        self.group.assign(2, node)
        self.group[1], weight = self.close_links[closest].node, self.close_links[closest].weight
        self.close_links[closest].node = -1
        cdef size_t done = 1
        while done < self.group.size():
            for index in range(<int>self.close_links.size()):
                link = self.close_links[index]
                if link.node >= 0 and find_edge(self.graph, link.node, self.group[done]) >= 0:
                    self.close_links[index].node = -1
                    self.group.push_back(link.node)
                    weight += link.weight
            done += 1
        return weight >= needed

    cdef bint is_scattered(self) except -1 nogil:
        cdef int member
        self.tally.reserve(self.homes.communities.size())
        for member in self.group:
            tally_add(self.tally, self.homes.home[member], 1)
        cdef size_t homes = self.tally.count
        tally_clear(self.tally)
        return homes >= HIDDEN_MIN_HOMES and 2 * homes >= self.group.size()

    cdef bint is_drawn_to_group(self, int node, double group_volume) noexcept nogil:
        cdef Row row = self.graph.rows[node]
        cdef int index, other, home = self.homes.home[node]
        cdef double own = strength(self.graph, node), to_group = 0, to_home = 0, total = self.homes.chance_volume
        for index in range(row.degree):
            other = row.links[index].node
            if self.is_in_group[other]:
                to_group += row.links[index].weight
            elif self.homes.home[other] == home:
                to_home += row.links[index].weight
        cdef double staying = pull(to_home, own, volume(self.homes, home) - own, total)
        return pull(to_group, own, group_volume - own, total) > max(FOUNDING_PULL * staying, 0.0)
