"""Each change of a node's home from one event to the next, in the ids that users see."""

cimport cython
from libcpp.algorithm cimport sort

from tracker.amsc.containers cimport dump, load
from tracker.amsc.homes cimport UNTOUCHED

import numpy as np

MOVE = np.dtype(
    [("seq", "<i8"), ("clock", "<f8")] + [(name, "<i8") for name in ("origin", "destination", "name_end", "version")]
)


@cython.final
cdef class MoveLog:
    def __cinit__(self, Graph graph, Homes homes):
        self.graph = graph
        self.homes = homes

    cdef int node_added(self, int node) except -1 nogil:
        """One event can push a node out of the window and bring it back."""
        if not self.departed.empty() and self.departed_from.count(self.graph.names[node]):
            self.homes.id_before[node] = self.departed_from[self.graph.names[node]]
            self.departed_from.erase(self.graph.names[node])
        return 0

    cdef int node_leaving(self, int node) except -1 nogil:
        self.departed.push_back(self.graph.names[node])
        self.departed_from[self.graph.names[node]] = self.homes.id_before[node]
        return 0

    cdef int close_event(self, double clock) except -1 nogil:
        cdef size_t index
        cdef int node
        for index in range(self.departed.size()):
            if self.departed_from.count(self.departed[index]):
                self.record(self.departed[index], self.departed_from[self.departed[index]], 0, clock)
                self.departed_from.erase(self.departed[index])
        self.departed.clear()
        sort(self.homes.touched.begin(), self.homes.touched.end())  # the order of a community's members is not saved
        for node in self.homes.touched:
            if self.homes.home[node] >= 0:
                self.record(
                    self.graph.names[node], self.homes.id_before[node],
                    self.homes.communities[self.homes.home[node]].id, clock,
                )
            self.homes.id_before[node] = UNTOUCHED
        self.homes.touched.clear()
        return 0

    cdef int record(self, const string& name, int64_t origin, int64_t destination, double clock) except -1 nogil:
        cdef Standing* standing
        if origin == destination:
            return 0
        self.last_seq += 1
        if destination:
            standing = &self.standings[destination]
            standing[0] = Standing(standing.size + 1, self.last_seq)
        if origin:
            standing = &self.standings[origin]
            standing[0] = Standing(standing.size - 1, self.last_seq)
            if standing.size == 0:
                self.standings.erase(origin)
        self.homes.moves += origin != 0 and destination != 0
        if self.keeps_moves:
            self.names.append(name)
            self.moves.push_back(
                Move(self.last_seq, clock, origin, destination, self.names.size(), self.last_seq + self.other_versions)
            )
            if self.moves.size() == 2 * self.wanted:
                self.drop_unwanted()
        return 0

    cdef int drop_unwanted(self) except -1 nogil:
        cdef size_t index, dropped = self.moves.size() - self.wanted
        cdef int64_t dropped_bytes = self.moves[dropped - 1].name_end
        for index in range(self.wanted):
            self.moves[index] = self.moves[dropped + index]
            self.moves[index].name_end -= dropped_bytes
        self.moves.resize(self.wanted)
        self.names.erase(0, dropped_bytes)
        return 0

    def take(self):
        """The moves since the last call, as records of MOVE, and their nodes' names end to end."""
        taken = dump(self.moves.data(), self.moves.size(), MOVE), <bytes>self.names
        vector[Move]().swap(self.moves)  # a load moves every node, and that room is not needed again
        string().swap(self.names)
        return taken

    def table(self):
        """Every node's name and the id of its home, in the order of their slots."""
        cdef vector[int] nodes
        cdef vector[int64_t] ids
        cdef int node
        for node in range(<int>self.homes.home.size()):
            if self.homes.home[node] >= 0:
                nodes.push_back(node)
                ids.push_back(self.homes.communities[self.homes.home[node]].id)
        return self.graph.names_of(nodes), dump(ids.data(), ids.size(), np.int64)

    def versions(self):
        """The id and the version of the community in each slot, which are 0 in a free one."""
        cdef vector[int64_t] ids = vector[int64_t](self.homes.communities.size()), versions = ids
        cdef size_t slot
        for slot in range(self.homes.communities.size()):
            if self.homes.members[slot].size:
                ids[slot] = self.homes.communities[slot].id
                versions[slot] = self.standings[ids[slot]].version
        return dump(ids.data(), ids.size(), np.int64), dump(versions.data(), versions.size(), np.int64)

    def state(self):
        return {"last_move": np.array([self.last_seq], "<i8"), "versions": self.versions()[1].astype("<i8")}

    def restore(self, state):
        cdef vector[int64_t] versions
        cdef size_t slot
        self.last_seq = state["last_move"].item()
        versions.resize(self.homes.communities.size())
        load(versions.data(), versions.size(), np.dtype("<i8"), state["versions"])
        for slot in range(versions.size()):
            if self.homes.members[slot].size:
                self.standings[self.homes.communities[slot].id] = Standing(
                    self.homes.members[slot].size, versions[slot]
                )
