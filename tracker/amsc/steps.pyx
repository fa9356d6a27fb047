"""AMSC's steps, in the order in which they follow a change of one edge."""

cimport cython
from libc.math cimport fabs

from tracker.constants cimport RELEASE_ROUNDS, TREMOR

from .containers cimport dequeue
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
        # 2. Offer each new basic community.
        self.calibration.offer_fresh_links()
        # 3. Settle the disturbed nodes.
        self.settle()
        # 4. Offer the groups among those that no home holds well.
        if self.boundary.is_due():
            self.calibration.offer_boundary_groups()
            self.settle()
        # 5. Release worn communities.
        self.patrol.advance()
        return self.release_worn()

    cdef int release_worn(self) except -1 nogil:
        """A release wears others, but not in the last round: a pair could split off and rejoin for ever."""
        cdef size_t round_end = 0
        cdef int rounds = 0, community = dequeue(self.homes.worn)
        while community >= 0:
            if self.homes.worn.head > round_end:
                rounds, round_end = rounds + 1, self.homes.worn.items.size()
            self.homes.wearing = rounds < RELEASE_ROUNDS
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
        return self.release_worn()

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
