"""Judges the groups that an event has changed by the rules of alerts.

An id fires once for a rule. Ids come and go while the same people stay together, so each alert also marks its members,
and a group of mostly the same nodes and a like size is taken for one that has been told of.
"""

cimport cython
from libcpp.algorithm cimport binary_search, lower_bound, sort

from tracker.amsc.containers cimport dump
from tracker.amsc.graph cimport Graph, unscaled
from tracker.constants cimport LIKE_SIZE_FACTOR, LISTED_IN_AN_ALERT

from .lives cimport Life

import numpy as np

MARK = np.dtype([("rule", "<i8"), ("node", "<i8"), ("seq", "<i8")])
FIRED = np.dtype([("rule", "<i8"), ("group", "<i8"), ("seq", "<i8")])

cdef enum:  # as in tracker.filters
    HOLDS = -1
    FAILS = -2

cdef enum:  # as in tracker.filters.COMPARISONS
    EQUAL, UNEQUAL, LESS, AT_MOST, MORE, AT_LEAST

cdef enum:
    LEVEL_COUNT = 3


cdef inline bint passes(const Test* test, double value) noexcept nogil:
    if test.sign == AT_LEAST:
        return value >= test.value
    if test.sign == AT_MOST:
        return value <= test.value
    if test.sign == MORE:
        return value > test.value
    if test.sign == LESS:
        return value < test.value
    return (value == test.value or (value != value and test.value != test.value)) == (test.sign == EQUAL)


cdef bint comes_first(const Hit& one, const Hit& other) noexcept nogil:
    return one.slot < other.slot if one.slot != other.slot else one.rule < other.rule


cdef inline pair[int64_t, int] key_of(Ledger ledger, int64_t id, int rule) noexcept nogil:
    return pair[int64_t, int](id * LEVEL_COUNT + ledger.level, rule)


cdef int list_links(Graph graph, vector[int]& nodes, vector[int]& ends, vector[double]& weights) except -1 nogil:
    """As places among these sorted nodes. Each is seen from its end with fewer links, and no hub's are read."""
    cdef int place, index, other, degree
    for place in range(<int>nodes.size()):
        degree = graph.rows[nodes[place]].degree
        for index in range(degree if degree <= LISTED_IN_AN_ALERT else 0):
            other = graph.rows[nodes[place]].links[index].node
            if pair[int, int](degree, nodes[place]) < pair[int, int](graph.rows[other].degree, other):
                if binary_search(nodes.begin(), nodes.end(), other) and ends.size() < 2 * <size_t>LISTED_IN_AN_ALERT:
                    ends.push_back(place)
                    ends.push_back(lower_bound(nodes.begin(), nodes.end(), other) - nodes.begin())
                    weights.push_back(unscaled(graph, graph.rows[nodes[place]].links[index].edge))
    return 0


