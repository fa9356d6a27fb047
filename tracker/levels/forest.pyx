"""Keeps every group of a partition connected, without a search at each deletion.

A group is spanned by a tree: each unit but the root is tethered, by one edge, to a unit of lower rank. Only the loss
of such an edge matters, and mostly another is at hand. A unit that finds none is an orphan, and those that hang on it
must look too. Orphans that touch the rest of the tree are adopted again, and the others have come off.

Which parts come off does not depend on the tree, so it is not saved, and may be drawn by lot.
A circle of leftovers has no tree: each of its nodes is tethered to the hub.
"""

cimport cython
from libcpp.algorithm cimport sort
from libcpp.pair cimport pair

from tracker.amsc.containers cimport mix
from tracker.amsc.graph cimport Row, find_edge

from .partition cimport hub_of, is_alone

cdef enum:
    LONG_ROW = 32

# A prime above every degree: steps of this length visit a whole row, in an order that no stream follows.
cdef uint64_t SCATTERING_STEP = 2654435761


cdef struct Part:
    int group
    int size
    int lowest_unit
    size_t start  # in `reached`, where its root stands
    size_t stop


cdef bint comes_first(const Part& one, const Part& other) noexcept nogil:
    if one.size != other.size:
        return one.size > other.size
    return one.lowest_unit < other.lowest_unit


cdef inline int unit_of(Forest forest, int node) noexcept nogil:
    return forest.homes.home[node] if forest.of_communities else node


cdef inline int node_count(Forest forest, int unit) noexcept nogil:
    return forest.homes.members[unit].size if forest.of_communities else 1


cdef inline int node_in(Forest forest, int unit, int place) noexcept nogil:
    return forest.homes.nodes[unit][place] if forest.of_communities else unit


cdef inline int64_t link_count(Forest forest, int unit) noexcept nogil:
    return forest.homes.members[unit].links if forest.of_communities else forest.graph.rows[unit].degree


cdef inline int64_t next_rank(Forest forest) noexcept nogil:
    forest.last_rank += 1
    return forest.last_rank


