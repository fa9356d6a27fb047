"""AMSC's steps, in the order in which they follow a change of one edge."""

cimport cython

from .containers cimport dequeue
from .homes cimport volume

import numpy as np

cdef double LUCKY_EDGES = 300


cdef inline double chance_volume(Graph graph) noexcept nogil:
    """The graph's volume, and up to three times that for a small graph.

    With few edges, luck alone makes some cut through a group look better than chance, and it would flap.
    """
    cdef double size = graph.edge_table.count / LUCKY_EDGES
    return graph.volume.value * (1 + 2 / (1 + size * size))


@cython.final
cdef class Steps:
    def __cinit__(self, Graph graph, StableLinks stable, Homes homes, double cohesion):
        self.graph = graph
        self.stable = stable
        self.homes = homes
        self.calibration = Calibration(graph, stable, homes)
        self.connectivity = Connectivity(graph, homes)
        self.release = Release(graph, stable, homes, cohesion)

    cdef int calibrate(self, int first, int second, double old, double new) except -1 nogil:
        """AMSC's steps, after the link between two nodes went from weight `old` to `new`."""
        self.homes.edge_changed(first, second, old, new)
        self.homes.chance_volume = chance_volume(self.graph)
        # 1. Calibrate the neighbourhood.
        self.stable.refresh_due(first, second)
        # 2. Offer each new basic community.
        self.calibration.offer_fresh_links()
        # 3. Settle the disturbed nodes.
        self.settle()
        # 4. Release worn communities.
        return self.release_worn()

    cdef int release_worn(self) except -1 nogil:
        """If that wore others, a pair could split off and rejoin for ever."""
        self.homes.wearing = False
        cdef int community = dequeue(self.homes.worn)
        while community >= 0:
            if self.homes.is_worn(community):
                self.release.release(community)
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
        self.homes.chance_volume = chance_volume(self.graph)
        for community in range(<int>self.homes.communities.size()):
            self.homes.add_wear(community, volume(self.homes, community), self.homes.members[community].links)
        return self.release_worn()

    def tallies(self):
        return {
            "basic_community": self.calibration.accepted,
            "release": self.release.releases,
            "merge": self.release.merges,
            "split": self.release.splits + self.connectivity.splits,
        }

    def state(self):
        return {"steps": np.array(list(self.tallies().values()), "<i8")}

    def restore(self, state):
        self.calibration.accepted, self.release.releases, self.release.merges, self.release.splits = (
            state["steps"].tolist()
        )
