"""LiFOCD's communities, and its steps over them. Scores are fractions, so they are compared as integers."""

cimport cython
from libc.stdint cimport int64_t
from libcpp.algorithm cimport sort
from libcpp.pair cimport pair
from libcpp.vector cimport vector

from tracker.graph.sorted_rows cimport Rows, are_linked, contains, degree, rows_of

import numpy as np

cdef enum:
    FEWEST_BUCKETS = 20
    # A list this many times longer than a community is searched, not read.
    SEARCH_FROM = 16


cdef struct Member:
    int node
    int inside  # its neighbours in the community
    bint fringe


cdef struct Candidate:
    int founder
    Member member


cdef inline int64_t bucket_count(const Rows* rows, int node) noexcept nogil:
    return max(<int>FEWEST_BUCKETS, degree(rows, node))


cdef int scan_for_cut_off(const int64_t* keys, int64_t count) noexcept nogil:
    """The cut-off's bucket, from sorted keys whose low halves are one node's buckets."""
    cdef int bucket = <int>keys[count - 1], top = 0, here = 0, below
    while count and <int>keys[count - 1] == bucket:
        count, top = count - 1, top + 1
    bucket -= 1
    while count and <int>keys[count - 1] == bucket:
        count, here = count - 1, here + 1
    while bucket >= 1:
        below = 0
        while count and <int>keys[count - 1] == bucket - 1:
            count, below = count - 1, below + 1
        if here <= top and below >= here:
            return bucket
        bucket, here = bucket - 1, below
    return 0


def cut_off(buckets):
    cdef vector[int64_t] keys = sorted(buckets)
    return scan_for_cut_off(keys.data(), keys.size())