@cython.final
cdef class Forest:
    """Units enter and leave their groups through it. After that, and after deletions, `repair` is due."""

    def __cinit__(self, Homes homes, Partition partition, bint of_communities):
        self.graph = homes.graph
        self.homes = homes
        self.partition = partition
        self.of_communities = of_communities

    cdef int reserve(self, size_t unit_count) except -1 nogil:
        if unit_count > self.tethers.size():
            self.tethers.resize(unit_count, Tether(LOOSE, -1, 0))
            self.spares.resize(unit_count * self.of_communities, Tether(LOOSE, -1, 0))
        return self.partition.reserve(unit_count)

    cdef int enter(self, int unit, int group) except -1 nogil:
        self.partition.enter(unit, group)
        self.roots.resize(self.partition.groups.size(), -1)
        self.tethers[unit] = Tether(LOOSE, -1, next_rank(self))
        self.loose.push_back(unit)
        return 0

    cdef int leave(self, int unit) except -1 nogil:
        """Those that hang on it must have been loosened."""
        if self.tethers[unit].own == ROOT:
            self.roots[self.partition.group_of[unit]] = -1
        self.tethers[unit].own = LOOSE
        return self.partition.leave(unit)

    cdef int transfer(self, int unit, int group) except -1 nogil:
        if self.partition.groups[self.partition.group_of[unit]].size > self.partition.units[unit].size:
            self.loosen_dependents(unit)
        self.leave(unit)
        return self.enter(unit, group)

    cdef int loosen_tied_to(self, int node, int group) except -1 nogil:
        cdef Row row = self.graph.rows[node]
        cdef int index, other
        for index in range(row.degree):
            other = unit_of(self, row.links[index].node)
            if self.partition.group_of[other] == group:
                cut(self, other, row.links[index].node, node)
        return 0

    cdef int loosen_dependents(self, int unit) except -1 nogil:
        cdef int place
        for place in range(node_count(self, unit)):
            self.loosen_tied_to(node_in(self, unit, place), self.partition.group_of[unit])
        return 0

    cdef int repair(self) except -1 nogil:
        """A group that has fallen apart goes on in its largest part."""
        cdef int unit, group
        cdef size_t index
        self.strays.clear()
        self.orphan_the_unsupported()
        if self.orphans.empty():
            return 0
        for index in range(self.orphans.size()):
            group = self.partition.group_of[self.orphans[index]]
            if 2 * self.orphaned[group] >= self.partition.groups[group].size:
                self.orphan_the_rest(group)
            self.orphaned[group] = 0
        for unit in self.orphans:
            if self.tethers[unit].own == ORPHAN and self.roots[self.partition.group_of[unit]] >= 0:
                self.tethers[unit].rank = next_rank(self)
                if self.find_tether(unit):
                    self.reached.clear()
                    self.adopt_from(unit)
        self.split_off_orphans()
        self.orphans.clear()
        return 0

    cdef int orphan_the_unsupported(self) except -1 nogil:
        cdef int unit, group
        cdef size_t done = 0
        while done < self.loose.size():
            unit = self.loose[done]
            group = self.partition.group_of[unit]
            done += 1
            if group < 0 or self.tethers[unit].own != LOOSE:
                continue
            if self.partition.groups[group].hub >= 0:
                self.hang_from_hub(unit)
            elif self.roots[group] < 0:
                self.roots[group], self.tethers[unit] = unit, Tether(ROOT, -1, -next_rank(self))
            elif not self.find_tether(unit):
                self.orphan(unit)
                self.orphaned.resize(self.partition.groups.size())
                self.orphaned[group] += self.partition.units[unit].size
                self.loosen_dependents(unit)
        self.loose.clear()
        return 0

    cdef int hang_from_hub(self, int node) except -1 nogil:
        cdef int hub = hub_of(self.partition, node)
        if find_edge(self.graph, node, hub) >= 0:
            self.tethers[node].own, self.tethers[node].other = node, hub
            return 0
        self.strays.push_back(node)
        return self.set_hub(node, -1) if is_alone(self.partition, node) else self.transfer(node, self.partition.found())

    cdef int set_hub(self, int node, int hub) except -1 nogil:
        """For a node that is alone in its circle."""
        self.partition.groups[self.partition.group_of[node]].hub = hub
        self.roots[self.partition.group_of[node]] = -1
        self.tethers[node].own = LOOSE
        self.loose.push_back(node)
        return 0

    cdef bint take_spare(self, int unit) noexcept nogil:
        """Two large communities may hang on a few edges that come and go. A search for each would cost their size."""
        cdef Tether spare = self.spares[unit]
        if spare.own < 0 or find_edge(self.graph, spare.own, spare.other) < 0:
            return False
        if unit_of(self, spare.own) != unit or not can_hold(self, unit_of(self, spare.other), unit):
            return False
        self.tethers[unit].own, self.tethers[unit].other = spare.own, spare.other
        return True

    cdef bint find_tether(self, int unit) noexcept nogil:
        if self.of_communities and self.take_spare(unit):
            return True
        cdef int count = node_count(self, unit), place, node, _tried
        cdef Tether* tether = &self.tethers[unit]
        cdef uint64_t at, step
        cdef Row row
        self.draws += 1
        cdef uint64_t lot = mix(self.draws) >> 33
        for place in range(count):
            node = node_in(self, unit, (lot + place * SCATTERING_STEP) % count if count > 1 else 0)
            row, at, step = self.graph.rows[node], 0, 1
            if row.degree > LONG_ROW:
                at, step = lot % row.degree, SCATTERING_STEP % row.degree
            for _tried in range(row.degree):
                if can_hold(self, unit_of(self, row.links[at].node), unit):
                    tether.own, tether.other = node, row.links[at].node
                    return True
                at += step
                at -= row.degree * (at >= <uint64_t>row.degree)
        return False

    cdef int orphan(self, int unit) except -1 nogil:
        if self.tethers[unit].own != ORPHAN:
            self.tethers[unit].own = ORPHAN
            self.orphans.push_back(unit)
        return 0

    cdef int orphan_the_rest(self, int group) except -1 nogil:
        """Where most of a tree has come loose, its root was ill chosen, and may not be in the largest part."""
        cdef int unit = self.partition.groups[group].first
        self.roots[group] = -1
        while unit >= 0:
            self.orphan(unit)
            unit = self.partition.units[unit].next
        return 0

    cdef int adopt_from(self, int unit) except -1 nogil:
        """Tethers all orphans of the group that can be reached from the unit. They and it go on `reached`."""
        cdef int group = self.partition.group_of[unit], place, node, index, other
        cdef size_t done = self.reached.size()
        cdef Row row
        self.reached.push_back(unit)
        while done < self.reached.size():
            unit = self.reached[done]
            done += 1
            for place in range(node_count(self, unit)):
                node = node_in(self, unit, place)
                row = self.graph.rows[node]
                for index in range(row.degree):
                    other = unit_of(self, row.links[index].node)
                    if self.partition.group_of[other] == group and self.tethers[other].own == ORPHAN:
                        self.tethers[other] = Tether(row.links[index].node, node, next_rank(self))
                        self.reached.push_back(other)
        return 0

    cdef int split_off_orphans(self) except -1 nogil:
        cdef vector[pair[int64_t, int]] by_links
        cdef pair[int64_t, int] entry
        cdef vector[Part] parts
        cdef Part part
        cdef size_t index
        cdef int unit
        for unit in self.orphans:
            if self.tethers[unit].own == ORPHAN:
                by_links.push_back(pair[int64_t, int](-link_count(self, unit), unit))
        sort(by_links.begin(), by_links.end())  # a hub makes the best root, as a root never looks for a tether
        self.reached.clear()
        for entry in by_links:
            unit = entry.second
            if self.tethers[unit].own == ORPHAN:
                self.tethers[unit] = Tether(ROOT, -1, -next_rank(self))
                part = Part(self.partition.group_of[unit], 0, unit, self.reached.size(), 0)
                self.adopt_from(unit)
                part.stop = self.reached.size()
                for index in range(part.start, part.stop):
                    part.size += self.partition.units[self.reached[index]].size
                    part.lowest_unit = min(part.lowest_unit, self.reached[index])
                parts.push_back(part)
        sort(parts.begin(), parts.end(), comes_first)
        for part in parts:
            if self.roots[part.group] < 0:
                self.roots[part.group] = self.reached[part.start]
            else:
                self.found_with(part.start, part.stop)
        return 0

    cdef int found_with(self, size_t start, size_t stop) except -1 nogil:
        cdef int group = self.partition.found()
        cdef size_t index
        self.roots.resize(self.partition.groups.size(), -1)
        self.roots[group] = self.reached[start]
        sort(self.reached.begin() + start, self.reached.begin() + stop)  # the tree must not affect a sum
        for index in range(start, stop):
            self.partition.leave(self.reached[index])
            self.partition.enter(self.reached[index], group)
        if stop == start + 1:
            self.strays.push_back(self.reached[start])
        return 0

    def span(self):
        """For a partition that has been restored."""
        cdef int unit
        self.reserve(self.partition.units.size())
        self.roots.assign(self.partition.groups.size(), -1)
        for unit in range(<int>self.partition.units.size()):
            if self.partition.group_of[unit] >= 0 and hub_of(self.partition, unit) >= 0:
                self.loose.push_back(unit)
            elif self.partition.group_of[unit] >= 0:
                self.orphan(unit)
        self.split_off_orphans()
        self.orphans.clear()
        self.repair()
        self.partition.name_new_groups()