@cython.final
cdef class Alarm:
    def __cinit__(self, programs):
        """A program is a list of the fields of tests. Its first test is its last item."""
        cdef int start
        self.fired = []
        self.marks.resize(len(programs))
        for program in programs:
            start = self.tests.size()
            for column, sign, value, *targets in program:
                if_true, if_false = [start + each if each >= 0 else each for each in targets]
                self.tests.push_back(Test(column, sign, value, if_true, if_false))
            self.first_tests.push_back(self.tests.size() - 1)

    cdef int judge(self, Ledger ledger, const Now* now) except -1 nogil:
        cdef int slot, rule, node, life, rules = self.first_tests.size()
        cdef int64_t id
        cdef Hit hit
        for id in ledger.ended:
            for rule in range(rules):
                self.alert_of.erase(key_of(ledger, id, rule))
        ledger.ended.clear()
        for node in ledger.arrivals:
            slot = ledger.slot_of[node]
            life = ledger.slots[slot].life if slot >= 0 else -1
            for rule in range(rules if life >= 0 and ledger.lives.lives[life].fired else 0):
                if ledger.lives.lives[life].fired >> rule & 1 and self.holds(rule, ledger, slot, now):
                    if node >= <int>self.marks[rule].size() or not self.marks[rule][node]:
                        self.mark(rule, node, self.alert_of[key_of(ledger, ledger.lives.lives[life].id, rule)])
        ledger.arrivals.clear()
        for slot in ledger.restless:
            ledger.slots[slot].is_restless = False
            for rule in range(rules if ledger.slots[slot].size else 0):
                if not ledger.lives.lives[ledger.slots[slot].life].fired >> rule & 1:
                    if self.holds(rule, ledger, slot, now):
                        self.hits.push_back(Hit(slot, rule))
        ledger.restless.clear()
        if not self.hits.empty():
            sort(self.hits.begin(), self.hits.end(), comes_first)
            for hit in self.hits:
                self.fire(hit.rule, ledger, hit.slot, now)
            self.hits.clear()
        return 0

    cdef int holds(self, int rule, Ledger ledger, int slot, const Now* now) except -1 nogil:
        cdef int at = self.first_tests[rule]
        cdef const Test* test
        while at >= 0:
            test = &self.tests[at]
            at = test.if_true if passes(test, ledger.value_of(slot, test.column, now)) else test.if_false
        return at == HOLDS

    cdef int fire(self, int rule, Ledger ledger, int slot, const Now* now) except -1 nogil:
        cdef int node, column, size = ledger.slots[slot].size
        cdef vector[double] profile, weights
        cdef vector[int] ends
        ledger.list_members(slot, self.members)
        self.marks[rule].resize(ledger.graph.nodes.size())
        cdef int64_t seq = self.earlier_alert(rule), former
        cdef bint is_new = seq == 0
        if is_new:
            self.last_seq += 1
            seq = self.last_seq
        cdef Life* life = &ledger.lives.lives[ledger.slots[slot].life]
        life.fired |= 1 << rule
        self.alert_of[key_of(ledger, life.id, rule)] = seq
        for node in self.members:
            former = self.marks[rule][node]
            if former == 0 or (former != seq and LIKE_SIZE_FACTOR * self.marked[former] >= size):
                self.mark(rule, node, seq)  # a much smaller group keeps its marks
        if is_new:
            ledger.weigh_once(slot)  # running sums would round otherwise after a restart
            for column in range(ledger.column_count()):
                profile.push_back(ledger.value_of(slot, column, now))
            self.members.resize(min(size, <int>LISTED_IN_AN_ALERT))
            list_links(ledger.graph, self.members, ends, weights)
            with gil:
                names, links = ledger.graph.names_of(self.members), dump(ends.data(), ends.size(), np.int32)
                given = (np.array(weights) / now.gain).tolist()
                self.fired.append((seq, now.clock, rule, ledger.level, profile, life.hash, names, links, given))
        return 0

    cdef int64_t earlier_alert(self, int rule) except -1 nogil:
        """The one that has told of half of these members, or of whose members they are half; or 0."""
        cdef map[int64_t, int] shared
        cdef pair[int64_t, int] entry
        cdef int node, smaller, larger, size = self.members.size()
        for node in self.members:
            if self.marks[rule][node]:
                shared[self.marks[rule][node]] += 1
        for entry in shared:
            smaller, larger = min(size, self.marked[entry.first]), max(size, self.marked[entry.first])
            if 2 * entry.second >= smaller and larger <= LIKE_SIZE_FACTOR * smaller:
                return entry.first
        return 0

    cdef int mark(self, int rule, int node, int64_t seq) except -1 nogil:
        if node >= <int>self.marks[rule].size():
            self.marks[rule].resize(node + 1)
        cdef int64_t former = self.marks[rule][node]
        if former:
            self.marked[former] -= 1
            if self.marked[former] == 0:
                self.marked.erase(former)
        self.marks[rule][node] = seq
        if seq:
            self.marked[seq] += 1
        return 0

    cdef int node_leaving(self, int node) except -1 nogil:
        cdef int rule
        for rule in range(<int>self.marks.size()):
            if node < <int>self.marks[rule].size():
                self.mark(rule, node, 0)
        return 0

    def take(self):
        """Since the last call: seq, clock, the numbers of the rule and the level, the profile, a hash of all members,
        and the members, links and weights that are listed."""
        taken, self.fired = self.fired, []
        return taken

    def state(self):
        cdef pair[pair[int64_t, int], int64_t] entry
        cdef size_t rule
        marks = [np.zeros(0, MARK)]
        for rule in range(self.marks.size()):
            seqs = dump(self.marks[rule].data(), self.marks[rule].size(), np.int64)
            marks.append(np.zeros(np.count_nonzero(seqs), MARK))
            marks[rule + 1]["rule"], marks[rule + 1]["node"], marks[rule + 1]["seq"] = (
                rule, np.flatnonzero(seqs), seqs[seqs != 0]
            )
        fired = [(entry.first.second, entry.first.first, entry.second) for entry in self.alert_of]
        return {
            "alert_marks": np.concatenate(marks),
            "alerted": np.array(fired, FIRED),
            "last_alert": np.array([self.last_seq], "<i8"),
        }

    def restore(self, state, numbers):
        """``numbers`` has the present number of each rule that goes on, by its former one."""
        self.last_seq = state["last_alert"].item()
        for rule, node, seq in state["alert_marks"].tolist():
            if rule in numbers:
                self.mark(numbers[rule], node, seq)
        for rule, group, seq in state["alerted"].tolist():
            if rule in numbers:
                self.alert_of[pair[int64_t, int](group, numbers[rule])] = seq
