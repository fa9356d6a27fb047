"""Turns the moves of nodes into what a person would call a change of community.

A community is compared with its roster: its members when it was last reported. A difference is only a
candidate at first, and is reported if it still stands a little later. Ids follow the members: an unreported
community that has taken over most of a roster takes over its id, and one that has become another group ends.
"""

cimport cython
from libc.stdlib cimport llabs

from tracker.amsc.containers cimport dequeue, dump, load, tally_add, tally_clear
from tracker.amsc.homes cimport NO_ROSTER, Community, Ending
from tracker.constants cimport (
    DENSE_LINKS, EXAMINED_EVERY, FRAGMENT_OUTSIDE, LARGEST_CLIQUE, MAX_RENEWALS, MERGING_LINKS, REMEMBERED_WAITS,
    SETTLED_PART, SPLITTING_LINKS, WAITS_PER_WINDOW,
)
from .identities cimport Fingerprints
from .moment cimport has_passed
from .rosters cimport Member, Roster, is_present

import numpy as np

CANDIDATE = np.dtype(
    [
        ("id", "<i8"), ("community", "<i4"), ("kind", "<i4"), ("size", "<i4"), ("renewals", "<i4"),
        ("links", "<i8"), ("revision", "<i8"), ("clock", "<f8"), ("outside", "<f8"),
    ]
)

cdef enum:  # as in tracker.changes.CHANGE_TYPES
    BIRTH, GROWTH, CONTRACTION, TURNOVER, MERGE, SPLIT, DEATH, NOTHING

cdef enum:
    UNKNOWN = -1


cdef inline bint differs_by_a_quarter(int64_t difference, int64_t size) noexcept nogil:
    return difference >= 2 and 4 * difference >= size


