"""Whether a change is notable: large enough to matter, and better supported than chance.

Communities come and go even where nothing happens, since a sparse graph can be cut in many ways. So the
evidence is never the new cut itself. It is what the same nodes did between two times: their share of all
weight changed, or their weight went elsewhere.
"""

cimport cython
from libc.math cimport sqrt

from tracker.amsc.containers cimport dump, load
from tracker.amsc.graph cimport Row, strength
from tracker.amsc.homes cimport NO_ROSTER

from .rosters cimport Member, is_present

import numpy as np

PROFILE = np.dtype(
    [(name, "<f8") for name in ("size", "links", "activity", "outside", "graph_links")] + [("last_serial", "<i8")]
)

cdef enum:
    # Of a large set's nodes, and of a hub's links, this many are read as a sample.
    MAX_READ_NODES = 128
    MAX_READ_LINKS = 128

# A share of all weight has changed if it differs by this factor, and by this many standard errors.
cdef double ACTIVITY_FACTOR = 1.25
cdef double FALLEN_ERRORS = 3
# More for a rise: new nodes are counted because they joined, which chance alone sometimes brings about.
cdef double RISEN_ERRORS = 4.5
# With fewer links a member than these, in all or inside, where a group's weight goes is mostly luck.
cdef double DENSE_LINKS = 8
cdef double INSIDE_LINKS = 4
# A new group sends less than this share of its weight outside.
cdef double MAX_OUTSIDE = 0.45
# A dense group with less than this outside needs no other evidence.
cdef double CLEAR_OUTSIDE = 1.0 / 3
# By how much that share has risen before an end, and fallen while a birth or a split waited.
cdef double DISPERSED = 0.13
cdef double GATHERED = 0.1
cdef double PARTED = 0.02


cdef bint has_changed_activity(const Profile* before, const Profile* after) noexcept nogil:
    """The test for two proportions, with links for trials."""
    if before.graph_links == 0 or after.graph_links == 0:
        return False
    cdef double pooled = before.activity * before.graph_links + after.activity * after.graph_links
    cdef double error = sqrt(pooled / (before.graph_links * after.graph_links))
    cdef double low = min(before.activity, after.activity), high = max(before.activity, after.activity)
    cdef double errors = RISEN_ERRORS if after.activity > before.activity else FALLEN_ERRORS
    return high - low >= errors * error and high >= ACTIVITY_FACTOR * low


cdef bint has_dispersed(const Profile* before, const Profile* after) noexcept nogil:
    cdef bint is_dense = before.links >= DENSE_LINKS * before.size or after.links >= DENSE_LINKS * after.size
    return is_dense and after.links > before.size and after.outside - before.outside >= DISPERSED


cdef bint is_clear(const Profile* group) noexcept nogil:
    return group.links >= DENSE_LINKS * group.size and group.outside < CLEAR_OUTSIDE


cdef inline int size_of(Evidence evidence, int community) noexcept nogil:
    return evidence.rosters.homes.members[community].size if community >= 0 else 0


@cython.final
cdef class Evidence:
    def __cinit__(self, Rosters rosters, int min_size):
        self.graph = rosters.graph
        self.rosters = rosters
        self.notable_size = 2 * min_size

    cdef int keep_profile(self, int community) except -1 nogil:
        self.profiles.resize(self.rosters.rosters.size())
        self.list_community(community)
        return self.measure(&self.profiles[self.rosters.homes.communities[community].roster])

    cdef double outside_share(self, int community) except -1 nogil:
        cdef Profile now
        self.list_community(community)
        self.measure(&now)
        return now.outside

    cdef bint supports_founding(self, int community, double first_outside, int parent) except -1 nogil:
        """`first_outside` is from when the group was first seen. A birth has -1 for `parent`."""
        cdef Profile now
        cdef int node, strangers = 0
        self.list_community(community)
        self.measure(&now)
        if now.size + size_of(self, parent) < self.notable_size or now.outside > MAX_OUTSIDE:
            return False
        if now.links * (1 - now.outside) < INSIDE_LINKS * now.size:
            return False
        if parent >= 0:
            return first_outside - now.outside >= PARTED or now.outside < GATHERED
        for node in self.nodes:
            strangers += self.rosters.listed_in[node] == NO_ROSTER
        return first_outside - now.outside >= GATHERED or 2 * strangers > now.size or is_clear(&now)

    cdef bint supports_resizing(self, int community) except -1 nogil:
        """Members who only changed home do not count: it takes the former members, and nodes that are new."""
        cdef int roster = self.rosters.homes.communities[community].roster, node
        cdef Profile now, before = self.profiles[roster]
        if max(before.size, <double>size_of(self, community)) < self.notable_size:
            return False
        self.list_roster(roster)
        self.rosters.homes.list_members(community, self.rosters.at_home)
        for node in self.rosters.at_home:
            if self.graph.nodes[node].serial > before.last_serial and self.rosters.listed_in[node] != roster:
                self.nodes.push_back(node)
        self.measure(&now)
        return has_changed_activity(&before, &now)

    cdef bint supports_ending(self, int roster, int successor, bint is_replaced) except -1 nogil:
        cdef Profile now, before = self.profiles[roster]
        if before.size + size_of(self, successor) < self.notable_size:
            return False
        self.list_roster(roster)
        self.measure(&now)
        if is_replaced and before.links >= DENSE_LINKS * before.size and before.outside < MAX_OUTSIDE:
            return True
        return has_dispersed(&before, &now) or (successor < 0 and has_changed_activity(&before, &now))

    cdef int list_community(self, int community) except -1 nogil:
        return self.rosters.homes.list_members(community, self.nodes)

    cdef int list_roster(self, int roster) except -1 nogil:
        cdef Member member
        self.nodes.clear()
        for member in self.rosters.members[roster]:
            if is_present(self.graph, member):
                self.nodes.push_back(member.node)
        return 0

    cdef int measure(self, Profile* profile) except -1 nogil:
        cdef int node
        cdef double volume = 0, links = 0
        for node in self.nodes:
            volume += strength(self.graph, node)
            links += self.graph.rows[node].degree
        profile[0] = Profile(self.nodes.size(), links, 0, 1, 2.0 * self.graph.edge_table.count, self.graph.last_serial)
        if links:
            profile.activity, profile.outside = volume / self.graph.volume.value, self.sample_outside_share()
        return 0

    cdef double sample_outside_share(self) except -1 nogil:
        cdef int node, index
        cdef size_t place = 0
        cdef double volume = 0, outside = 0, read, leaving
        cdef Row row
        self.is_measured.resize(self.graph.nodes.size())
        for node in self.nodes:
            self.is_measured[node] = True
        while place < self.nodes.size():
            node = self.nodes[place]
            row, read, leaving = self.graph.rows[node], 0, 0
            for index in range(min(row.degree, <int>MAX_READ_LINKS)):
                read += row.links[index].weight
                leaving += row.links[index].weight * (not self.is_measured[row.links[index].node])
            volume += strength(self.graph, node)
            outside += strength(self.graph, node) * (leaving / read)
            place += 1 + self.nodes.size() // MAX_READ_NODES
        for node in self.nodes:
            self.is_measured[node] = False
        return outside / volume

    def state(self):
        self.profiles.resize(self.rosters.rosters.size())
        return {"profiles": dump(self.profiles.data(), self.profiles.size(), PROFILE)}

    def restore(self, state):
        self.profiles.resize(self.rosters.rosters.size())
        load(self.profiles.data(), self.profiles.size(), PROFILE, state["profiles"])
