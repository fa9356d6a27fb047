"""The members of each reported community, as they were at its last report."""

cimport cython

from tracker.amsc.containers cimport dump, load
from tracker.amsc.graph cimport strength
from tracker.amsc.homes cimport NO_ROSTER
from tracker.constants cimport LARGE_ROSTER, RELISTED_EVERY, REMEMBERED_PER_MEMBER

import numpy as np

ROSTER = np.dtype([("id", "<i8"), ("revision", "<i8"), ("peak_links", "<i8"), ("unlisted", "<i8"), ("size", "<i8")])
MEMBER = np.dtype([("node", "<i4"), ("serial", "<i4")])
INDEX = np.dtype("<i4")
REVISION = np.dtype("<i8")


cdef char SEPARATOR = <char>0xFF  # no UTF-8 text holds this byte
cdef int NAMESAKES = 2


@cython.final
cdef class Rosters:
    def __cinit__(self, Graph graph, Homes homes):
        self.graph = graph
        self.homes = homes
        self.free_rosters = FreeSlots()
        self.rosters.resize(NO_ROSTER + 1)
        self.members.resize(NO_ROSTER + 1)

    cdef int node_added(self, int node) except -1 nogil:
        if node == <int>self.listed_in.size():
            self.listed_in.resize(node + 1)
            self.joined_at.resize(node + 1)
        self.listed_in[node], self.joined_at[node] = NO_ROSTER, 0
        return 0

    cdef void note_newcomers(self, int community, int64_t revision) noexcept nogil:
        cdef int node
        for node in self.homes.nodes[community]:
            if self.listed_in[node] == NO_ROSTER:
                self.joined_at[node] = revision

    cdef int review_former_homes(self, int community) except -1 nogil:
        """Until a new group is reported, those that it took members from count them as splitting off."""
        cdef int node
        self.homes.list_members(community, self.at_home)
        for node in self.at_home:
            if self.listed_in[node] != NO_ROSTER:
                self.homes.ask_for_review(self.homes.holder[self.listed_in[node]], 1)
        return 0

    cdef int renew(self, int community, int64_t revision, bint remember) except -1 nogil:
        """List the present members; with `remember`, also those who have gone since the last such list."""
        cdef int roster = self.homes.communities[community].roster, node
        cdef vector[Member] listed
        cdef Member member
        if roster == NO_ROSTER:
            roster = self.free_rosters.take(self.rosters.size())
            if roster == <int>self.rosters.size():
                self.rosters.resize(roster + 1)
                self.members.resize(roster + 1)
            self.homes.hold_roster(community, roster)
        for member in self.members[roster]:
            if is_present(self.graph, member) and self.homes.home[member.node] == community:
                continue
            if remember and <int64_t>listed.size() < REMEMBERED_PER_MEMBER * (self.homes.members[community].size + 4):
                listed.push_back(member)
            elif is_present(self.graph, member) and self.listed_in[member.node] == roster:
                self.listed_in[member.node] = NO_ROSTER
        self.homes.list_members(community, self.at_home)
        for node in self.at_home:
            listed.push_back(Member(node, short_serial(self.graph, node)))
            self.listed_in[node] = roster
        self.members[roster].swap(listed)
        self.rosters[roster] = Roster(self.homes.communities[community].id, revision, 0, 0, self.at_home.size())
        self.homes.communities[community].member_changes = 0
        if not remember:
            self.homes.communities[community].peak_links = self.homes.members[community].links
        return 0

    cdef int renew_after_split(self, int parent, int part, int64_t revision) except -1 nogil:
        """Forget the part's members, and remember others who left: they may be further parts."""
        cdef int roster = self.homes.communities[parent].roster
        cdef vector[Member] listed
        cdef Member member
        for member in self.members[roster]:
            if is_present(self.graph, member) and self.listed_in[member.node] == roster:
                if self.homes.home[member.node] != part:
                    listed.push_back(member)
        self.homes.communities[parent].peak_links = <int64_t>(
            self.homes.communities[parent].peak_links * (listed.size() / (self.members[roster].size() + 1.0))
        )
        self.members[roster].swap(listed)
        return self.renew(parent, revision, True)

    cdef void forget_former_members(self, int community) noexcept nogil:
        """Those who had left before the last report. They stand first in the list."""
        cdef int roster = self.homes.communities[community].roster
        cdef vector[Member]* listed = &self.members[roster]
        cdef int64_t former = <int64_t>listed.size() - max(self.rosters[roster].size, <int64_t>1), place
        cdef Member member
        if former <= 0 or self.rosters[roster].unlisted:
            return
        for place in range(former):
            member = listed[0][place]
            if is_present(self.graph, member) and self.listed_in[member.node] == roster:
                self.listed_in[member.node] = NO_ROSTER
        self.homes.communities[community].peak_links = <int64_t>(
            self.homes.communities[community].peak_links * (1 - <double>former / listed.size())
        )
        listed.erase(listed.begin(), listed.begin() + former)

    cdef bint can_put_off(self, int community, int64_t gained) noexcept nogil:
        """Notes that a merge or a split has changed the size, and says whether the old list may stand."""
        cdef Roster* record = &self.rosters[self.homes.communities[community].roster]
        record.unlisted += max(gained, -gained)
        if record.size < LARGE_ROSTER or record.unlisted * RELISTED_EVERY >= record.size:
            return False
        record.size += gained
        return True

    cdef int close(self, int roster, int successor) except -1 nogil:
        """Those of its members who are at home in the successor, if there is one, join the successor's roster."""
        cdef vector[Member] listed
        cdef Member member
        listed.swap(self.members[roster])
        for member in listed:
            if is_present(self.graph, member) and self.listed_in[member.node] == roster:
                self.listed_in[member.node] = NO_ROSTER
                if self.homes.home[member.node] == successor:
                    self.listed_in[member.node] = self.homes.communities[successor].roster
                    self.members[self.listed_in[member.node]].push_back(member)
        self.rosters[roster] = Roster(0, 0, 0, 0, 0)
        return self.free_rosters.give_back(roster)

    cdef int list_members(self, int community, string& listing) except -1 nogil:
        """The names, each between two separators. A lone separator says that the last list still stands.

        The two strongest come first, as a group is called after them.
        """
        cdef int node
        cdef size_t first, best, place
        listing.push_back(SEPARATOR)
        if self.rosters[self.homes.communities[community].roster].unlisted:
            return 0
        self.homes.list_members(community, self.at_home)
        for first in range(min(<size_t>NAMESAKES, self.at_home.size())):
            best = first
            for place in range(first, self.at_home.size()):
                if strength(self.graph, self.at_home[place]) > strength(self.graph, self.at_home[best]):
                    best = place
            self.at_home[first], self.at_home[best] = self.at_home[best], self.at_home[first]
        for node in self.at_home:
            listing.append(self.graph.names[node])
            listing.push_back(SEPARATOR)
        return 0

    def state(self):
        cdef vector[Member] everyone
        cdef vector[int] lengths
        cdef size_t roster
        for roster in range(self.rosters.size()):
            everyone.insert(everyone.end(), self.members[roster].begin(), self.members[roster].end())
            lengths.push_back(self.members[roster].size())
        return {
            "rosters": dump(self.rosters.data(), self.rosters.size(), ROSTER),
            "roster_lengths": dump(lengths.data(), lengths.size(), INDEX),
            "roster_members": dump(everyone.data(), everyone.size(), MEMBER),
            "listed_in": dump(self.listed_in.data(), self.listed_in.size(), INDEX),
            "joined_at": dump(self.joined_at.data(), self.joined_at.size(), REVISION),
        }

    def restore(self, state):
        cdef size_t roster, length, start = 0
        self.rosters.resize(len(state["rosters"]))
        self.members.resize(self.rosters.size())
        self.listed_in.resize(self.graph.nodes.size())
        load(self.rosters.data(), self.rosters.size(), ROSTER, state["rosters"])
        load(self.listed_in.data(), self.listed_in.size(), INDEX, state["listed_in"])
        self.joined_at.resize(self.graph.nodes.size())
        load(self.joined_at.data(), self.joined_at.size(), REVISION, state["joined_at"])
        for roster, length in enumerate(state["roster_lengths"].tolist()):
            self.members[roster].resize(length)
            load(self.members[roster].data(), length, MEMBER, state["roster_members"][start:start + length])
            start += length
            if roster != NO_ROSTER and self.rosters[roster].id == 0:
                self.free_rosters.give_back(roster)