@cython.final
cdef class Reporter:
    def __cinit__(self, Graph graph, Homes homes, int min_size, bint is_windowed):
        self.graph = graph
        self.homes = homes
        self.min_size = min_size
        self.is_windowed = is_windowed
        self.rosters = Rosters(graph, homes)
        self.identities = Identities(graph, homes)
        self.dormant = DormantGroups(self.identities)
        self.notability = Notability(self.rosters, min_size)
        self.tally = Tally()

    cdef int node_added(self, int node) except -1 nogil:
        self.rosters.node_added(node)
        return self.identities.node_added(node)

    cdef int review(self, Moment now, Moment wait, bint is_warming_up) except -1 nogil:
        """Call after each event. `wait` is how long a candidate must stand, by either measure."""
        cdef Ending ending
        cdef Finding finding
        cdef Community* record
        cdef Candidate candidate
        cdef int community, successor
        self.now, self.wait, self.is_warming_up = now, wait, is_warming_up
        for ending in self.homes.endings:
            self.rosters.rosters[ending.roster].peak_links = ending.peak_links
            successor = self.successor(ending.roster, -1)
            if successor >= 0 and self.homes.communities[successor].roster == NO_ROSTER:
                self.homes.give_id(successor, self.rosters.rosters[ending.roster].id, ending)
            else:
                self.end(ending.roster, successor, False)
        self.homes.endings.clear()
        while True:
            community = dequeue(self.homes.unreviewed)
            if community >= 0:
                record = &self.homes.communities[community]
                if record.id and record.member_changes * EXAMINED_EVERY >= self.homes.members[community].size:
                    if not record.has_candidate or record.roster == NO_ROSTER:  # a birth may need no more waiting
                        self.examine(community, &finding)
                        self.propose(community, finding, 0)
            elif not self.candidates.empty() and (
                self.is_decisive
                or self.candidates.front().due.revision <= now.revision
                or self.candidates.front().due.clock <= now.clock
            ):
                candidate = self.candidates.front()
                self.candidates.pop_front()
                if self.homes.communities[candidate.community].id == candidate.id:
                    self.confirm(candidate)
            else:
                return 0

    cdef int propose(self, int community, Finding finding, int renewals) except -1 nogil:
        cdef Community* record = &self.homes.communities[community]
        if finding.kind == NOTHING:
            return 0
        if finding.confirmed or self.wait.revision == 0 or self.is_decisive:
            return self.carry_out(community, finding)
        if not record.has_candidate:
            record.has_candidate = True
            if finding.kind in (BIRTH, SPLIT) and finding.outside == UNKNOWN:
                finding.outside = self.notability.outside_share(community)
            self.candidates.push_back(Candidate(
                record.id, community, finding.kind, self.homes.members[community].size, renewals,
                self.homes.members[community].links,
                Moment(self.now.revision + self.wait.revision, self.now.clock + self.wait.clock), finding.outside,
            ))
        return 0

    cdef int confirm(self, Candidate candidate) except -1 nogil:
        cdef Finding finding
        self.examine(candidate.community, &finding)
        self.homes.communities[candidate.community].has_candidate = False
        finding.outside = candidate.outside
        finding.confirmed |= candidate.renewals >= MAX_RENEWALS or (
            finding.kind == candidate.kind
            and not (finding.kind in (BIRTH, SPLIT) and (finding.thin or is_unsettled(self, candidate)))
        )
        return self.propose(candidate.community, finding, candidate.renewals + 1)

    cdef int examine(self, int community, Finding* finding) except -1 nogil:
        finding[0] = Finding(NOTHING, -1, False, False, UNKNOWN)
        if self.homes.communities[community].roster == NO_ROSTER:
            self.examine_unreported(community, finding)
        if self.homes.communities[community].roster != NO_ROSTER:
            self.examine_reported(community, finding)
        self.homes.communities[community].member_changes = 0
        return 0

    cdef int examine_unreported(self, int community, Finding* finding) except -1 nogil:
        cdef int size = self.homes.members[community].size, roster = NO_ROSTER, shared = 0, newcomers = 0, index, key
        cdef int64_t recently = max(self.now.revision - REMEMBERED_WAITS * self.wait.revision, <int64_t>0)
        cdef int64_t links = self.homes.members[community].links
        if size < self.min_size:
            return 0
        self.tally.reserve(self.rosters.rosters.size())
        cdef int node
        for node in self.homes.nodes[community]:
            tally_add(self.tally, self.rosters.listed_in[node], 1)
            newcomers += self.rosters.joined_at[node] > recently or self.rosters.listed_in[node] == NO_ROSTER
        for index in range(self.tally.count):
            key = self.tally.keys[index]
            if key != NO_ROSTER and (
                self.tally.sums[key] > shared or (self.tally.sums[key] == shared and key < roster)
            ):
                roster, shared = key, <int>self.tally.sums[key]
        cdef int strangers = <int>self.tally.sums[NO_ROSTER]
        tally_clear(self.tally)
        cdef int parent = self.homes.holder[roster] if roster != NO_ROSTER else -1
        if parent >= 0 and shared > self.homes.members[parent].size and self.successor(roster, parent) == community:
            return self.homes.pass_id(parent, community)
        # The first members of a new group often join an old one for a while. That makes no split.
        if self.is_windowed and 2 * shared >= size:
            self.identities.catch_up(roster, self.now, self.wait)
            shared = self.identities.settled_among(roster, community)
        if 2 * shared < size or (self.is_windowed and 4 * newcomers >= 3 * size):
            finding[0] = Finding(BIRTH, -1, False, False, UNKNOWN)
            finding.thin = size < 2 * self.min_size and 2 * strangers < size  # most likely a passing fragment
            finding.confirmed = 2 * strangers > size and is_nearly_a_clique(self, community)
            return 0
        finding[0] = Finding(SPLIT, parent, False, False, UNKNOWN)
        finding.thin = <double>links / size < (
            SPLITTING_LINKS * self.homes.communities[parent].peak_links / self.rosters.members[roster].size()
        )
        return 0

    cdef int examine_reported(self, int community, Finding* finding) except -1 nogil:
        cdef int roster = self.homes.communities[community].roster, size = self.homes.members[community].size
        cdef int before = self.rosters.rosters[roster].size, stayed = 0, splitting_off = 0, home
        cdef Member member
        for member in self.rosters.members[roster]:
            if is_present(self.graph, member):
                home = self.homes.home[member.node]
                stayed += home == community
                splitting_off += (
                    home != community
                    and self.homes.communities[home].roster == NO_ROSTER
                    and self.homes.members[home].size >= self.min_size
                    and self.rosters.listed_in[member.node] == roster
                )
        if differs_by_a_quarter(size - before, before):
            finding.kind = GROWTH
        elif differs_by_a_quarter(before - size - splitting_off, before):
            finding.kind = CONTRACTION
        elif differs_by_a_quarter(min(size, before - splitting_off) - stayed, before):
            finding.kind = TURNOVER
        if not self.homes.communities[community].has_candidate:
            self.identities.catch_up(roster, self.now, self.wait)
        cdef bint is_replaced = finding.kind != NOTHING and not self.identities.is_same_group(roster, community)
        if 2 * size < self.min_size or is_replaced:
            finding.partner = self.successor(roster, community)
            if finding.partner >= 0 and self.homes.communities[finding.partner].roster == NO_ROSTER:
                finding.kind = NOTHING
                return self.homes.pass_id(community, finding.partner)
            finding.kind = DEATH if finding.partner < 0 else MERGE
        return 0

    cdef int successor(self, int roster, int own) except -2 nogil:
        """The other community that holds half of the roster, still well linked; or -1."""
        cdef Member member
        cdef int best = -1, count = 0, index, home
        cdef int64_t links = 0
        cdef const Roster* record = &self.rosters.rosters[roster]
        self.tally.reserve(self.homes.communities.size())
        for member in self.rosters.members[roster]:
            if is_present(self.graph, member) and self.homes.home[member.node] != own:
                tally_add(self.tally, self.homes.home[member.node], 1)
        for index in range(self.tally.count):
            home = self.tally.keys[index]
            if self.tally.sums[home] > count:
                best, count = home, <int>self.tally.sums[home]
        tally_clear(self.tally)
        if 2 * count < self.min_size:
            return -1
        if self.homes.communities[best].roster == NO_ROSTER:
            if not self.identities.is_same_group(roster, best):
                return -1
            if 2 * count >= record.size:
                return best
        elif not self.identities.lives_on_in(roster, best):
            return -1
        for member in self.rosters.members[roster]:
            if is_present(self.graph, member) and self.homes.home[member.node] == best:
                links += self.graph.rows[member.node].degree
        cdef int64_t peak = record.peak_links if own < 0 else self.homes.communities[own].peak_links
        cdef int listed = self.rosters.members[roster].size()
        return best if 2 * count >= listed and <double>links / count >= MERGING_LINKS * peak / listed else -1

    cdef int end(self, int roster, int successor, bint is_replaced) except -1 nogil:
        cdef int64_t ended = self.rosters.rosters[roster].id, size = self.rosters.rosters[roster].size
        cdef bint notable = self.notability.supports_ending(roster, successor, is_replaced)
        cdef Fingerprints members
        self.identities.end(roster, is_replaced, members)
        self.rosters.close(roster, successor)
        if successor < 0:
            self.dormant.remember(ended, self.now.clock, members)
        elif not self.rosters.can_put_off(successor, size):
            self.rosters.renew(successor, self.now.revision, False)
            self.identities.note_merge(successor, self.now)
            self.notability.keep_profile(successor)
        return self.report(DEATH if successor < 0 else MERGE, successor, -1, ended, notable)

    cdef int carry_out(self, int community, Finding finding) except -1 nogil:
        cdef int roster = self.homes.communities[community].roster
        if finding.kind in (BIRTH, SPLIT):
            return self.found(community, finding)
        if finding.kind in (DEATH, MERGE):
            self.homes.retire_id(community)
            return self.end(roster, finding.partner, 2 * self.homes.members[community].size >= self.min_size)
        cdef bint notable = self.notability.supports_resizing(community), is_shrinking = finding.kind == CONTRACTION
        cdef int64_t age = self.now.revision - self.rosters.rosters[roster].revision
        if is_shrinking and age > REMEMBERED_WAITS * (self.wait.revision + 64):
            self.rosters.forget_former_members(community)
        if finding.kind == GROWTH:
            self.rosters.note_newcomers(community, self.now.revision)
        self.rosters.renew(community, self.now.revision, is_shrinking)
        # A shrinking group is known by the members that it had, until it has been small for long.
        cdef Moment listed = self.identities.ages[roster].listed
        if not is_shrinking or has_passed(listed, self.now, self.wait, 2 * REMEMBERED_WAITS):
            self.identities.note_members(community, self.now)
        if <int64_t>self.rosters.members[roster].size() == self.rosters.rosters[roster].size:
            self.notability.keep_profile(community)
        return self.report(finding.kind, community, -1, 0, notable)

    cdef int found(self, int community, Finding finding) except -1 nogil:
        cdef bint notable = self.notability.supports_founding(community, finding.outside, finding.partner)
        self.rosters.review_former_homes(community)
        self.rosters.renew(community, self.now.revision, False)
        self.identities.begin(community, self.now)
        self.notability.keep_profile(community)
        if finding.kind == BIRTH:
            return self.report(BIRTH, community, -1, 0, notable)
        if not self.rosters.can_put_off(finding.partner, -self.homes.members[community].size):
            self.rosters.renew_after_split(finding.partner, community, self.now.revision)
            self.identities.begin(finding.partner, self.now)
            self.notability.keep_profile(finding.partner)
        return self.report(SPLIT, finding.partner, community, 0, notable)

    cdef int report(self, int kind, int community, int other, int64_t ended, bint notable) except -1 nogil:
        cdef Report report = Report(self.now.revision, self.now.clock, kind, 0, ended, 0, 0, False)
        report.notable = notable and not self.is_warming_up
        if kind == BIRTH:
            # A window, and as long again for the birth to be confirmed.
            since = self.now.clock - 2 * WAITS_PER_WINDOW * self.wait.clock
            report.returns = self.dormant.returning_as(community, since)
        if community >= 0:
            report.size = self.homes.members[community].size
            report.community = self.homes.communities[community].id
            report.other = self.homes.communities[other].id if other >= 0 else ended
        self.reports.push_back(report)
        self.listings.resize(self.listings.size() + 2)
        if self.lists_members and community >= 0:
            self.rosters.list_members(community, self.listings[self.listings.size() - 2])
        if self.lists_members and other >= 0:
            self.rosters.list_members(other, self.listings.back())
        return 0

    def take_reports(self):
        """Each has the fields of `changes.Report`."""
        cdef size_t index
        cdef Report* report
        taken = []
        for index in range(self.reports.size()):
            report = &self.reports[index]
            taken.append((
                report.revision, report.clock, report.kind, report.community, report.other, report.size,
                report.notable, report.returns, self.listings[2 * index], self.listings[2 * index + 1],
            ))
        vector[Report]().swap(self.reports)  # a load reports every community, and that room is not needed again
        vector[string]().swap(self.listings)
        return taken

    def state(self):
        cdef vector[Candidate] waiting
        cdef Candidate candidate
        for candidate in self.candidates:
            waiting.push_back(candidate)
        state = {"suspicions": dump(waiting.data(), waiting.size(), CANDIDATE)}
        for part in (self.rosters, self.identities, self.dormant, self.notability):
            state.update(part.state())
        return state

    def restore(self, state):
        cdef vector[Candidate] waiting
        cdef Candidate candidate
        waiting.resize(len(state["suspicions"]))
        load(waiting.data(), waiting.size(), CANDIDATE, state["suspicions"])
        for candidate in waiting:
            self.candidates.push_back(candidate)
        for part in (self.rosters, self.identities, self.dormant, self.notability):
            part.restore(state)

    def adopt_rosters(self, revision, clock):
        """For a migrated state, which has rosters without an identity: each starts from its present members."""
        cdef int community, roster
        for community in range(<int>self.homes.communities.size()):
            roster = self.homes.communities[community].roster
            if roster != NO_ROSTER and self.notability.profiles[roster].size == 0:
                self.identities.begin(community, Moment(revision, clock))
                self.notability.keep_profile(community)


