"""Releases a worn community: its members group anew, among themselves and with the communities around them."""

cimport cython

from tracker.constants cimport (
    CONFIRMED_MEMBERS, CONFIRMED_SHARE, FIRM_SHARE, FREE_LINKS, MERGE_WEAR, RELEASE_SHARE, SCATTERED_SHARE,
    STAYING_SHARE, THIN_LINKS,
)

from .containers cimport dump, enqueue, load
from .graph cimport Link, Row, prefetch_ahead, strength
from .homes cimport MemberList, volume
from .objective cimport NO_MAX_SIZE, Mass, Objective, pull
from .optimiser cimport Arc, arc, empty_layer
from .stable_links cimport StableLinks

import numpy as np

SHARE = np.dtype("<f8")


@cython.final
cdef class Release:
    def __cinit__(self, StableLinks stable, Homes homes, Optimiser optimiser, double cohesion):
        self.graph = homes.graph
        self.homes = homes
        self.optimiser = optimiser
        self.hidden_groups = HiddenGroups(self.graph, stable, homes)
        self.cohesion = cohesion

    cdef int release(self, int community) except -1 nogil:
        self.releases += 1
        self.homes.communities[community].wear = 0
        self.homes.communities[community].worn_links = 0
        self.gather(community)
        if self.is_lone_tree(community):
            self.note_hold(community, volume(self.homes, community), False)
            return 0
        cdef double staying = 0 if self.homes.tremor else STAYING_SHARE
        self.optimiser.begin(
            Objective(1 / self.homes.chance_volume, self.cohesion, staying, self.homes.tremor, NO_MAX_SIZE)
        )
        cdef int count = self.optimiser.improve(False), own_count = count - self.neighbours.size(), label, node
        cdef int largest = self.split(community, count)
        for label in range(own_count, count):
            if self.sizes[label]:
                self.merge(label, self.neighbours[label - own_count])
        self.look_over(largest)
        self.outer_shares.resize(self.homes.communities.size())
        for label in range(own_count):
            self.note_hold(
                self.targets[label], self.insides[label],
                self.sizes[label] >= max(CONFIRMED_SHARE * self.members.size(), <double>CONFIRMED_MEMBERS),
            )
        for node in self.scattered:
            self.hidden_groups.found_around(node)
        self.optimiser.release_memory()
        return 0

    cdef bint is_lone_tree(self, int community) noexcept nogil:
        """Gathered, it proves to have no neighbour and no circuit, and each link outweighs all chance within it.

        No step could change it. Most communities of a sparse graph begin so.
        """
        cdef MemberList members = self.homes.members[community]
        cdef double own = volume(self.homes, community), chance = own * own / self.homes.chance_volume
        cdef size_t at
        if not self.neighbours.empty() or members.links != 2 * (members.size - 1) or members.size >= CONFIRMED_MEMBERS:
            return False
        for at in range(self.optimiser.base.arcs.size()):
            if self.optimiser.base.arcs[at].weight <= chance:
                return False
        return True

    cdef void note_hold(self, int community, double inside, bint is_confirmed) noexcept nogil:
        """The less it holds together, the less change it takes to overturn it."""
        cdef double own = volume(self.homes, community)
        cdef double firmness = min(max(inside / own - own / self.homes.chance_volume, 0.0) / FIRM_SHARE, 1.0)
        self.outer_shares[community] = 1 - inside / own
        self.homes.communities[community].wear = (1 - firmness * firmness * (1 + is_confirmed)) * RELEASE_SHARE * own

    cdef int take_stock(self, bint is_given) except -1 nogil:
        """What a release leaves to do, for all communities of a graph that was loaded at once. Given ones stay put."""
        cdef int node, index, home
        cdef double inside, own
        cdef Row row
        self.insides.assign(self.homes.communities.size(), 0)
        self.outer_shares.resize(self.homes.communities.size())
        self.scattered.clear()
        for node in range(<int>self.graph.node_table.count):
            row, home, own, inside = self.graph.rows[node], self.homes.home[node], strength(self.graph, node), 0
            for index in range(row.degree):
                inside += row.links[index].weight * (self.homes.home[row.links[index].node] == home)
            self.insides[home] += inside
            if is_given:
                continue
            if inside < SCATTERED_SHARE * own:
                self.scattered.push_back(node)
            if own - inside > pull(inside, own, volume(self.homes, home) - own, self.homes.chance_volume):
                enqueue(self.homes.unsettled, node)
        for home in range(<int>self.insides.size()):
            if self.homes.members[home].size:
                self.note_hold(home, self.insides[home], False)
            if is_given:
                self.homes.communities[home].wear = 0
        for node in self.scattered:
            self.hidden_groups.found_around(node)
        return 0

    cdef int gather(self, int community) except -1 nogil:
        """The members are movable units, under one label. Each community around them is a fixed unit."""
        cdef const int* homes = self.homes.home.data()
        cdef const Link* link
        cdef int64_t count = 0
        cdef int member, index, home, unit
        cdef double own, inside
        cdef MemberList members
        cdef Row row
        self.homes.list_members(community, self.members)
        cdef int size = self.members.size()
        self.unit_of_node.resize(self.graph.nodes.size())
        self.outer_shares.resize(self.homes.communities.size())
        self.unit_of_community.resize(self.homes.communities.size())
        for member in range(size):
            self.unit_of_node[self.members[member]] = member
        empty_layer(self.optimiser.base)
        self.optimiser.base.arcs.resize(self.homes.members[community].links)
        cdef Arc* arcs = self.optimiser.base.arcs.data()
        cdef int* unit_of_community = self.unit_of_community.data()
        cdef const int* unit_of_node = self.unit_of_node.data()
        self.neighbours.clear()
        self.at_home.resize(size)
        unit_of_community[community] = -1
        for member in range(size):
            prefetch_ahead(self.graph, &self.members[member], size - member)
            row, inside = self.graph.rows[self.members[member]], 0
            for index in range(row.degree):
                link = &row.links[index]
                home = homes[link.node]
                if not unit_of_community[home]:
                    unit_of_community[home] = size + self.neighbours.size()
                    self.neighbours.push_back(home)
                # Without a branch: whether a link stays inside is too random to predict.
                unit = unit_of_community[home] + (home == community) * (unit_of_node[link.node] + 1)
                arcs[count + index] = arc(unit, link.weight)
                inside += link.weight * (home == community)
            count += row.degree
            self.at_home[member] = inside
            self.optimiser.base.starts.push_back(count)
            self.optimiser.base.masses.push_back(Mass(strength(self.graph, self.members[member]), 0, row.degree, 1))
        unit_of_community[community] = 0
        self.optimiser.base.labels.assign(size, 0)
        for home in self.neighbours:
            self.optimiser.base.labels.push_back(self.unit_of_community[home])
            self.unit_of_community[home] = 0
            own, members = volume(self.homes, home), self.homes.members[home]
            inside = own - own * self.outer_shares[home]
            self.optimiser.base.masses.push_back(Mass(own, inside, members.links, members.size))
        return 0

    cdef int split(self, int community, int count) except -1 nogil:
        """Each label becomes a community. Returns the largest, which goes on as the released one."""
        cdef const int* labels = self.optimiser.base.labels.data()
        cdef int member, label, largest = 0
        self.sizes.assign(count, 0)
        for member in range(<int>self.members.size()):
            self.sizes[labels[member]] += 1
        for label in range(count):
            if self.sizes[label] > self.sizes[largest]:
                largest = label
        self.targets.assign(count, -1)
        self.targets[largest] = community
        for member in range(<int>self.members.size()):
            label = labels[member]
            if label != largest:
                if self.targets[label] < 0:
                    self.targets[label] = self.homes.found()
                    self.splits += 1
                self.homes.rehome(self.members[member], self.targets[label])
        return largest

    cdef int merge(self, int label, int neighbour) except -1 nogil:
        cdef int own = self.targets[label]
        cdef double joining = min(volume(self.homes, own), volume(self.homes, neighbour))
        cdef int64_t links = min(self.homes.members[own].links, self.homes.members[neighbour].links)
        self.merges += 1
        self.targets[label] = self.homes.merge(own, neighbour)
        cdef MemberList merged = self.homes.members[self.targets[label]]
        cdef double thickness = min(max(<double>merged.links / merged.size - THIN_LINKS, 0.0), 1.0)
        return self.homes.add_wear(self.targets[label], MERGE_WEAR * thickness * joining, links)

    cdef int look_over(self, int largest) except -1 nogil:
        """Adds up how each label holds its members, and has those settle who may now be pulled elsewhere."""
        cdef const int* labels = self.optimiser.base.labels.data()
        cdef const Arc* arcs = self.optimiser.base.arcs.data()
        cdef int member, node, home, index, other
        cdef int64_t at
        cdef double inside, own, staying
        cdef bint has_merged = largest >= <int>(self.sizes.size() - self.neighbours.size())
        cdef bint has_changed = has_merged or self.sizes[largest] < <int>self.members.size()
        self.scattered.clear()
        self.insides.assign(self.sizes.size(), 0)
        for member in range(<int>self.members.size()):
            node, inside = self.members[member], self.at_home[member]
            home, own = self.homes.home[node], self.optimiser.base.masses[member].volume
            if has_changed:
                inside = 0
                for at in range(self.optimiser.base.starts[member], self.optimiser.base.starts[member + 1]):
                    inside += arcs[at].weight * (labels[arcs[at].node] == labels[member])
            if inside < SCATTERED_SHARE * own and not self.homes.tremor:
                self.scattered.push_back(node)
            staying = pull(inside, own, volume(self.homes, home) - own, self.homes.chance_volume)
            self.insides[labels[member]] += inside
            if own - inside > staying:  # else not even all its other links together could win
                enqueue(self.homes.unsettled, node)
            for index in range(self.graph.rows[node].degree if labels[member] != largest else 0):
                other = self.graph.rows[node].links[index].node
                if self.homes.home[other] != home and self.graph.rows[other].degree < FREE_LINKS:
                    enqueue(self.homes.unsettled, other)
        return 0

    def state(self):
        self.outer_shares.resize(self.homes.communities.size())
        return {"outer_shares": dump(self.outer_shares.data(), self.outer_shares.size(), SHARE)}

    def restore(self, state):
        self.outer_shares.resize(self.homes.communities.size())
        load(self.outer_shares.data(), self.outer_shares.size(), SHARE, state["outer_shares"])
