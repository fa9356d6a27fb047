"""The groups that have died, so that one which comes back is known again. The oldest are forgotten."""

cimport cython
from libcpp.algorithm cimport sort

from tracker.constants cimport DORMANT_MEMBERS, DORMANT_PER_NODE

from .identities cimport dump_lists, load_lists

import numpy as np


@cython.final
cdef class DormantGroups:
    def __cinit__(self, Identities identities):
        self.identities = identities

    cdef int remember(self, int64_t id, Fingerprints& members) except -1 nogil:
        cdef uint32_t member
        for member in members:
            self.last_group[member] = self.forgotten + self.ids.size()
        self.ids.push_back(id)
        self.members.push_back(members)
        self.member_count += members.size() + 1
        while self.member_count > DORMANT_MEMBERS + DORMANT_PER_NODE * self.identities.of_node.size():
            for member in self.members.front():
                if self.last_group.count(member) and self.last_group[member] == self.forgotten:
                    self.last_group.erase(member)
            self.member_count -= self.members.front().size() + 1
            self.members.pop_front()
            self.ids.pop_front()
            self.forgotten += 1
        return 0

    cdef int64_t returning_as(self, int community) except -1 nogil:
        """The id of the group that two thirds of the members were last in, if they are a tenth of it; or 0."""
        cdef size_t size = self.identities.homes.members[community].size, shared = 0
        cdef int node
        cdef int64_t vote
        self.votes.clear()
        for node in self.identities.homes.nodes[community]:
            if self.last_group.count(self.identities.of_node[node]):
                self.votes.push_back(self.last_group[self.identities.of_node[node]] - self.forgotten)
        if self.votes.empty():
            return 0
        sort(self.votes.begin(), self.votes.end())
        cdef int64_t group = self.votes[self.votes.size() // 2]  # a majority always holds the middle
        for vote in self.votes:
            shared += vote == group
        return self.ids[group] if 3 * shared >= 2 * size and 10 * shared >= self.members[group].size() else 0

    def state(self):
        cdef vector[Fingerprints] lists
        cdef size_t group
        for group in range(self.ids.size()):
            lists.push_back(self.members[group])
        lengths, fingerprints = dump_lists(lists)
        return {
            "dormant_ids": np.array([self.ids[group] for group in range(self.ids.size())], "<i8"),
            "dormant_lengths": lengths,
            "dormant_members": fingerprints,
        }

    def restore(self, state):
        cdef vector[Fingerprints] lists
        cdef size_t group
        lists.resize(len(state["dormant_ids"]))
        load_lists(lists, state["dormant_lengths"], state["dormant_members"])
        for group, id in enumerate(state["dormant_ids"].tolist()):
            self.remember(id, lists[group])
