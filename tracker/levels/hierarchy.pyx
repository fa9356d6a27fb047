"""Keeps circles and regions current after each event. It only reads the graph and the homes.

Work is paid for by changed links: a node settles, and a community or a region is regrouped, once a share of its links
has changed. A new weight counts as the share of a link by which it differs.
"""

cimport cython
from libc.math cimport fabs
from libcpp.algorithm cimport sort

from tracker.amsc.containers cimport dequeue, dump, enqueue, load
from tracker.amsc.graph cimport find_node, name_of
from tracker.amsc.optimiser cimport Optimiser
from tracker.constants cimport (
    FIRST_REGROUPINGS, HEAD_START, LARGE_FROM_LINKS, LEVEL_SETTLE_SHARE, LEVEL_WORN_SHARE, MOVE_WEAR, SMALL_GRAPH_EDGES,
)

from .forest cimport cut
from .partition cimport id_of

import numpy as np

SEEN = np.dtype([("home", "<i4"), ("changes", "<i4")])
WEAR = np.dtype([("changes", "<f8"), ("links", "<i8")])
SHARE = np.dtype("<f8")
STOCK = np.dtype([("resolution", "<f8"), ("changes", "<i8")])

cdef enum:
    # A node's changes are counted in such parts of a link.
    LINK_PARTS = 64


cdef inline bint is_worn(Hierarchy self, int community) noexcept nogil:
    return self.wear[community] >= LEVEL_WORN_SHARE * self.homes.members[community].links