@cython.final
cdef class Neighbourhoods:
    cdef object graph
    cdef Rows rows
    cdef int k
    cdef vector[vector[Member]] members  # by founder
    cdef vector[int64_t] inner_links
    cdef vector[int] alive, cut_offs, counts, counted
    cdef vector[char] is_member, is_judged, touches_fringe, is_affected
    cdef vector[char] has_changed, has_fringe  # by founder
    cdef vector[vector[int]] kept_in

    def __cinit__(self, graph, int k):
        self.graph, self.rows, self.k = graph, rows_of(graph), k
        self.members.resize(self.rows.count)
        self.kept_in.resize(self.rows.count)
        self.inner_links.resize(self.rows.count)
        self.cut_offs.resize(self.rows.count)
        self.counts.resize(self.rows.count)
        self.is_member.resize(self.rows.count)
        self.is_judged.resize(self.rows.count)
        self.touches_fringe.resize(self.rows.count)
        self.has_changed.resize(self.rows.count)
        self.has_fringe.resize(self.rows.count)

    def seed(self):
        cdef int founder
        cdef int64_t at
        with nogil:
            for founder in range(self.rows.count):
                if degree(&self.rows, founder) >= self.k:
                    self.members[founder].reserve(degree(&self.rows, founder) + 1)
                    self.members[founder].push_back(Member(founder, 0, False))
                    for at in range(self.rows.starts[founder], self.rows.starts[founder + 1]):
                        self.members[founder].push_back(Member(self.rows.neighbours[at], 0, True))
                    self.recount(founder)
                    self.alive.push_back(founder)

    cdef void mark(self, int founder, bint value) noexcept nogil:
        cdef Member member
        for member in self.members[founder]:
            self.is_member[member.node] = value

    cdef void recount(self, int founder) noexcept nogil:
        cdef int size = self.members[founder].size(), index, other, node, inside
        cdef Member* members = self.members[founder].data()
        cdef const char* is_member = self.is_member.data()
        cdef int64_t at
        self.mark(founder, True)
        self.inner_links[founder] = 0
        self.has_changed[founder] = True
        self.has_fringe[founder] = members[size - 1].fringe
        for index in range(size):
            node, inside = members[index].node, 0
            if degree(&self.rows, node) > SEARCH_FROM * <int64_t>size:
                for other in range(size):
                    inside += are_linked(&self.rows, node, members[other].node)
            else:
                for at in range(self.rows.starts[node], self.rows.starts[node + 1]):
                    inside += is_member[self.rows.neighbours[at]]
            members[index].inside = inside
            self.inner_links[founder] += inside
        self.mark(founder, False)

    def drop_duplicates(self, double share):
        """Going down the ranking, drop a community if one that was kept holds more than this share of it.

        Two that have not changed were compared before, so only the members of changed ones are indexed.
        """
        cdef vector[pair[pair[int, int64_t], int]] ranking
        cdef vector[int] surviving, indexed
        cdef size_t place
        cdef int founder, node, affected, kept = 0
        cdef Member member
        with nogil:
            self.is_affected.assign(self.rows.count, False)
            for founder in self.alive:
                for place in range(self.members[founder].size() if self.has_changed[founder] else 0):
                    self.is_affected[self.members[founder][place].node] = True
                self.has_changed[founder] = False
            for founder in self.alive:
                affected = 0
                for member in self.members[founder]:
                    affected += self.is_affected[member.node]
                if 2 * affected > min(<int>self.members[founder].size(), self.k):
                    ranking.push_back(pair[pair[int, int64_t], int](
                        pair[int, int64_t](-<int>self.members[founder].size(), -self.inner_links[founder]), founder
                    ))
            sort(ranking.begin(), ranking.end())
            for place in range(ranking.size()):
                founder = ranking[place].second
                if self.is_duplicate(founder, <int>(share * self.members[founder].size() + 1e-9)):
                    self.members[founder].clear()
                    continue
                for member in self.members[founder]:
                    if self.is_affected[member.node]:
                        if self.kept_in[member.node].empty():
                            indexed.push_back(member.node)
                        self.kept_in[member.node].push_back(kept)
                kept += 1
            for node in indexed:
                self.kept_in[node].clear()
            for founder in self.alive:
                if not self.members[founder].empty():
                    surviving.push_back(founder)
            self.alive.swap(surviving)

    cdef int is_duplicate(self, int founder, int allowed) except -1 nogil:
        """A duplicate shares more members than allowed, so that many long lists need not be read."""
        cdef vector[int] unread
        cdef Member member
        cdef int kept, node, shared
        cdef bint found = False
        for member in self.members[founder]:
            if not self.is_affected[member.node]:
                continue
            if <int>unread.size() < allowed and self.kept_in[member.node].size() > 4 * SEARCH_FROM:
                unread.push_back(member.node)
                continue
            for kept in self.kept_in[member.node]:
                if self.counts[kept] == 0:
                    self.counted.push_back(kept)
                self.counts[kept] += 1
        for kept in self.counted:
            shared = self.counts[kept]
            self.counts[kept] = 0
            if not found and shared + <int>unread.size() > allowed:
                for node in unread:
                    shared += contains(self.kept_in[node].data(), self.kept_in[node].size(), kept)
                found = shared > allowed
        self.counted.clear()
        return found

    cdef int find_cut_offs(self, bint for_staying) except -1 nogil:
        """For the nodes that are about to be judged."""
        cdef vector[int64_t] keys
        cdef int founder
        cdef int64_t above, below
        cdef size_t start = 0, stop
        cdef Member member
        for founder in self.alive:
            for member in self.members[founder]:
                if self.is_judged[member.node] and member.node != founder and member.inside > self.k:
                    above = member.inside - self.k + 1 if for_staying else member.inside
                    below = self.members[founder].size() - self.k if for_staying else degree(&self.rows, member.node)
                    above *= bucket_count(&self.rows, member.node)
                    keys.push_back(<int64_t>member.node << 32 | (above - 1) // below)
        sort(keys.begin(), keys.end())
        self.cut_offs.assign(self.rows.count, 0)
        self.is_judged.assign(self.rows.count, False)
        for stop in range(1, keys.size() + 1):
            if stop == keys.size() or keys[stop] >> 32 != keys[start] >> 32:
                self.cut_offs[keys[start] >> 32] = scan_for_cut_off(&keys[start], stop - start)
                start = stop
        return 0

    def shed_weak_fringe(self):
        """Returns whether a community that survives has lost a member."""
        cdef vector[int] surviving
        cdef int founder, size, kept
        cdef Member member
        cdef bint shrunk = False
        with nogil:
            for founder in self.alive:
                if self.has_fringe[founder]:
                    for member in self.members[founder]:
                        self.is_judged[member.node] |= member.fringe
            self.find_cut_offs(True)
            for founder in self.alive:
                if not self.has_fringe[founder]:
                    surviving.push_back(founder)
                    continue
                size, kept = self.members[founder].size(), 0
                for member in self.members[founder]:
                    if not member.fringe or (
                        member.inside > self.k
                        and (member.inside - self.k + 1) * bucket_count(&self.rows, member.node)
                        >= <int64_t>self.cut_offs[member.node] * (size - self.k)
                    ):
                        self.members[founder][kept] = member
                        kept += 1
                self.members[founder].resize(kept)
                if kept > self.k:
                    surviving.push_back(founder)
                    if kept < size:
                        shrunk = True
                        self.recount(founder)
            self.alive.swap(surviving)
        return shrunk

    def admit_strong_neighbours(self):
        """Returns whether any node was admitted. They are the new fringe."""
        cdef vector[Candidate] candidates
        cdef Candidate candidate
        cdef int founder, node
        cdef size_t index
        cdef bint admitted = False
        with nogil:
            for founder in self.alive:
                if self.has_fringe[founder]:
                    self.list_candidates(founder, candidates)
            self.find_cut_offs(False)
            for founder in self.alive:
                for index in range(self.members[founder].size() if self.has_fringe[founder] else 0):
                    self.members[founder][index].fringe = False
                self.has_fringe[founder] = False
            for candidate in candidates:
                node = candidate.member.node
                if (
                    candidate.member.inside * bucket_count(&self.rows, node)
                    > <int64_t>self.cut_offs[node] * degree(&self.rows, node)
                ):
                    self.members[candidate.founder].push_back(candidate.member)
                    admitted = self.has_fringe[candidate.founder] = True
            for founder in self.alive:
                if self.has_fringe[founder]:
                    self.recount(founder)
        return admitted

    cdef int list_candidates(self, int founder, vector[Candidate]& candidates) except -1 nogil:
        """A candidate has more than k neighbours inside, so the rows of k hubs need not be read."""
        cdef vector[Member] unread
        cdef Member member
        cdef int node
        cdef int64_t at, size = self.members[founder].size()
        self.mark(founder, True)
        for member in self.members[founder]:
            if <int>unread.size() < self.k and degree(&self.rows, member.node) > 4 * SEARCH_FROM * size:
                unread.push_back(member)
                continue
            for at in range(self.rows.starts[member.node], self.rows.starts[member.node + 1]):
                node = self.rows.neighbours[at]
                if not self.is_member[node]:
                    if self.counts[node] == 0:
                        self.counted.push_back(node)
                    self.counts[node] += 1
                    self.touches_fringe[node] |= member.fringe
        self.mark(founder, False)
        for node in self.counted:
            for member in unread:
                if are_linked(&self.rows, node, member.node):
                    self.counts[node] += 1
                    self.touches_fringe[node] |= member.fringe
            if self.counts[node] > self.k and self.touches_fringe[node]:
                candidates.push_back(Candidate(founder, Member(node, self.counts[node], True)))
                self.is_judged[node] = True
            self.counts[node] = self.touches_fringe[node] = 0
        self.counted.clear()
        return 0

    def memberships(self):
        cdef vector[int] nodes, founders
        cdef int founder
        cdef Member member
        for founder in self.alive:
            for member in self.members[founder]:
                nodes.push_back(member.node)
                founders.push_back(founder)
        return np.array(nodes, np.int32), np.array(founders, np.int32)
