"""The groups that have died, so that one which comes back is known again. The oldest are forgotten."""

cimport cython
from libcpp.algorithm cimport binary_search, sort

from tracker.constants cimport DORMANT_MEMBERS, DORMANT_PER_NODE

from .identities cimport dump_lists, load_lists

import numpy as np


cdef size_t count_shared(Fingerprints* one, Fingerprints* other) noexcept nogil:
    cdef size_t shared = 0, place
    if one.size() > other.size():
        one, other = other, one
    for place in range(one.size()):
        shared += binary_search(other.begin(), other.end(), one[0][place])
    return shared


@cython.final
cdef class DormantGroups:
    def __cinit__(self, Identities identities):
        self.identities = identities

    cdef int remember(self, int64_t id, double clock, Fingerprints& members) except -1 nogil:
        cdef uint32_t member
        for member in members:
            self.last_group[member] = self.forgotten + self.ids.size()
        self.ids.push_back(id)
        self.clocks.push_back(clock)
        self.members.push_back(members)
        self.member_count += members.size() + 1
        while self.member_count > DORMANT_MEMBERS + DORMANT_PER_NODE * self.identities.of_node.size():
            for member in self.members.front():
                if self.last_group.count(member) and self.last_group[member] == self.forgotten:
                    self.last_group.erase(member)
            self.member_count -= self.members.front().size() + 1
            self.members.pop_front()
            self.ids.pop_front()
            self.clocks.pop_front()
            self.forgotten += 1
        return 0

    cdef int64_t returning_as(self, int community, double lately) except -1 nogil:
        """The id of the dead group that it is again, or 0. Of those that died from `lately` on, less is asked."""
        cdef size_t size = self.identities.homes.members[community].size, start = 0, end, votes, shared, most = 0
        cdef int64_t group, best = 0
        cdef int node
        self.votes.clear()
        self.newborn.clear()
        for node in self.identities.homes.nodes[community]:
            self.newborn.push_back(self.identities.of_node[node])
            if self.last_group.count(self.newborn.back()):
                self.votes.push_back(self.last_group[self.newborn.back()] - self.forgotten)
        sort(self.votes.begin(), self.votes.end())
        sort(self.newborn.begin(), self.newborn.end())
        for end in range(1, self.votes.size() + 1):
            if end < self.votes.size() and self.votes[end] == self.votes[start]:
                continue
            group, votes, start = self.votes[start], end - start, end
            if 3 * votes >= 2 * size and 10 * votes >= self.members[group].size():
                return self.ids[group]
            if self.clocks[group] >= lately and 4 * votes >= min(size, self.members[group].size()):
                shared = count_shared(&self.newborn, &self.members[group])
                if 2 * shared > min(size, self.members[group].size()) and shared >= most:
                    best, most = self.ids[group], shared
        return best

    def state(self):
        cdef vector[Fingerprints] lists
        cdef size_t group
        for group in range(self.ids.size()):
            lists.push_back(self.members[group])
        lengths, fingerprints = dump_lists(lists)
        return {
            "dormant_ids": np.array([self.ids[group] for group in range(self.ids.size())], "<i8"),
            "dormant_clocks": np.array([self.clocks[group] for group in range(self.ids.size())], "<f8"),
            "dormant_lengths": lengths,
            "dormant_members": fingerprints,
        }

    def restore(self, state):
        cdef vector[Fingerprints] lists
        cdef size_t group
        lists.resize(len(state["dormant_ids"]))
        load_lists(lists, state["dormant_lengths"], state["dormant_members"])
        for group, (id, clock) in enumerate(zip(state["dormant_ids"], state["dormant_clocks"], strict=True)):
            self.remember(id, clock, lists[group])
