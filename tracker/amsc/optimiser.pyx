"""Raises the objective on a whole graph, or on a part that was copied out of it, in the manner of Leiden.

Units move to the label that pulls them most. Each label is then built up again from its single units, and the parts
that form are the units of the next layer. So a part can leave as a whole, even where every pair is linked.
Releases, boundary nodes, circles and regions all use it.
"""

cimport cython
from libc.math cimport INFINITY

from tracker.constants cimport MAX_LAYERS, MAX_SWEEPS

from .containers cimport dequeue, enqueue, tally_add, tally_add_if, tally_clear
from .objective cimport bar_to_merge, rounding_margin

cdef enum:
    # Room for more arcs than this is not kept from one graph to the next.
    KEPT_ARCS = 32768

ctypedef fused Item:
    int
    int64_t
    double
    Arc
    Mass


cdef inline void free_vector(vector[Item]& items) noexcept nogil:
    cdef vector[Item] none
    items.swap(none)


cdef inline void free_layer(Layer layer) noexcept nogil:
    free_vector[int64_t](layer.starts)
    free_vector[Arc](layer.arcs)
    free_vector[Mass](layer.masses)
    free_vector[int](layer.labels)


cdef inline void swap_layers(Layer one, Layer other) noexcept nogil:
    one.starts.swap(other.starts)
    one.arcs.swap(other.arcs)
    one.masses.swap(other.masses)
    one.labels.swap(other.labels)
    one.rows, other.rows = other.rows, one.rows


cdef inline void add_mass(Mass* total, const Mass* mass, double between, int sign) noexcept nogil:
    total.volume += sign * mass.volume
    total.inside += sign * (mass.inside + 2 * between)
    total.links += sign * mass.links
    total.size += sign * mass.size


cdef inline int best_label(Optimiser self, const Mass* own, int origin, int best, double to_beat) noexcept nogil:
    """Among the tallied labels that have room."""
    cdef int index, label
    cdef double gain
    for index in range(self.tally.count):
        label = self.tally.keys[index]
        gain = self.tally.sums[label] - self.objective.chance * own.volume * self.totals[label].volume
        if gain > to_beat and label != origin and self.totals[label].size <= self.objective.max_size - own.size:
            gain -= bar_to_merge(&self.objective, own, &self.totals[label], self.tally.sums[label])
            if gain > to_beat:
                best, to_beat = label, gain + rounding_margin(own.volume)  # so that rounding breaks no tie
    return best


@cython.final
cdef class Layer:
    pass


