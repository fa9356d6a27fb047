"""Whether a change is notable: large enough to matter, and better supported than chance.

Communities come and go even where nothing happens, since a sparse graph can be cut in many ways. So the
evidence is never the new cut itself. It is what the same nodes did between two times: their share of all
weight changed, or their weight went elsewhere.

- A growth, contraction, turnover or death is notable if the members' share of all weight changed by more than luck
  explains. Those of a dead group must also have faded faster than other nodes of their time.
- A merge or death is, if a well linked group turned outward, or was replaced by other people.
- A birth or split is, if the new group is solid and has drawn closer lately. For a birth it is enough to be well
  linked, or mostly newcomers.
"""

cimport cython
from libc.math cimport sqrt
from libc.stdint cimport int64_t

from tracker.amsc.containers cimport dump, load
from tracker.amsc.graph cimport Row, strength
from tracker.amsc.homes cimport NO_ROSTER
from tracker.constants cimport (
    ACTIVITY_FACTOR, DISPERSED, EVIDENT_LINKS, FALLEN_ERRORS, GATHERED, INSIDE_LINKS, MAX_OUTSIDE, MAX_READ_LINKS,
    MAX_READ_NODES, PARTED, RISEN_ERRORS, SAMPLED_NODES,
)

from .rosters cimport Member, is_present

import numpy as np

PROFILE = np.dtype(
    [(name, "<f8") for name in ("size", "links", "activity", "outside", "graph_links")] + [("last_serial", "<i8")]
)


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
    cdef bint is_dense = before.links >= EVIDENT_LINKS * before.size or after.links >= EVIDENT_LINKS * after.size
    return is_dense and after.links > before.size and after.outside - before.outside >= DISPERSED


cdef inline int size_of(Notability notability, int community) noexcept nogil:
    return notability.rosters.homes.members[community].size if community >= 0 else 0


@cython.final
cdef class Notability:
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
        cdef bint is_dense = now.links >= EVIDENT_LINKS * now.size
        return is_dense or first_outside - now.outside >= GATHERED or 2 * strangers > now.size

    cdef bint supports_resizing(self, int community) except -1 nogil:
        """Members who only changed home do not count, and neither does their share of the nodes that are new."""
        cdef int roster = self.rosters.homes.communities[community].roster, node
        cdef double stayed = 0, moved_in = 0, new = 0
        cdef Profile now, before = self.profiles[roster]
        if max(before.size, <double>size_of(self, community)) < self.notable_size:
            return False
        self.list_community(community)
        for node in self.nodes:
            if self.rosters.listed_in[node] == roster:
                stayed += strength(self.graph, node)
            elif self.graph.nodes[node].serial > before.last_serial:
                new += strength(self.graph, node)
            else:
                moved_in += strength(self.graph, node)
        self.list_roster(roster)
        self.measure(&now)
        now.activity += new * (stayed / (stayed + moved_in) if moved_in else 1) / self.graph.volume.value
        return has_changed_activity(&before, &now)

    cdef bint supports_ending(self, int roster, int successor, bint is_replaced) except -1 nogil:
        cdef Profile now, before = self.profiles[roster]
        if before.size + size_of(self, successor) < self.notable_size:
            return False
        self.list_roster(roster)
        self.measure(&now)
        if is_replaced and before.links >= EVIDENT_LINKS * before.size and before.outside < MAX_OUTSIDE:
            return True
        if has_dispersed(&before, &now):
            return True
        if successor >= 0 or not has_changed_activity(&before, &now):
            return False
        # Where nodes come and go, any set of them loses weight in time. It must have lost more than the others.
        now.activity /= max(self.share_of_older(before.last_serial), now.activity, 1e-9)
        return now.activity < before.activity and has_changed_activity(&before, &now)

    cdef double share_of_older(self, int64_t last_serial) noexcept nogil:
        """Of all links, at the nodes that have been there since that one came."""
        cdef double older = 0, links = 0
        cdef size_t node = 0
        while node < self.graph.nodes.size():
            links += self.graph.rows[node].degree
            older += self.graph.rows[node].degree * (self.graph.nodes[node].serial <= last_serial)
            node += 1 + self.graph.nodes.size() // SAMPLED_NODES
        return older / links if older else 1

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
            # Of what chance would send outside, or half of a graph would pass for a group by its size alone.
            profile.outside /= max(1 - profile.activity, profile.outside, 1e-9)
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
