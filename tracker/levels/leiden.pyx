"""Improves a grouping of a small graph, in the manner of Leiden (Traag, Waltman and van Eck 2019).

Units move to the label that pulls them most. Then each label is cut into well linked parts, the parts become the units
of a coarser graph, and so on. So groups can merge, split and trade whole parts. Nothing is drawn by lot here, a label
never grows past `max_size`, and a label may end up in pieces, which the forest then parts.

The caller fills `base`, and reads the answer from its labels.
"""

cimport cython

from tracker.amsc.containers cimport dequeue, enqueue, tally_add, tally_clear
from tracker.amsc.homes cimport rounding_margin

cdef enum:
    # Both loops end by themselves; the caps keep the work linear in the graph's size.
    MAX_SWEEPS = 6
    MAX_LAYERS = 10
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


cdef inline void add_mass(Mass* total, Mass mass, int sign) noexcept nogil:
    total.volume += sign * mass.volume
    total.size += sign * mass.size


cdef inline int strongest_pull(Leiden self, Mass own, int best, double to_beat) noexcept nogil:
    """Among the tallied labels that have room. It clears the tally."""
    cdef int index, label
    cdef double pull
    for index in range(self.tally.count):
        label = self.tally.keys[index]
        pull = self.tally.sums[label] - self.chance * own.volume * self.totals[label].volume
        if pull > to_beat and self.totals[label].size <= self.max_size - own.size:
            best, to_beat = label, pull
    tally_clear(self.tally)
    return best


@cython.final
cdef class Layer:
    pass


