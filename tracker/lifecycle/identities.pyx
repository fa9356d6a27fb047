"""Which group an id stands for.

A community can be replaced member by member, with no single report showing much of a change. So it is also
compared with its members of some waits ago. They are kept as fingerprints of their names, which outlast a node.
"""

cimport cython
from libcpp.algorithm cimport sort, unique

from tracker.amsc.containers cimport dump, load
from tracker.amsc.homes cimport NO_ROSTER
from tracker.constants cimport WAITS_AFTER_GROWTH, WAITS_OF_YOUTH, WAITS_PER_SHIFT

from .moment cimport has_passed

import numpy as np

AGES = np.dtype(
    [
        ("begun_revision", "<i8"), ("begun_clock", "<f8"), ("listed_revision", "<i8"), ("listed_clock", "<f8"),
        ("revision", "<i8"), ("clock", "<f8"),
    ]
)
FINGERPRINT = np.dtype("<i4")


cdef inline bint holds(Fingerprints* sorted_list, uint32_t wanted) noexcept nogil:
    """A binary search without a branch, as the processor could not guess one."""
    cdef const uint32_t* start = sorted_list.data()
    cdef size_t length = sorted_list.size()
    while length > 1:
        start += (start[length // 2] <= wanted) * (length // 2)
        length -= length // 2
    return length == 1 and start[0] == wanted


@cython.final
cdef class Identities:
    def __cinit__(self, Graph graph, Homes homes):
        self.graph = graph
        self.homes = homes
        self.ages.resize(NO_ROSTER + 1)
        self.lists.resize(LISTS * (NO_ROSTER + 1))

    cdef int node_added(self, int node) except -1 nogil:
        if node >= <int>self.of_node.size():
            self.of_node.resize(node + 1)
        self.of_node[node] = fingerprint(self.graph.names[node].data(), self.graph.names[node].size())
        return 0

    cdef int begin(self, int community, Moment now) except -1 nogil:
        """The present members are the group, whatever it was before."""
        cdef int roster = self.homes.communities[community].roster
        if roster >= <int>self.ages.size():
            self.ages.resize(roster + 1)
            self.lists.resize(LISTS * (roster + 1))
        self.note_members(community, now)
        self.lists[LISTS * roster + SETTLED] = self.lists[LISTS * roster + RECENT] = self.lists[LISTS * roster + LATEST]
        self.ages[roster].begun = self.ages[roster].shifted = now
        return 0

    cdef int note_members(self, int community, Moment now) except -1 nogil:
        cdef int roster = self.homes.communities[community].roster, node
        cdef Fingerprints* latest = &self.lists[LISTS * roster + LATEST]
        latest.clear()
        for node in self.homes.nodes[community]:
            latest.push_back(self.of_node[node])
        sort(latest.begin(), latest.end())
        self.ages[roster].listed = now
        return 0

    cdef int note_merge(self, int community, Moment now) except -1 nogil:
        """This growth is explained, so the group may settle as soon as a young one."""
        self.ages[self.homes.communities[community].roster].begun = now
        return self.note_members(community, now)

    cdef int catch_up(self, int roster, Moment now, Moment wait) except -1 nogil:
        cdef Fingerprints* lists = &self.lists[LISTS * roster]
        cdef bint has_grown = 5 * lists[LATEST].size() > 6 * lists[SETTLED].size() and has_passed(
            self.ages[roster].begun, self.ages[roster].shifted, wait, WAITS_OF_YOUTH
        )
        if has_passed(self.ages[roster].shifted, now, wait, WAITS_AFTER_GROWTH if has_grown else WAITS_PER_SHIFT):
            if has_passed(self.ages[roster].listed, now, wait, WAITS_PER_SHIFT):
                lists[SETTLED] = lists[LATEST]
            else:
                lists[SETTLED].swap(lists[RECENT])
            lists[RECENT] = lists[LATEST]
            self.ages[roster].shifted = now
        return 0

    cdef int64_t settled_among(self, int roster, int community) noexcept nogil:
        """How many of the community's members are on the roster's settled list."""
        cdef Fingerprints* settled = &self.lists[LISTS * roster + SETTLED]
        cdef int64_t shared = 0
        cdef int node
        for node in self.homes.nodes[community]:
            shared += holds(settled, self.of_node[node])
        return shared

    cdef bint is_same_group(self, int roster, int community) noexcept nogil:
        """It shares half with the settled list, or it is mostly that group grown, or that group shrunk."""
        cdef int64_t shared = self.settled_among(roster, community), size = self.homes.members[community].size
        cdef int64_t before = self.lists[LISTS * roster + SETTLED].size()
        return 4 * shared >= before + size or 3 * shared >= 2 * min(before, size)

    cdef bint lives_on_in(self, int roster, int community) noexcept nogil:
        """The community holds half of the settled members, and not just those who passed through."""
        return 2 * self.settled_among(roster, community) >= <int64_t>self.lists[LISTS * roster + SETTLED].size()

    cdef int end(self, int roster, bint is_replaced, Fingerprints& fullest) except -1 nogil:
        """Gives the group's members from before it fell apart, or before strangers replaced them."""
        cdef Fingerprints* lists = &self.lists[LISTS * roster]
        cdef int age
        fullest.swap(lists[SETTLED])
        if not is_replaced or lists[LATEST].size() > 2 * fullest.size():  # or it did not live long enough to settle
            fullest.insert(fullest.end(), lists[LATEST].begin(), lists[LATEST].end())
            sort(fullest.begin(), fullest.end())
            fullest.erase(unique(fullest.begin(), fullest.end()), fullest.end())
        for age in range(LISTS):
            lists[age].clear()
            lists[age].shrink_to_fit()
        return 0

    def state(self):
        lengths, fingerprints = dump_lists(self.lists)
        return {
            "identity_ages": dump(self.ages.data(), self.ages.size(), AGES),
            "identity_lengths": lengths,
            "identity_members": fingerprints,
        }

    def restore(self, state):
        cdef size_t node
        for node in range(self.graph.nodes.size()):
            self.node_added(node)
        self.ages.resize(len(state["rosters"]))
        load(self.ages.data(), self.ages.size(), AGES, state["identity_ages"])
        self.lists.resize(LISTS * self.ages.size())
        load_lists(self.lists, state["identity_lengths"], state["identity_members"])


def fingerprint_of(bytes name):
    """As it stands in a saved state."""
    return <int>fingerprint(name, len(name))


cdef object dump_lists(const vector[Fingerprints]& lists):
    cdef Fingerprints everyone
    cdef vector[int] lengths
    cdef size_t index
    for index in range(lists.size()):
        everyone.insert(everyone.end(), lists[index].const_begin(), lists[index].const_end())
        lengths.push_back(lists[index].size())
    return dump(lengths.data(), lengths.size(), FINGERPRINT), dump(everyone.data(), everyone.size(), FINGERPRINT)


cdef int load_lists(vector[Fingerprints]& lists, object lengths, object fingerprints) except -1:
    cdef size_t index, length, start = 0
    if <size_t>len(lengths) != lists.size() or (lengths < 0).any() or lengths.sum() != len(fingerprints):
        raise ValueError("the saved lists of members do not fit the rest of the state")
    for index, length in enumerate(lengths.tolist()):
        lists[index].resize(length)
        load(lists[index].data(), length, FINGERPRINT, fingerprints[start:start + length])
        start += length
    return 0