@cython.final
cdef class Hierarchy:
    def __cinit__(self, Homes homes, max_size):
        optimiser = Optimiser()
        self.graph = homes.graph
        self.homes = homes
        self.circles = Circles(homes, optimiser, max_size)
        self.regions = Regions(homes, optimiser)
        self.worn = Worklist()

    cdef int reserve(self) except -1 nogil:
        cdef size_t nodes = self.graph.nodes.size(), communities = self.homes.communities.size()
        if nodes > self.seen.size():
            self.seen.resize(nodes, Seen(-1, 0))
            self.circles.forest.reserve(nodes)
            self.circles.unsettled.reserve(nodes)
        if communities > self.wear.size():
            self.wear.resize(communities)
            self.worn.reserve(communities)
            self.circles.inside_shares.resize(communities)
            self.regions.forest.reserve(communities)
            self.regions.outside_shares.resize(communities)
        return 0

    cdef int edge_changed(self, int first, int second, double old, double new) except -1 nogil:
        cdef double share = fabs(new - old) / max(old, new)
        self.unstocked_changes += 1
        if old == 0 and max(first, second) < <int>self.seen.size():
            self.regions.edge_added(first, self.seen[first].home, second, self.seen[second].home)
        self.link_changed(first, second, share, new == 0)
        return self.link_changed(second, first, share, new == 0)

    cdef inline int link_changed(self, int node, int other, double share, bint is_gone) except -1 nogil:
        if node >= <int>self.seen.size() or self.seen[node].home < 0:  # it has come with this event
            return 0
        cdef Seen* seen = &self.seen[node]
        if is_gone:
            cut(self.circles.forest, node, node, other)
            cut(self.regions.forest, seen.home, node, other)
        seen.changes += <int>(LINK_PARTS * share)
        if seen.changes >= min(LEVEL_SETTLE_SHARE * LINK_PARTS * self.graph.rows[node].degree, 1e9):
            seen.changes = 0
            enqueue(self.circles.unsettled, node)
        return self.add_wear(seen.home, share)

    cdef inline int add_wear(self, int community, double links) except -1 nogil:
        self.wear[community] += links
        return enqueue(self.worn, community) if is_worn(self, community) else 0

    cdef int node_leaving(self, int node) except -1 nogil:
        """Call once it has no edge left."""
        if node < <int>self.seen.size() and self.seen[node].home >= 0:
            self.circles.forest.leave(node)
            self.regions.node_left(node, self.seen[node].home)
            self.seen[node] = Seen(-1, 0)
        return 0

    cdef int close_event(self) except -1 nogil:
        """Call before the homes forget which nodes were touched."""
        cdef int node
        if not self.homes.touched.empty():
            self.reserve()
            self.moved.clear()
            for node in self.homes.touched:
                if self.homes.home[node] != self.seen[node].home:
                    self.moved.push_back(node)
            sort(self.moved.begin(), self.moved.end())  # the order of a community's members is not saved
            self.follow_homes()
        if self.unstocked_changes >= <int64_t>self.wear.size():  # each change pays for reading one community
            self.unstocked_changes = 0
            self.regions.take_stock()
        return self.regroup_worn()

    cdef int follow_homes(self) except -1 nogil:
        self.count_moved()
        return self.circles.follow_homes(self.moved)

    cdef int count_moved(self) except -1 nogil:
        cdef int node, home, former
        for node in self.moved:
            home, former = self.homes.home[node], self.seen[node].home
            if self.regions.partition.group_of[home] < 0:
                self.wear[home], self.circles.inside_shares[home] = self.homes.members[home].links, 0
                if former >= 0:
                    self.circles.inside_shares[home] = self.circles.inside_shares[former]
            self.regions.node_arrived(home, former)
        for node in self.moved:
            home, former = self.homes.home[node], self.seen[node].home
            self.seen[node] = Seen(home, 0)
            self.add_wear(home, MOVE_WEAR * self.graph.rows[node].degree)
            if former >= 0:
                self.regions.node_left(node, former)
                self.add_wear(former, MOVE_WEAR * self.graph.rows[node].degree)
        return 0

    cdef int regroup_worn(self) except -1 nogil:
        cdef int community = dequeue(self.worn)
        while community >= 0:
            if self.homes.members[community].size and is_worn(self, community):
                self.regroup(community)
            community = dequeue(self.worn)
        if not (self.circles.unsettled.items.empty() and self.circles.forest.loose.empty()):
            self.circles.settle_all()
        if not (self.regions.worn.items.empty() and self.regions.forest.loose.empty()):
            self.regions.regroup_worn()
        if not (self.circles.partition.unnamed.empty() and self.regions.partition.unnamed.empty()):
            self.circles.partition.name_new_groups()
            self.regions.partition.name_new_groups()
        return 0

    cdef int regroup(self, int community) except -1 nogil:
        cdef int64_t links = self.homes.members[community].links
        self.homes.list_members(community, self.members)
        cdef bint is_watched = False
        if not self.has_given_circles.empty() and self.has_given_circles[community]:
            self.circles.keep(community, self.members)
        else:
            is_watched = self.circles.regroup(community, self.members) and links < LARGE_FROM_LINKS
            is_watched |= self.graph.edge_table.count < SMALL_GRAPH_EDGES
        self.circles.optimiser.release_memory()
        self.regions.settle(community, self.members, self.wear[community])
        self.wear[community] = HEAD_START * links * is_watched
        return 0

    cdef void multiply_weights(self, double factor) noexcept nogil:
        self.circles.partition.multiply_weights(factor)
        self.regions.partition.multiply_weights(factor)

    def rebuild(self):
        """Regroups everything: for levels that have just been turned on, or have other settings."""
        self.build(None)

    cdef int build(self, GivenGroups given) except -1 nogil:
        """A community with given circles is not regrouped. Its other nodes settle one by one."""
        cdef int node, community, _round
        cdef size_t place, kept = 0
        self.reserve()
        self.moved.clear()
        for node in range(<int>self.seen.size()):
            if self.homes.home[node] != self.seen[node].home:
                self.moved.push_back(node)
        self.count_moved()
        if given is not None and given.are_circles:
            self.circles.adopt(given.piece_of, given.ids)
            self.has_given_circles.assign(self.wear.size(), False)
            for place in range(self.moved.size()):
                node = self.moved[place]
                self.moved[kept] = node
                kept += given.piece_of[node] < 0
                self.has_given_circles[self.homes.home[node]] |= given.piece_of[node] >= 0
            self.moved.resize(kept)
        self.circles.follow_homes(self.moved)
        for _round in range(FIRST_REGROUPINGS):
            self.regions.take_stock()
            for community in range(<int>self.wear.size()):
                self.add_wear(community, self.homes.members[community].links)
            self.regroup_worn()
        self.has_given_circles.clear()
        return 0

    def ids(self):
        """Each node's circle and region, in the order of their slots."""
        cdef vector[int64_t] circles, regions
        cdef size_t node
        for node in range(self.seen.size()):
            if self.seen[node].home >= 0:
                circles.push_back(id_of(self.circles.partition, node))
                regions.push_back(id_of(self.regions.partition, self.seen[node].home))
        return dump(circles.data(), circles.size(), np.int64), dump(regions.data(), regions.size(), np.int64)

    def ids_of(self, bytes name):
        """A node's circle and region, or None if it is absent."""
        cdef int node = find_node(self.graph, name_of(self.graph, name, len(name), 0))
        if node < 0:
            return None
        return id_of(self.circles.partition, node), id_of(self.regions.partition, self.homes.home[node])

    def tallies(self):
        return {"circles": self.circles.partition.count, "regions": self.regions.partition.count}

    def state(self):
        return {
            "level_nodes": dump(self.seen.data(), self.seen.size(), SEEN),
            "level_wear": dump(self.wear.data(), self.wear.size(), SHARE),
            "level_stock": np.array([(self.regions.resolution, self.unstocked_changes)], STOCK),
            "inside_shares": dump(self.circles.inside_shares.data(), self.wear.size(), SHARE),
            "outside_shares": dump(self.regions.outside_shares.data(), self.wear.size(), SHARE),
            "region_wear": dump(self.regions.wear.data(), self.regions.wear.size(), WEAR),
            **self.circles.partition.state("circle"),
            **self.circles.leftovers.state(),
            **self.regions.partition.state("region"),
        }

    def restore(self, state):
        """From a state that has passed `check_state`. If that has no levels, `rebuild` is due."""
        if "level_nodes" not in state:
            return
        self.circles.partition.restore(state, "circle")
        self.circles.leftovers.restore(state)
        self.regions.partition.restore(state, "region")
        self.reserve()
        self.regions.resolution, self.unstocked_changes = state["level_stock"].astype(STOCK, casting="no").item()
        self.regions.wear.resize(len(state["region_wear"]))
        load(self.seen.data(), self.seen.size(), SEEN, state["level_nodes"])
        load(self.wear.data(), self.wear.size(), SHARE, state["level_wear"])
        load(self.circles.inside_shares.data(), self.wear.size(), SHARE, state["inside_shares"])
        load(self.regions.outside_shares.data(), self.wear.size(), SHARE, state["outside_shares"])
        load(self.regions.wear.data(), self.regions.wear.size(), WEAR, state["region_wear"])
        self.circles.forest.span()
        self.regions.forest.span()