@cython.final
cdef class Leiden:
    def __cinit__(self):
        self.base, self.coarse, self.spare = Layer(), Layer(), Layer()
        self.tally = Tally()
        self.unsettled = Worklist()

    cdef int begin(self, double chance, int max_size, double inertia) except -1 nogil:
        self.chance, self.max_size, self.inertia = chance, max_size, inertia
        self.tally.reserve(self.base.masses.size())
        return self.unsettled.reserve(self.base.masses.size())

    cdef void release_memory(self) noexcept nogil:
        if self.base.arcs.capacity() <= KEPT_ARCS:
            return
        free_layer(self.base)
        free_layer(self.coarse)
        free_layer(self.spare)
        free_vector[Mass](self.totals)
        free_vector[int](self.part_of)
        free_vector[int](self.coarse_unit)
        free_vector[int](self.renamed)
        free_vector[int](self.first_in_part)
        free_vector[int](self.next_in_part)
        free_vector[double](self.tally.sums)
        free_vector[int](self.tally.keys)
        free_vector[int](self.unsettled.items)

    cdef int separate(self) except -1 nogil:
        cdef size_t unit
        self.base.labels.resize(self.base.masses.size())
        for unit in range(self.base.labels.size()):
            self.base.labels[unit] = unit
        return 0

    cdef int improve(self) except -1 nogil:
        cdef size_t unit
        cdef int _layer
        self.settle(self.base)
        cdef int count = self.refine(self.base)
        if count == <int>self.base.masses.size():
            return 0
        self.contract(self.base, count, self.coarse)
        self.coarse_unit = self.part_of
        for _layer in range(MAX_LAYERS):
            self.settle(self.coarse)
            count = self.refine(self.coarse)
            if count == <int>self.coarse.masses.size():
                break
            self.contract(self.coarse, count, self.spare)
            self.coarse.starts.swap(self.spare.starts)
            self.coarse.arcs.swap(self.spare.arcs)
            self.coarse.masses.swap(self.spare.masses)
            self.coarse.labels.swap(self.spare.labels)
            for unit in range(self.coarse_unit.size()):
                self.coarse_unit[unit] = self.part_of[self.coarse_unit[unit]]
        for unit in range(self.coarse_unit.size()):
            self.base.labels[unit] = self.coarse.labels[self.coarse_unit[unit]]
        return 0

    cdef double gain_over_whole(self) except? -1 nogil:
        """By how much the weight between the labels falls short of chance, counted from both ends."""
        cdef double gain = 0, before = 0
        cdef const int* labels = self.base.labels.data()
        cdef size_t unit
        cdef int64_t at
        self.add_up(self.base)
        for unit in range(self.base.masses.size()):
            gain += 2 * self.chance * before * self.totals[unit].volume
            before += self.totals[unit].volume
            for at in range(self.base.starts[unit], self.base.starts[unit + 1]):
                gain -= self.base.arcs[at].weight * (labels[self.base.arcs[at].to] != labels[unit])
        return gain

    cdef int add_up(self, Layer layer) except -1 nogil:
        cdef size_t unit
        self.totals.assign(layer.masses.size(), Mass(0, 0))
        for unit in range(layer.masses.size()):
            add_mass(&self.totals[layer.labels[unit]], layer.masses[unit], 1)
        return 0

    cdef int settle(self, Layer layer) except -1 nogil:
        cdef int count = layer.masses.size(), unit, label, best
        cdef int64_t at, budget = MAX_SWEEPS * (layer.starts[count] + count)
        cdef int* labels = layer.labels.data()
        cdef const Arc* arcs = layer.arcs.data()
        cdef double to_beat
        cdef Mass own
        self.add_up(layer)
        self.unused.clear()
        for unit in range(count):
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
            own, label = layer.masses[unit], labels[unit]
            best, to_beat = label, rounding_margin(own.volume)
            add_mass(&self.totals[label], own, -1)
            for at in range(layer.starts[unit], layer.starts[unit + 1]):
                tally_add(self.tally, labels[arcs[at].to], arcs[at].weight)
            if self.totals[label].size:
                to_beat += self.tally.sums[label] + self.inertia * own.volume
                to_beat -= self.chance * own.volume * self.totals[label].volume
                if to_beat < 0:
                    best, to_beat = self.unused.back(), 0
            best = strongest_pull(self, own, best, to_beat)
            if best != label:
                if self.totals[best].size == 0:
                    self.totals[best].volume = 0
                    self.unused.pop_back()
                if self.totals[label].size == 0:
                    self.unused.push_back(label)
                labels[unit] = best
                for at in range(layer.starts[unit], layer.starts[unit + 1]):
                    if labels[arcs[at].to] != best:
                        enqueue(self.unsettled, arcs[at].to)
            add_mass(&self.totals[best], own, 1)

    cdef int refine(self, Layer layer) except -1 nogil:
        """Each unit that is still alone joins the part of its label that pulls it most. Returns the number of parts."""
        cdef int count = layer.masses.size(), unit, best, parts = 0
        cdef const int* labels = layer.labels.data()
        cdef const Arc* arcs = layer.arcs.data()
        cdef int64_t at
        self.totals = layer.masses
        self.part_of.resize(count)
        cdef int* part_of = self.part_of.data()
        for unit in range(count):
            part_of[unit] = unit
        for unit in range(count):
            if self.totals[unit].size == layer.masses[unit].size:
                for at in range(layer.starts[unit], layer.starts[unit + 1]):
                    if labels[arcs[at].to] == labels[unit]:
                        tally_add(self.tally, part_of[arcs[at].to], arcs[at].weight)
                best = part_of[unit] = strongest_pull(self, layer.masses[unit], unit, 0)
                if best != unit:
                    add_mass(&self.totals[best], layer.masses[unit], 1)
        self.renamed.assign(count, -1)
        for unit in range(count):
            if self.renamed[part_of[unit]] < 0:
                self.renamed[part_of[unit]] = parts
                parts += 1
            part_of[unit] = self.renamed[part_of[unit]]
        return parts

    cdef int contract(self, Layer layer, int count, Layer into) except -1 nogil:
        """Each of the `count` parts becomes one unit."""
        cdef int unit, part, index, label, labels = 0
        cdef const int* part_of = self.part_of.data()
        cdef const Arc* arcs = layer.arcs.data()
        cdef int64_t at
        empty_layer(into)
        into.masses.assign(count, Mass(0, 0))
        self.renamed.assign(layer.masses.size(), -1)
        self.first_in_part.assign(count, -1)
        self.next_in_part.resize(layer.masses.size())
        for unit in range(<int>layer.masses.size()):
            self.next_in_part[unit], self.first_in_part[part_of[unit]] = self.first_in_part[part_of[unit]], unit
        for part in range(count):
            unit = self.first_in_part[part]
            label = layer.labels[unit]
            if self.renamed[label] < 0:
                self.renamed[label] = labels
                labels += 1
            into.labels.push_back(self.renamed[label])
            while unit >= 0:
                add_mass(&into.masses[part], layer.masses[unit], 1)
                for at in range(layer.starts[unit], layer.starts[unit + 1]):
                    tally_add(self.tally, part_of[arcs[at].to], arcs[at].weight)
                unit = self.next_in_part[unit]
            for index in range(self.tally.count):
                if self.tally.keys[index] != part:
                    into.arcs.push_back(Arc(self.tally.keys[index], self.tally.sums[self.tally.keys[index]]))
            into.starts.push_back(into.arcs.size())
            tally_clear(self.tally)
        return 0
