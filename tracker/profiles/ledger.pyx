"""The running sums of one level's groups. A group is known by its slot, which an id may leave for another.

Sizes and members are always followed. Links and weights are only once somebody has asked, and are not saved.
"""

cimport cython
from libc.float cimport DBL_MAX
from libc.math cimport NAN
from libc.string cimport memset
from libcpp.algorithm cimport lower_bound, sort

from tracker.amsc.containers cimport dump, load
from tracker.amsc.graph cimport Link, unscaled
from tracker.amsc.sums cimport add, add_sum, clear, is_blurred, multiply, replace
from tracker.constants cimport FEWEST_DEAD_IDS
from tracker.events.event_ids cimport hash_of
from tracker.measures.evidence cimport Amounts, evidence

from .lives cimport KNOWN_CHANGES, Dead, growth_of

import numpy as np

from tracker.settings import LEVELS

LIFE = np.dtype(
    [("id", "<i8"), ("born", "<i8"), ("born_clock", "<f8"), ("hash", "<i8")]
    + [(f"changed_{number}", "<i8") for number in range(KNOWN_CHANGES)]
    + [(f"hash_before_{number}", "<i8") for number in range(KNOWN_CHANGES - 1)]
    + [("period", "<f8"), ("moved", "<i8")]
    + [(name, "<i4") for name in ("size", "size_at_period", "size_a_period_before", "fired")]
)
DEAD = np.dtype([("id", "<i8"), ("born", "<i8"), ("died", "<i8")])

# A saved number stays within 56 bits.
cdef int64_t HASH_MASK = (1LL << 55) - 1


cdef inline int present_slot(Ledger self, int node) noexcept nogil:
    cdef int home = self.homes.home[node]
    if home < 0 or self.level == COMMUNITY:
        return home
    return self.circles.group_of[node] if self.level == CIRCLE else self.regions.group_of[home]


cdef inline int64_t present_id(Ledger self, int slot) noexcept nogil:
    if self.slots[slot].size == 0:
        return 0
    if self.level == COMMUNITY:
        return self.homes.communities[slot].id
    return self.circles.groups[slot].id if self.level == CIRCLE else self.regions.groups[slot].id


cdef inline int64_t hash_of_name(Graph graph, int node) noexcept nogil:
    return HASH_MASK & hash_of(<const unsigned char*>graph.names[node].data(), graph.names[node].size())


cdef inline void count_member(Slot* slot, int64_t hash, bint is_watched, int sign) noexcept nogil:
    slot.hash = (slot.hash + sign * hash) & HASH_MASK
    slot.size += sign
    slot.traffic += 1
    slot.watched += sign * is_watched


cdef inline void count_moved(Life* life, int members) noexcept nogil:
    life.moved += members


cdef inline void count_leaver(Exodus* exodus, int slot) noexcept nogil:
    exodus.left += 1
    if exodus.lead == 0:
        exodus.heir = slot
    exodus.lead += 1 if slot == exodus.heir else -1


cdef inline int slot_at(Ledger ledger, int node) noexcept nogil:
    return ledger.slot_of[node] if node < <int>ledger.slot_of.size() else -1


cdef inline void count_local_end(Ledger circles, int slot, double weight, int sign) noexcept nogil:
    if slot >= 0:
        circles.weights[slot].local_ends += sign
        add(&circles.weights[slot].local_volume, sign * weight)