cdef inline bint is_unsettled(Reporter self, Candidate candidate) noexcept nogil:
    """A group that is barely linked, or whose links change fast, may be part of one that forms or fades."""
    cdef int64_t new_links = self.homes.members[candidate.community].links - candidate.links
    cdef int64_t new_members = self.homes.members[candidate.community].size - candidate.size
    cdef bint is_dense = candidate.links >= DENSE_LINKS * <int64_t>candidate.size
    if candidate.size < 2 * self.min_size:
        if candidate.outside > FRAGMENT_OUTSIDE:
            return True
    elif is_dense and SETTLED_PART * llabs(new_members) <= candidate.size:
        return False
    cdef bint is_sparse = candidate.kind == BIRTH and candidate.links < 3 * <int64_t>candidate.size
    return SETTLED_PART * llabs(new_links) > candidate.links or (is_sparse and 2 * candidate.renewals < MAX_RENEWALS)


cdef bint is_nearly_a_clique(Reporter self, int community) noexcept nogil:
    """It has nine tenths of its possible edges, and four fifths of its links stay inside."""
    cdef int64_t size = self.homes.members[community].size, links = self.homes.members[community].links, inside = 0
    cdef int node, index
    if size > LARGEST_CLIQUE or not 9 * size * (size - 1) <= 10 * links <= 13 * size * size:
        return False
    for node in self.homes.nodes[community]:
        for index in range(self.graph.rows[node].degree):
            inside += self.homes.home[self.graph.rows[node].links[index].node] == community
    return 10 * inside >= 9 * size * (size - 1) and 5 * inside >= 4 * links
