"""Follows the groups of every level through each event, and answers about them between events."""

cimport cython
from libc.float cimport DBL_MAX
from libc.math cimport floor
from libcpp.algorithm cimport sort
from libcpp.pair cimport pair

from tracker.amsc.containers cimport dump
from tracker.amsc.graph cimport find_node, name_of
from tracker.constants cimport GROWTH_PERIODS, GROWTH_SECONDS
from tracker.levels.hierarchy cimport Hierarchy
from tracker.levels.partition cimport Partition

from .census cimport Census
from .ledger cimport CIRCLE, COMMUNITY, EVIDENCE, REGION, unsettle
from .lives cimport Life

import numpy as np

# With levels a version is no move's seq, as circles change without one. From here on, none can be taken for one.
FIRST_VERSION_WITH_LEVELS = 10**12


@cython.final
cdef class WatchList:
    """It never changes, so many graphs may share one."""

    def __cinit__(self, names=()):
        self.names = frozenset(names)
        self.texts = [name.encode() for name in self.names]


@cython.final
cdef class Profiler:
    def __cinit__(self, Homes homes, Hierarchy hierarchy, MoveLog move_log, memory):
        cdef Partition circles = None, regions = None
        self.graph, self.homes, self.move_log = homes.graph, homes, move_log
        self.period = memory / GROWTH_PERIODS if memory else GROWTH_SECONDS
        self.now = Now(-DBL_MAX, 0, 1)
        self.alarm, self.watch_list, self.scatter = Alarm([]), WatchList(), WeightScatter(self.graph)
        if hierarchy is not None:
            circles, regions = hierarchy.circles.partition, hierarchy.regions.partition
            self.circles = Ledger(CIRCLE, homes, circles, regions, self.scatter)
            self.regions = Ledger(REGION, homes, circles, regions, self.scatter)
            move_log.other_versions = FIRST_VERSION_WITH_LEVELS
            self.circles.lives.horizon = self.regions.lives.horizon = FIRST_VERSION_WITH_LEVELS
        self.communities = Ledger(COMMUNITY, homes, circles, regions, self.scatter)
        self.communities.lives.horizon = move_log.other_versions
        if hierarchy is not None:
            self.circles.above = self.communities

    cdef int edge_changed(
        self, int first, int second, double old, double new, double unscaled_old, double unscaled_new
    ) except -1 nogil:
        """Call once the graph has changed."""
        if self.scatter.is_kept:
            self.scatter.edge_changed(first, second, old, new)
        if self.communities.keeps_links:
            self.communities.edge_changed(first, second, old, new, unscaled_old, unscaled_new)
        if self.circles is not None and self.circles.keeps_links:
            self.circles.edge_changed(first, second, old, new, unscaled_old, unscaled_new)
        if self.regions is not None and self.regions.keeps_links:
            self.regions.edge_changed(first, second, old, new, unscaled_old, unscaled_new)
        return 0

    cdef int node_added(self, int node) except -1 nogil:
        self.is_watched.resize(self.graph.nodes.size())
        self.is_watched[node] = self.watch_list.texts.size() and self.watch_list.texts.count(self.graph.names[node])
        return 0 if self.kinds is None else self.kinds.node_added(node)

    cdef int node_leaving(self, int node) except -1 nogil:
        """Call once it has no home."""
        self.communities.follow(node, self.is_watched[node])
        if self.circles is not None:
            self.circles.follow(node, self.is_watched[node])
            self.regions.follow(node, self.is_watched[node])
        return self.alarm.node_leaving(node) if self.has_rules else 0

    cdef int count_name(self, int node, int sign) except -1 nogil:
        """Call with -1 before a node is renamed, and with 1 after."""
        if self.circles is not None:
            self.circles.count_name(node, self.is_watched[node], sign)
            self.regions.count_name(node, self.is_watched[node], sign)
        return self.communities.count_name(node, self.is_watched[node], sign)

    cdef void set_back(self, double clock) noexcept nogil:
        """After ``set_time``. No group was born, or has changed, later than now."""
        self.communities.lives.set_back(clock, self.now.period)
        if self.circles is not None:
            self.circles.lives.set_back(clock, self.now.period)
            self.regions.lives.set_back(clock, self.now.period)

    cdef int follow_nodes(self) except -1 nogil:
        """Call after the levels have closed the event, and before the homes forget which nodes were touched."""
        cdef int node
        for node in self.homes.touched:
            self.communities.follow(node, self.is_watched[node])
            if self.regions is not None:
                self.regions.follow(node, self.is_watched[node])
        return 0 if self.circles is None else self.follow_levels()

    cdef int follow_levels(self) except -1 nogil:
        cdef int node, community, slot
        for node in self.circles.circles.entered:
            self.circles.follow(node, self.is_watched[node])
        for community in self.regions.regions.entered:
            for node in self.homes.nodes[community]:
                self.regions.follow(node, self.is_watched[node])
        for slot in self.circles.circles.renamed:
            self.circles.stir(slot)
        for slot in self.regions.regions.renamed:
            self.regions.stir(slot)
        self.circles.circles.entered.clear()
        self.circles.circles.renamed.clear()
        self.regions.regions.entered.clear()
        self.regions.regions.renamed.clear()
        return 0

    cdef int close_event(self) except -1 nogil:
        """Call after the moves are recorded."""
        cdef bint has_moves = self.move_log.last_seq != self.moves_seen, has_changed = False
        cdef int64_t version = self.move_log.last_seq + self.move_log.other_versions + (not has_moves)
        self.moves_seen = self.move_log.last_seq
        if not self.communities.stirred.empty():
            self.communities.close_event(version, &self.now)
        if self.circles is not None and not (self.circles.stirred.empty() and self.regions.stirred.empty()):
            has_changed = self.circles.close_event(version, &self.now) | self.regions.close_event(version, &self.now)
            self.move_log.other_versions += has_changed and not has_moves
        if self.has_rules:
            self.alarm.judge(self.communities, &self.now)
            if self.circles is not None:
                self.alarm.judge(self.circles, &self.now)
                self.alarm.judge(self.regions, &self.now)
        return 0

    cdef void set_time(self, double clock, double gain) noexcept nogil:
        self.now = Now(clock, 0 if clock == -DBL_MAX else floor(clock / self.period), gain)

    cdef void multiply_weights(self, double factor) noexcept nogil:
        self.scatter.multiply_weights(factor)
        self.communities.multiply_weights(factor)
        if self.circles is not None:
            self.circles.multiply_weights(factor)
            self.regions.multiply_weights(factor)

    cdef Ledger ledger(self, int level):
        return self.circles if level == CIRCLE else self.communities if level == COMMUNITY else self.regions

    def _ledgers(self):
        return [ledger for ledger in (self.circles, self.communities, self.regions) if ledger is not None]

    def set_kinds(self, prefixes):
        """The rules are to be set again."""
        cdef Ledger ledger
        self.kinds = Kinds(self.graph, prefixes) if prefixes else None
        for ledger in self._ledgers():
            ledger.census = Census(self.kinds) if prefixes else None
        self.add_up_afresh()

    def add_up_afresh(self):
        """Running sums differ in their last digits with the way that led to them."""
        cdef Ledger ledger
        kept = [(ledger, ledger.keeps_weights) for ledger in self._ledgers() if ledger.keeps_links]
        self.scatter.is_kept = False
        for ledger, _ in kept:
            ledger.keeps_links = ledger.keeps_weights = False
        for ledger, with_weights in kept:
            ledger.keep_sums(with_weights)

    def profiles(self, int level, only=None):
        """A row for each column, with the groups in no particular order; and their slots, or ``only`` these."""
        cdef Ledger ledger = self.ledger(level)
        cdef vector[int] slots = only or []
        cdef int slot, column
        cdef size_t place
        ledger.keep_sums(True)
        self.keeps_sums = True
        for slot in range(<int>ledger.slots.size() if only is None else 0):
            if ledger.slots[slot].size:
                slots.push_back(slot)
        table = np.empty((ledger.column_count(), slots.size()))
        cdef double[:, ::1] values = table
        with nogil:
            for place in range(slots.size()):
                for column in range(ledger.column_count()):
                    values[column, place] = ledger.value_of(slots[place], column, &self.now)
        return table, dump(slots.data(), slots.size(), np.int32)

    def evident_nodes(self):
        """How many are at home in a community that is beyond chance."""
        cdef Ledger ledger = self.communities
        cdef int slot, count = 0
        ledger.keep_sums(True)
        self.keeps_sums = True
        with nogil:
            for slot in range(<int>ledger.slots.size()):
                if ledger.slots[slot].size and ledger.value_of(slot, EVIDENCE, &self.now) > 1:
                    count += ledger.slots[slot].size
        return count

    def members(self, int level, int slot):
        """Of a slot that ``profiles`` has just given, those with the most weight inside first."""
        cdef Ledger ledger = self.ledger(level)
        cdef vector[int] nodes
        cdef vector[pair[double, int]] ranked
        cdef int node, index
        cdef double inside
        with nogil:
            ledger.list_members(slot, nodes)
            for node in nodes:
                inside = 0
                for index in range(self.graph.rows[node].degree):
                    if ledger.slot_of[self.graph.rows[node].links[index].node] == slot:
                        inside += self.graph.rows[node].links[index].weight
                ranked.push_back(pair[double, int](-inside, node))
            sort(ranked.begin(), ranked.end())
            for index in range(<int>nodes.size()):
                nodes[index] = ranked[index].second
        return self.graph.names_of(nodes)

    def slot_of(self, int level, bytes name):
        cdef int node = find_node(self.graph, name_of(self.graph, name, len(name), 0))
        return -1 if node < 0 else self.ledger(level).slot_of[node]

    def updated(self, int level, int64_t after):
        """The living ids and the dead ones; None if the cursor is too old."""
        cdef vector[int64_t] living, gone
        if 0 < after < self.ledger(level).lives.horizon:
            return None
        self.ledger(level).lives.list_updated(after, living, gone)
        return sorted(set(living)), sorted(gone)

    def tell_of_merges(self, int level):
        """For circles or regions, which have no changes."""
        if self.ledger(level) is not None:
            self.ledger(level).tells_of_merges = True

    def take_merges(self, int level):
        """Each id that has ended in a merge, with the survivor's."""
        cdef Ledger ledger = self.ledger(level)
        if ledger is None:
            return []
        merges = ledger.merges
        ledger.merges.clear()
        return merges

    def is_living(self, int level, int64_t id):
        cdef Ledger ledger = self.ledger(level)
        cdef size_t slot
        for slot in range(ledger.slots.size()):
            if ledger.slots[slot].life >= 0 and ledger.lives.lives[ledger.slots[slot].life].id == id:
                return True
        return False

    def watch(self, WatchList names not None):
        """The groups whose count this changes are judged with the next event."""
        cdef Ledger ledger
        cdef int node, gained
        self.watch_list = names
        ledgers = self._ledgers()
        for node in range(<int>self.communities.slot_of.size()):
            if self.communities.slot_of[node] < 0:
                continue
            gained = <int>self.watch_list.texts.count(self.graph.names[node]) - self.is_watched[node]
            if gained:
                self.is_watched[node] += gained
                for ledger in ledgers:
                    if node < <int>ledger.slot_of.size() and ledger.slot_of[node] >= 0:
                        ledger.slots[ledger.slot_of[node]].watched += gained
                        unsettle(ledger, ledger.slot_of[node])

    def set_rules(self, programs, dict numbers, bint needs_weights, state=None):
        """``numbers`` has the new number of each rule that goes on, by its former one."""
        cdef Ledger ledger
        cdef size_t life
        cdef int fired
        alarm = Alarm(programs)
        alarm.restore(state or self.alarm.state(), numbers)
        self.alarm, self.has_rules = alarm, bool(programs)
        self.keeps_sums |= self.has_rules
        for ledger in self._ledgers():
            ledger.is_judged = self.has_rules
            if self.has_rules:
                ledger.keep_sums(needs_weights)
            for life in range(ledger.lives.lives.size()):
                fired = ledger.lives.lives[life].fired
                if fired:
                    ledger.lives.lives[life].fired = sum([1 << new for old, new in numbers.items() if fired >> old & 1])

    def state(self):
        state = {"other_versions": np.array([self.move_log.other_versions], "<i8"), **self.alarm.state()}
        for ledger in self._ledgers():
            state.update(ledger.state())
        return state

    def restore(self, state):
        """Last of all. The rules and the watch list are to be set again."""
        cdef Ledger ledger
        cdef Life* life
        cdef int node
        cdef size_t index
        cdef int64_t saved = state["other_versions"].item()
        cdef bint gains_levels = saved < self.move_log.other_versions
        self.move_log.other_versions = max(self.move_log.other_versions, saved)
        self.moves_seen = self.move_log.last_seq
        self.is_watched.resize(self.graph.nodes.size())
        cdef int64_t version = self.move_log.last_seq + self.move_log.other_versions
        for ledger in self._ledgers():
            if ledger is self.communities or "level_nodes" in state:
                for node in range(<int>self.graph.nodes.size()):
                    ledger.follow(node, False)
            is_saved = ledger.restore(state)
            ledger.close_event(version, &self.now)
            if gains_levels or not is_saved:
                ledger.lives.horizon = version
            for index in range(0 if is_saved else ledger.lives.lives.size()):
                life = &ledger.lives.lives[index]
                life.size_at_period = life.size_a_period_before = life.size
        if self.circles is not None:
            self.circles.circles.entered.clear()
            self.regions.regions.entered.clear()