@cython.final
cdef class Ledger:
    def __cinit__(self, int level, Homes homes, Partition circles, Partition regions, WeightScatter scatter):
        self.level, self.graph, self.homes, self.circles, self.regions = level, homes.graph, homes, circles, regions
        self.lives, self.scatter = Lives(), scatter

    cdef int stir(self, int slot) except -1 nogil:
        if slot >= <int>self.slots.size():
            self.slots.resize(slot + 1, Slot(0, 0, 0, 0, -1, 0, False, False))
            if self.keeps_weights:
                self.weights.resize(slot + 1)
        if not self.slots[slot].is_stirred:
            self.slots[slot].is_stirred = True
            self.stirred.push_back(slot)
        return unsettle(self, slot)

    cdef int follow(self, int node, bint is_watched) except -1 nogil:
        """Call for each node that may be in another group, and for one that leaves, while it has its name."""
        if node >= <int>self.slot_of.size():
            self.slot_of.resize(self.graph.nodes.size(), -1)
        cdef int origin = self.slot_of[node], slot = present_slot(self, node)
        if slot >= 0:
            self.stir(slot)
        if slot == origin:
            return 0
        cdef int64_t hash = hash_of_name(self.graph, node)
        if origin >= 0:
            self.stir(origin)
            count_member(&self.slots[origin], hash, is_watched, -1)
            if self.tells_of_merges:
                count_leaver(&self.exodus[origin], slot)
        if slot >= 0:
            count_member(&self.slots[slot], hash, is_watched, 1)
            if origin >= 0 and self.slots[origin].life >= 0:
                self.journeys.push_back(pair[int, int](self.slots[origin].life, slot))
            if self.is_judged:
                self.arrivals.push_back(node)
        self.slot_of[node] = slot
        return self.move_sums(node, origin, slot) if self.keeps_links else 0

    cdef int count_name(self, int node, bint is_watched, int sign) except -1 nogil:
        cdef int slot = self.slot_of[node] if node < <int>self.slot_of.size() else -1
        if slot < 0:
            return 0
        count_member(&self.slots[slot], hash_of_name(self.graph, node), is_watched, sign)
        if self.census is not None and self.keeps_links:
            self.census.count(slot, node, sign)
        return self.stir(slot)

    cdef int move_sums(self, int node, int origin, int slot) except -1 nogil:
        cdef const Link* link
        cdef int index, other, sign, degree = self.graph.rows[node].degree
        cdef int community = slot_at(self.above, node) if self.above is not None and self.keeps_weights else -1
        if self.census is not None:
            self.census.count(origin, node, -1)
            self.census.count(slot, node, 1)
        for index in range(degree):
            link = &self.graph.rows[node].links[index]
            other = slot_at(self, link.node)
            if other >= 0 and (other == origin or other == slot):
                sign = 1 if other == slot else -1
                self.slots[other].links += sign
                if self.keeps_weights:
                    add(&self.weights[other].inner, sign * link.weight)
                    add(&self.weights[other].unscaled, sign * unscaled(self.graph, link.edge))
                if self.below:
                    count_local_end(<Ledger>self.below, slot_at(<Ledger>self.below, node), link.weight, sign)
                    count_local_end(<Ledger>self.below, slot_at(<Ledger>self.below, link.node), link.weight, sign)
            if community >= 0 and slot_at(self.above, link.node) == community:
                count_local_end(self, origin, link.weight, -1)
                count_local_end(self, slot, link.weight, 1)
        if self.keeps_weights and origin >= 0:
            add_sum(&self.weights[origin].volume, self.graph.nodes[node].strength, -1)
            self.weights[origin].ends -= degree
            if self.slots[origin].size == 0:
                memset(&self.weights[origin], 0, sizeof(Weights))
        if self.keeps_weights and slot >= 0:
            add_sum(&self.weights[slot].volume, self.graph.nodes[node].strength, 1)
            self.weights[slot].ends += degree
        return 0

    cdef int edge_changed(
        self, int first, int second, double old, double new, double unscaled_old, double unscaled_new
    ) except -1 nogil:
        """A node that has come with this event has no slot yet, and brings its links along when it gets one."""
        cdef int one = slot_at(self, first), other = slot_at(self, second), gained = (new > 0) - (old > 0)
        if one == other >= 0 and gained:
            self.slots[one].links += gained
            unsettle(self, one)
        if gained and self.census is not None:
            degree_changed(self, one, first, gained)
            degree_changed(self, other, second, gained)
        if not self.keeps_weights:
            return 0
        if one == other >= 0:
            replace(&self.weights[one].inner, old, new)
            replace(&self.weights[one].unscaled, unscaled_old, unscaled_new)
        cdef bint is_local = self.above is not None and slot_at(self.above, first) == slot_at(self.above, second) >= 0
        end_changed(self, one, old, new, is_local)
        return end_changed(self, other, old, new, is_local)

    cdef int note_heir(self, int slot, const Life* life) except -1 nogil:
        """Where its members went together, or stayed under another id. The last few of a fading group don't count."""
        cdef Exodus exodus = self.exodus[slot]
        if life.size - exodus.left >= exodus.left:
            exodus.heir, exodus.lead = slot, life.size - exodus.left
        if exodus.heir >= 0 and 4 * exodus.lead >= max(life.size, life.size_at_period, life.size_a_period_before, 8):
            self.heirs[life.id] = present_id(self, exodus.heir)
        return 0

    cdef int close_event(self, int64_t version, const Now* now) except -1 nogil:
        """Returns whether any id has other members."""
        cdef int slot, life, has_changed = False
        cdef int64_t id
        cdef vector[pair[int64_t, int]].iterator found
        cdef pair[int, int] journey
        cdef size_t index
        self.displaced.clear()
        for slot in self.stirred:
            life = self.slots[slot].life
            if life >= 0 and self.lives.lives[life].id != present_id(self, slot):
                self.displaced.push_back(pair[int64_t, int](self.lives.lives[life].id, life))
                self.slots[slot].life = -1
                if self.tells_of_merges:
                    self.note_heir(slot, &self.lives.lives[life])
        sort(self.displaced.begin(), self.displaced.end())
        for slot in self.stirred:
            self.slots[slot].is_stirred = False
            id, life = present_id(self, slot), self.slots[slot].life
            if id and life < 0:
                found = lower_bound(self.displaced.begin(), self.displaced.end(), pair[int64_t, int](id, -1))
                index = found - self.displaced.begin()
                if index < self.displaced.size() and self.displaced[index].first == id:
                    life, self.displaced[index].second = self.displaced[index].second, -1
                    count_moved(&self.lives.lives[life], self.lives.lives[life].size + self.slots[slot].size)
                else:
                    life = self.lives.begin(id, version, now.clock)
                self.slots[slot].life = life
            elif id and self.lives.lives[life].hash != self.slots[slot].hash:
                count_moved(&self.lives.lives[life], self.slots[slot].traffic)
            self.slots[slot].traffic = 0
            if id and self.lives.lives[life].hash != self.slots[slot].hash:
                self.lives.change(life, self.slots[slot].hash, self.slots[slot].size, version, now.period)
                has_changed = True
        self.stirred.clear()
        for journey in self.journeys:
            if self.slots[journey.second].life == journey.first:  # it went with its id, and so has not moved
                count_moved(&self.lives.lives[journey.first], -2)
        self.journeys.clear()
        for index in range(self.displaced.size()):
            life = self.displaced[index].second
            if life >= 0:
                if self.lives.lives[life].fired:
                    self.ended.push_back(self.displaced[index].first)
                if self.heirs.count(self.displaced[index].first):
                    id = self.displaced[index].first
                    self.merges.push_back(pair[int64_t, int64_t](id, self.heirs[id]))
                self.lives.end(life, version, max(<size_t>FEWEST_DEAD_IDS, self.graph.nodes.size()))
                has_changed = True
        if not (self.exodus.empty() and self.heirs.empty()):  # clearing would cost all the room that they once had
            unordered_map[int, Exodus]().swap(self.exodus)
            unordered_map[int64_t, int64_t]().swap(self.heirs)
        return has_changed

    cdef int list_members(self, int slot, vector[int]& nodes) except -1 nogil:
        """In the order of their slots. Call between events."""
        cdef vector[int] communities
        cdef int community
        if self.level == CIRCLE:
            return self.circles.list_units(slot, nodes)
        if self.level == COMMUNITY:
            return self.homes.list_members(slot, nodes)
        nodes.clear()
        self.regions.list_units(slot, communities)
        for community in communities:
            nodes.insert(nodes.end(), self.homes.nodes[community].begin(), self.homes.nodes[community].end())
        sort(nodes.begin(), nodes.end())
        return 0

    cdef int keep_sums(self, bint with_weights) except -1:
        cdef int slot
        if self.keeps_weights or (self.keeps_links and not with_weights):
            return 0
        if with_weights and self.above is not None:
            self.above.keep_sums(True)
            self.above.below = <void*>self
        self.keeps_links, self.keeps_weights = True, with_weights
        self.weights.clear()
        self.weights.resize(self.slots.size() * with_weights)
        with nogil:
            for slot in range(<int>self.slots.size()):
                if self.slots[slot].size:
                    self.add_up(slot)
        return 0

    cdef int add_up(self, int slot) except -1 nogil:
        cdef vector[int] nodes
        cdef const Link* link
        cdef Weights sums
        cdef int node, index
        memset(&sums, 0, sizeof(Weights))
        self.slots[slot].links = 0
        self.list_members(slot, nodes)
        if self.census is not None:
            self.census.clear(slot)
        for node in nodes:
            if self.census is not None:
                self.census.count(slot, node, 1)
            add_sum(&sums.volume, self.graph.nodes[node].strength, 1)
            sums.ends += self.graph.rows[node].degree
            for index in range(self.graph.rows[node].degree):
                link = &self.graph.rows[node].links[index]
                if self.above is not None and slot_at(self.above, link.node) == slot_at(self.above, node):
                    sums.local_ends += 1
                    add(&sums.local_volume, link.weight)
                if node < link.node and self.slot_of[link.node] == slot:
                    self.slots[slot].links += 1
                    add(&sums.inner, link.weight)
                    add(&sums.unscaled, unscaled(self.graph, link.edge))
        if slot < <int>self.weights.size():
            self.weights[slot] = sums
        return 0

    cdef int weigh_once(self, int slot) except -1 nogil:
        """For a look at its weights, whether or not they are kept."""
        self.weights.resize(self.slots.size())
        if self.above is not None and not self.above.keeps_weights:
            self.above.weigh_once(community_of(self, slot))
        return self.add_up(slot)

    cdef int column_count(self) noexcept nogil:
        return OF_KINDS + (0 if self.census is None else 2 * self.census.kinds.prefixes.size())

    cdef double value_of(self, int slot, int column, const Now* now) except? -1 nogil:
        """NaN where there is none."""
        cdef const Slot* group = &self.slots[slot]
        if column == SIZE:
            return group.size
        if column == TIGHTNESS:
            return <double>group.links / group.size
        if column == WATCHED:
            return group.watched
        if column == DENSITY:
            return 2.0 * group.links / group.size / max(group.size - 1, 1)
        if column == WEIGHT or column == CONDUCTANCE:
            return weighed(self, slot, column, now)
        if column == EVIDENCE:
            return evidence_of(self, slot)
        if column >= OF_KINDS:
            column -= OF_KINDS
            return self.census.busiest(slot, column // 2) if column % 2 else self.census.size(slot, column // 2)
        if column == LEVEL:
            return self.level
        if column == PARENT:
            return parent_of(self, slot)
        cdef const Life* life = &self.lives.lives[group.life]
        if column == ID:
            return life.id
        if column == MOVED:
            return life.moved
        if column == AGE:
            return NAN if life.born_clock == -DBL_MAX else max(now.clock - life.born_clock, 0.0)
        return NAN if now.clock == -DBL_MAX else growth_of(life, now.period)

    cdef void multiply_weights(self, double factor) noexcept nogil:
        cdef size_t slot
        for slot in range(self.weights.size()):
            multiply(&self.weights[slot].volume, factor)
            multiply(&self.weights[slot].inner, factor)
            multiply(&self.weights[slot].unscaled, factor)
            multiply(&self.weights[slot].local_volume, factor)

    def state(self):
        cdef vector[Life] lives
        cdef vector[Dead] dead
        cdef Slot slot
        for slot in self.slots:
            if slot.life >= 0:
                lives.push_back(self.lives.lives[slot.life])
        dead.assign(self.lives.dead.begin(), self.lives.dead.end())
        name = LEVELS[self.level]
        return {
            f"{name}_lives": dump(lives.data(), lives.size(), LIFE),
            f"{name}_dead": dump(dead.data(), dead.size(), DEAD),
            f"{name}_horizon": np.array([self.lives.horizon], "<i8"),
        }

    def restore(self, state):
        """Once every node has been followed. Returns False if the state has no lives: they then begin now."""
        cdef vector[Dead] dead
        cdef int slot, life = 0
        name = LEVELS[self.level]
        if not len(state.get(f"{name}_horizon", ())):
            return False
        self.lives.horizon = state[f"{name}_horizon"].item()
        self.lives.lives.resize(len(state[f"{name}_lives"]))
        dead.resize(len(state[f"{name}_dead"]))
        load(self.lives.lives.data(), self.lives.lives.size(), LIFE, state[f"{name}_lives"])
        load(dead.data(), dead.size(), DEAD, state[f"{name}_dead"])
        self.lives.dead.assign(dead.begin(), dead.end())
        for slot in range(<int>self.slots.size()):
            if self.slots[slot].size:
                if life == <int>self.lives.lives.size() or self.lives.lives[life].id != present_id(self, slot):
                    raise ValueError(f"the saved lives do not fit the {name} ids")
                self.slots[slot].life = life
                life += 1
        self.lives.lives.resize(life)
        self.lives.stamp_afresh()
        return True


cdef inline int degree_changed(Ledger self, int slot, int node, int gained) except -1 nogil:
    if slot < 0:
        return 0
    self.census.degree_changed(slot, node, gained)
    return unsettle(self, slot)


cdef inline int end_changed(Ledger self, int slot, double old, double new, bint is_local) except -1 nogil:
    if slot < 0:
        return 0
    cdef Weights* sums = &self.weights[slot]
    replace(&sums.volume, old, new)
    sums.ends += (new > 0) - (old > 0)
    if is_local:
        replace(&sums.local_volume, old, new)
        sums.local_ends += (new > 0) - (old > 0)
    return unsettle(self, slot)


cdef const Weights* sharp_weights(Ledger self, int slot) except NULL nogil:
    cdef Weights* sums = &self.weights[slot]
    if self.slots[slot].links == 0:
        clear(&sums.inner)
        clear(&sums.unscaled)
    if sums.local_ends == 0:
        clear(&sums.local_volume)
    if is_blurred(&sums.volume) | is_blurred(&sums.inner) | is_blurred(&sums.unscaled) | is_blurred(&sums.local_volume):
        self.add_up(slot)
    return sums


cdef double evidence_of(Ledger self, int slot) except? -1 nogil:
    """Nearly any part of a real community beats the whole graph's chance. So where the rest of its community is
    evident, a circle must also beat that community's chance.
    """
    cdef const Weights* own = sharp_weights(self, slot)
    cdef double size = self.slots[slot].size, nodes = self.graph.node_table.count, unit = self.scatter.unit()
    cdef Amounts links = Amounts(self.slots[slot].links, own.ends, self.graph.edge_table.count)
    cdef Amounts weight = Amounts(own.inner.value, own.volume.value, self.graph.volume.value / 2)
    cdef double in_graph = evidence(size, nodes, links, weight, unit)
    if self.above is None:
        return in_graph
    cdef int community = community_of(self, slot)
    cdef const Weights* around = sharp_weights(self.above, community)
    cdef double members = self.above.slots[community].size
    cdef Amounts local_links = Amounts(links.inner, own.local_ends, self.above.slots[community].links)
    cdef Amounts local_weight = Amounts(weight.inner, own.local_volume.value, around.inner.value)
    cdef Amounts other_links = Amounts(outside(local_links), around.ends - links.ends, links.whole)
    cdef Amounts other_weight = Amounts(outside(local_weight), around.volume.value - weight.ends, weight.whole)
    if evidence(members - size, nodes, other_links, other_weight, unit) <= 1:
        return in_graph
    return min(in_graph, evidence(size, members, local_links, local_weight, unit))


cdef inline double outside(Amounts of) noexcept nogil:
    return of.whole - of.ends + of.inner


cdef inline int community_of(Ledger circles, int slot) noexcept nogil:
    return circles.homes.home[circles.circles.groups[slot].first]


cdef double weighed(Ledger self, int slot, int column, const Now* now) except? -1 nogil:
    cdef const Weights* sums = sharp_weights(self, slot)
    if column == WEIGHT:
        return sums.unscaled.value / now.gain
    cdef double volume = sums.volume.value, leaving = volume - 2 * sums.inner.value
    cdef double smaller = min(volume, self.graph.volume.value - volume)
    return min(leaving / smaller, 1.0) if leaving > 1e-12 * volume and smaller > 0 else 0


cdef double parent_of(Ledger self, int slot) noexcept nogil:
    if self.level == CIRCLE:
        return self.homes.communities[community_of(self, slot)].id
    if self.level == REGION or self.regions is None:
        return NAN
    return self.regions.groups[self.regions.group_of[slot]].id