@cython.final
cdef class Optimiser:
    def __cinit__(self):
        self.base, self.coarse, self.spare = Layer(), Layer(), Layer()
        self.tally = Tally()
        self.unsettled = Worklist()

    cdef int begin(self, Objective objective) except -1 nogil:
        self.objective = objective
        self.tally.reserve(self.base.masses.size())
        return self.unsettled.reserve(self.base.masses.size())

    cdef void release_memory(self) noexcept nogil:
        if self.base.arcs.capacity() > KEPT_ARCS:
            self.free_memory()

    cdef void free_memory(self) noexcept nogil:
        free_layer(self.base)
        free_layer(self.coarse)
        free_layer(self.spare)
        free_vector[Mass](self.totals)
        free_vector[double](self.volumes)
        free_vector[int](self.unused)
        free_vector[int](self.parts)
        free_vector[int](self.coarse_unit)
        free_vector[int](self.renamed)
        free_vector[int](self.first_in_part)
        free_vector[int](self.next_in_part)
        free_vector[double](self.tally.sums)
        free_vector[int](self.tally.keys)
        free_vector[int](self.unsettled.items)

    cdef int take_as_units(self, const vector[int]& unit_of, int count, int fixed) except -1 nogil:
        """The base is contracted to these, each under a label of its own. The last `fixed` are not movable."""
        self.parts = unit_of
        self.contract(self.base, count, fixed, self.spare)
        swap_layers(self.base, self.spare)
        return self.separate()

    cdef int separate(self) except -1 nogil:
        cdef size_t unit
        self.base.labels.resize(self.base.masses.size())
        for unit in range(self.base.labels.size()):
            self.base.labels[unit] = unit
        return 0

    cdef int improve(self, bint settles) except -1 nogil:
        """Leaves connected labels in `base`, those of the fixed units last, and returns how many.

        `settles` also moves the single units first, which those of a live community have done already.
        """
        cdef size_t unit
        cdef int _depth, count, fixed = self.base.masses.size() - movable(self.base)
        if settles:
            self.settle(self.base)
        self.contract(self.base, self.refine(self.base), fixed, self.coarse)
        self.coarse_unit = self.parts
        for _depth in range(MAX_LAYERS):
            self.settle(self.coarse)
            count = self.refine(self.coarse)
            if count == <int>self.coarse.masses.size():
                break
            self.contract(self.coarse, count, fixed, self.spare)
            swap_layers(self.coarse, self.spare)
            for unit in range(self.coarse_unit.size()):
                self.coarse_unit[unit] = self.parts[self.coarse_unit[unit]]
        count = self.number_connected(self.coarse)
        for unit in range(self.coarse_unit.size()):
            self.base.labels[unit] = self.parts[self.coarse_unit[unit]]
        return count

    cdef int measure_cut(self, Cut* cut) except -1 nogil:
        cut[0] = Cut(0, 0)
        cdef const int* labels = self.base.labels.data()
        cdef double before = 0
        cdef const Arc* arcs
        cdef size_t unit
        cdef int64_t at
        self.volumes.assign(self.base.masses.size(), 0)
        for unit in range(self.base.masses.size()):
            self.volumes[labels[unit]] += self.base.masses[unit].volume
            arcs = arcs_of(self.base, unit)
            for at in range(arc_count(self.base, unit)):
                cut.weight += arcs[at].weight * (labels[arcs[at].node] != labels[unit])
        for unit in range(self.base.masses.size()):
            cut.by_chance += 2 * self.objective.chance * before * self.volumes[unit]
            before += self.volumes[unit]
        return 0

    cdef int add_up(self, Layer layer) except -1 nogil:
        """Into `totals`: each label's mass."""
        cdef int unit, count = movable(layer), other
        cdef const int* labels = layer.labels.data()
        cdef int64_t at
        cdef double between
        cdef const Arc* arcs
        self.totals.assign(layer.masses.size(), Mass(0, 0, 0, 0))
        for unit in range(<int>layer.masses.size()):
            between = 0
            if self.objective.cohesion and unit < count:
                arcs = arcs_of(layer, unit)
                for at in range(arc_count(layer, unit)):
                    other = arcs[at].node
                    between += arcs[at].weight * ((labels[other] == labels[unit]) & (other > unit))
            add_mass(&self.totals[labels[unit]], &layer.masses[unit], between, 1)
        return 0

    cdef int settle(self, Layer layer) except -1 nogil:
        """Moves units until none gains by it."""
        cdef int count = movable(layer), unit, label, best
        cdef int64_t at, budget = MAX_SWEEPS * (layer.starts[count] + count)
        cdef const Arc* arcs
        cdef int* labels = layer.labels.data()
        cdef double to_beat
        cdef const Mass* own
        self.unused.clear()
        self.add_up(layer)
        for unit in range(<int>layer.masses.size()):
            if unit < count:
                enqueue(self.unsettled, unit)
            if self.totals[unit].size == 0:
                self.unused.push_back(unit)
        while True:
            unit = dequeue(self.unsettled)
            if unit < 0:
                return 0
            budget -= layer.starts[unit + 1] - layer.starts[unit] + 1
            if budget < 0:
                continue
            own, label = &layer.masses[unit], labels[unit]
            best, to_beat = label, rounding_margin(own.volume)
            arcs = arcs_of(layer, unit)
            for at in range(arc_count(layer, unit)):
                tally_add(self.tally, labels[arcs[at].node], arcs[at].weight)
            add_mass(&self.totals[label], own, self.tally.sums[label], -1)
            if self.totals[label].size:
                to_beat += self.tally.sums[label] + self.objective.inertia * own.volume
                to_beat -= self.objective.chance * own.volume * self.totals[label].volume
                to_beat -= self.objective.staying * bar_to_merge(
                    &self.objective, own, &self.totals[label], self.tally.sums[label]
                )
                if to_beat < 0:
                    best, to_beat = self.unused.back(), 0
            best = best_label(self, own, label, best, to_beat)
            if best != label:
                if self.totals[best].size == 0:
                    self.totals[best] = Mass(0, 0, 0, 0)
                    self.unused.pop_back()
                if self.totals[label].size == 0:
                    self.unused.push_back(label)
                labels[unit] = best
                for at in range(arc_count(layer, unit)):
                    if labels[arcs[at].node] != best and arcs[at].node < count:
                        enqueue(self.unsettled, arcs[at].node)
            add_mass(&self.totals[best], own, self.tally.sums[best], 1)
            tally_clear(self.tally)

    cdef int refine(self, Layer layer) except -1 nogil:
        """Into `parts`: each label built up anew, numbered with the fixed units last. Returns how many."""
        cdef int unit, size = layer.masses.size(), count = 0
        self.join_parts(layer)
        self.renamed.assign(size, -1)
        for unit in range(movable(layer)):
            if self.renamed[self.parts[unit]] < 0 and self.parts[unit] < movable(layer):
                self.renamed[self.parts[unit]] = count
                count += 1
        for unit in range(movable(layer), size):
            self.renamed[unit] = count
            count += 1
        for unit in range(size):
            self.parts[unit] = self.renamed[self.parts[unit]]
        return count

    cdef int join_parts(self, Layer layer) except -1 nogil:
        """Each unit that is still alone joins a part of its label, if the objective allows.

        It chooses as if the label were the whole graph: beside a large graph all pulls inside would look alike.
        """
        cdef int size = layer.masses.size(), unit, best, index, part
        cdef const int* labels = layer.labels.data()
        cdef const Arc* arcs
        cdef const Mass* own
        cdef const Mass* other
        cdef int64_t at
        cdef double local_chance, local_pull, best_pull, gain
        self.parts.resize(size)
        cdef int* parts = self.parts.data()
        self.volumes.assign(size, 0)
        for unit in range(size):
            parts[unit] = unit
            self.volumes[labels[unit]] += layer.masses[unit].volume
        self.totals = layer.masses
        for unit in range(movable(layer)):
            own = &layer.masses[unit]
            if self.totals[unit].size != own.size:
                continue
            arcs = arcs_of(layer, unit)
            for at in range(arc_count(layer, unit)):
                tally_add_if(self.tally, parts[arcs[at].node], arcs[at].weight, labels[arcs[at].node] == labels[unit])
            best, best_pull, local_chance = unit, -INFINITY, max(1 / self.volumes[labels[unit]], self.objective.chance)
            for index in range(self.tally.count):
                part = self.tally.keys[index]
                other = &self.totals[part]
                local_pull = self.tally.sums[part] - local_chance * own.volume * other.volume
                if local_pull > best_pull and other.size <= self.objective.max_size - own.size:
                    gain = self.tally.sums[part] - self.objective.chance * own.volume * other.volume
                    if gain > bar_to_merge(&self.objective, own, other, self.tally.sums[part]):
                        best, best_pull = part, local_pull + rounding_margin(own.volume)
            parts[unit] = best
            if best != unit:
                add_mass(&self.totals[best], own, self.tally.sums[best], 1)
            tally_clear(self.tally)
        return 0

    cdef int number_connected(self, Layer layer) except -1 nogil:
        """Into `parts`: the connected parts of each label, those with a fixed unit last."""
        cdef int size = layer.masses.size(), unit, one, other, count = 0
        cdef const int* labels = layer.labels.data()
        cdef int64_t at
        cdef const Arc* arcs
        self.renamed.resize(size)
        self.parts.resize(size)
        cdef int* leaders = self.renamed.data()
        for unit in range(size):
            leaders[unit] = unit
        for unit in range(movable(layer)):
            arcs = arcs_of(layer, unit)
            for at in range(arc_count(layer, unit)):
                if arcs[at].node > unit and labels[arcs[at].node] == labels[unit]:
                    one, other = leader(leaders, unit), leader(leaders, arcs[at].node)
                    leaders[min(one, other)] = max(one, other)
        for unit in range(size):
            self.parts[unit] = count
            count += leaders[unit] == unit
        for unit in range(size):
            self.parts[unit] = self.parts[leader(leaders, unit)]
        return count

    cdef int contract(self, Layer layer, int count, int fixed, Layer into) except -1 nogil:
        """Each of the `count` parts becomes one unit."""
        cdef int unit, part, index, label, labels = 0
        cdef const int* parts = self.parts.data()
        cdef const Arc* arcs
        cdef int64_t at
        empty_layer(into)
        into.masses.assign(count, Mass(0, 0, 0, 0))
        self.renamed.assign(layer.masses.size(), -1)
        self.first_in_part.assign(count, -1)
        self.next_in_part.resize(layer.masses.size())
        for unit in range(<int>layer.masses.size()):
            self.next_in_part[unit], self.first_in_part[parts[unit]] = self.first_in_part[parts[unit]], unit
        for part in range(count):
            unit = self.first_in_part[part]
            label = layer.labels[unit]
            if self.renamed[label] < 0:
                self.renamed[label] = labels
                labels += 1
            into.labels.push_back(self.renamed[label])
            while unit >= 0:
                add_mass(&into.masses[part], &layer.masses[unit], 0, 1)
                if part < count - fixed:
                    arcs = arcs_of(layer, unit)
                    for at in range(arc_count(layer, unit)):
                        tally_add(self.tally, parts[arcs[at].node], arcs[at].weight)
                unit = self.next_in_part[unit]
            if part >= count - fixed:
                continue
            into.masses[part].inside += self.tally.sums[part]
            for index in range(self.tally.count):
                if self.tally.keys[index] != part:
                    into.arcs.push_back(arc(self.tally.keys[index], self.tally.sums[self.tally.keys[index]]))
            into.starts.push_back(into.arcs.size())
            tally_clear(self.tally)
        return 0


cdef inline int leader(int* leaders, int unit) noexcept nogil:
    while leaders[unit] != unit:
        leaders[unit] = leaders[leaders[unit]]
        unit = leaders[unit]
    return unit
