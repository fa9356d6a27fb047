"""AMSC's steps, in the order in which they follow a change of one edge."""

cimport cython
from libc.math cimport fabs
from libc.stdint cimport int64_t
from libcpp.algorithm cimport sort
from libcpp.pair cimport pair

from tracker.constants cimport BATCH_ROUNDS, RELEASE_ROUNDS, TREMOR

from .containers cimport dequeue
from .graph cimport Row
from .homes cimport wear_out
from .objective cimport luck
from .optimiser cimport Optimiser

import numpy as np


cdef inline void measure_chance(Homes homes) noexcept nogil:
    cdef double share = luck(homes.graph.node_table.count, homes.graph.edge_table.count, homes.squared_degrees)
    homes.chance_volume = homes.graph.volume.value * (1 + share)


@cython.final
cdef class Steps:
    def __cinit__(self, StableLinks stable, Homes homes, double cohesion):
        optimiser = Optimiser()
        self.stable = stable
        self.homes = homes
        self.boundary = Boundary(homes, optimiser, cohesion)
        self.calibration = Calibration(stable, homes, self.boundary)
        self.connectivity = Connectivity(homes.graph, homes)
        self.patrol = Patrol(homes)
        self.release = Release(stable, homes, optimiser, cohesion)

    cdef int calibrate(self, int first, int second, double old, double new) except -1 nogil:
        """AMSC's steps, after the link between two nodes went from weight `old` to `new`."""
        self.homes.edge_changed(first, second, old, new)
        measure_chance(self.homes)
        # Only clear gains in modularity follow a tiny change, so that weights which tremble move nothing to and fro.
        self.homes.tremor = TREMOR * (fabs(new - old) <= TREMOR * old)
        # 1. Calibrate the neighbourhood.
        self.stable.refresh_due(first, second)
        self.repair()
        # 5. Release worn communities.
        self.patrol.advance()
        return self.release_worn(RELEASE_ROUNDS)

    cdef int repair(self) except -1 nogil:
        # 2. Offer each new basic community.
        self.calibration.offer_fresh_links()
        # 3. Settle the disturbed nodes.
        self.settle()
        # 4. Offer the groups among those that no home holds well.
        if self.boundary.is_due():
            self.calibration.offer_boundary_groups()
            self.settle()
        return 0

    cdef int catch_up(self) except -1 nogil:
        """The same steps, once for many changes that the homes have been told of."""
        measure_chance(self.homes)
        self.homes.tremor = 0
        self.stable.refresh_queued()
        self.repair()
        self.patrol.catch_up()
        return self.release_worn(BATCH_ROUNDS)

    cdef int begin_with(self, const vector[int]& labels, int count, GivenGroups given) except -1 nogil:
        """The first homes of a graph that was loaded at once. New ids go by size."""
        cdef vector[pair[int, int]] by_size = vector[pair[int, int]](count)
        cdef const Row* rows = self.homes.graph.rows.data()
        cdef vector[int] communities = vector[int](count)
        cdef int node, label, first_given = count - (0 if given is None or given.are_circles else given.ids.size())
        for node in range(<int>labels.size()):
            by_size[labels[node]] = pair[int, int](by_size[labels[node]].first - 1, labels[node])
        sort(by_size.begin(), by_size.end())
        for label in range(count):
            communities[by_size[label].second] = self.homes.found()
        for label in range(first_given, count):
            self.homes.communities[communities[label]].id = given.ids[label - first_given]
            self.homes.last_id = max(self.homes.last_id, given.ids[label - first_given])
        for node in range(<int>labels.size()):
            self.homes.make_room(node)
            self.homes.enter(node, communities[labels[node]])
            self.homes.squared_degrees += <int64_t>rows[node].degree * rows[node].degree
        for label in communities:
            self.homes.communities[label].peak_links = self.homes.members[label].links
        measure_chance(self.homes)
        self.homes.tremor = 0
        self.patrol.begin()
        self.release.take_stock(given is not None)
        self.settle()
        return self.release_worn(RELEASE_ROUNDS)

    cdef int release_worn(self, int most_rounds) except -1 nogil:
        """A release wears others, but not in the last round: a pair could split off and rejoin for ever."""
        cdef size_t round_end = 0
        cdef int rounds = 0, community = dequeue(self.homes.worn)
        while community >= 0:
            if self.homes.worn.head > round_end:
                rounds, round_end = rounds + 1, self.homes.worn.items.size()
            self.homes.wearing = rounds < most_rounds
            if self.homes.is_worn(community):
                self.release.release(community)
                self.patrol.note_release(community)
                self.settle()
            community = dequeue(self.homes.worn)
        self.homes.wearing = True
        self.homes.name_new_communities()
        return 0

    cdef int settle(self) except -1 nogil:
        """Every move and every split raises modularity, so this ends."""
        self.calibration.settle_all()
        while not self.homes.loose_ends.empty():
            self.connectivity.split_disconnected()
            self.calibration.settle_all()
        return 0

    cdef int release_all(self) except -1 nogil:
        cdef int community
        measure_chance(self.homes)
        self.homes.tremor = 0
        for community in range(<int>self.homes.communities.size()):
            wear_out(self.homes, community)
        return self.release_worn(RELEASE_ROUNDS)

    def tallies(self):
        return {
            "basic_community": self.calibration.accepted,
            "release": self.release.releases,
            "merge": self.release.merges,
            "split": self.release.splits + self.connectivity.splits,
        }

    def state(self):
        tallies = np.array(list(self.tallies().values()), "<i8")
        return {"steps": tallies, **self.boundary.state(), **self.patrol.state(), **self.release.state()}

    def restore(self, state):
        for part in (self.boundary, self.patrol, self.release):
            part.restore(state)
        self.calibration.accepted, self.release.releases, self.release.merges, self.release.splits = (
            state["steps"].tolist()
        )
