"""Which group each unit is in. Circles are groups whose units are nodes, and a region's units are communities."""

cimport cython
from libcpp.algorithm cimport sort

from tracker.amsc.containers cimport dump, load

import numpy as np

UNIT = np.dtype([("volume", "<f8"), ("size", "<i4"), ("group", "<i4")])
GROUP = np.dtype([("id", "<i8"), ("volume", "<f8")])


cdef struct SavedUnit:
    double volume
    int size
    int group


cdef struct SavedGroup:
    int64_t id
    double volume


@cython.final
cdef class Partition:
    def __cinit__(self):
        self.free_groups = FreeSlots()

    cdef int reserve(self, size_t unit_count) except -1 nogil:
        if unit_count > self.units.size():
            self.units.resize(unit_count)
            self.group_of.resize(unit_count, -1)
        return 0

    cdef int found(self) except -1 nogil:
        """A new, empty group. A unit must enter it at once."""
        cdef int group = self.free_groups.take(self.groups.size())
        if group == <int>self.groups.size():
            self.groups.push_back(Group(0, 0, 0, -1, -1))
        self.unnamed.push_back(group)
        self.count += 1
        return group

    cdef int enter(self, int unit, int group) except -1 nogil:
        cdef Group* record = &self.groups[group]
        self.group_of[unit] = group
        self.units[unit].previous, self.units[unit].next = -1, record.first
        if record.first >= 0:
            self.units[record.first].previous = unit
        record.first = unit
        record.size += self.units[unit].size
        record.volume += self.units[unit].volume
        self.entered.push_back(unit)
        return 0

    cdef int leave(self, int unit) except -1 nogil:
        cdef int group = self.group_of[unit]
        cdef Group* record = &self.groups[group]
        cdef Unit own = self.units[unit]
        self.group_of[unit] = -1
        if own.previous >= 0:
            self.units[own.previous].next = own.next
        else:
            record.first = own.next
        if own.next >= 0:
            self.units[own.next].previous = own.previous
        if record.first >= 0:
            record.size -= own.size
            record.volume = max(record.volume - own.volume, 0.0)
            return 0
        record[0] = Group(0, 0, 0, -1, -1)
        self.count -= 1
        return self.free_groups.give_back(group)

    cdef int pass_id(self, int giver, int taker) except -1 nogil:
        """The taker's own id ends, and what is left of the giver goes on as a new group."""
        self.groups[taker].id, self.groups[giver].id = self.groups[giver].id, 0
        self.unnamed.push_back(giver)
        self.unnamed.push_back(taker)
        self.renamed.push_back(giver)
        self.renamed.push_back(taker)
        return 0

    cdef void name_new_groups(self) noexcept nogil:
        """Only groups that outlive their first event use up an id."""
        cdef int group
        for group in self.unnamed:
            if self.groups[group].first >= 0 and self.groups[group].id == 0:
                self.last_id += 1
                self.groups[group].id = self.last_id
        self.unnamed.clear()

    cdef int list_units(self, int group, vector[int]& units) except -1 nogil:
        cdef int unit = self.groups[group].first
        units.clear()
        while unit >= 0:
            units.push_back(unit)
            unit = self.units[unit].next
        sort(units.begin(), units.end())
        return 0

    cdef void multiply_weights(self, double factor) noexcept nogil:
        cdef size_t slot
        for slot in range(self.units.size()):
            self.units[slot].volume *= factor
        for slot in range(self.groups.size()):
            self.groups[slot].volume *= factor

    def state(self, str name):
        cdef vector[SavedUnit] units = vector[SavedUnit](self.units.size())
        cdef vector[SavedGroup] groups = vector[SavedGroup](self.groups.size())
        cdef size_t slot
        for slot in range(units.size()):
            units[slot] = SavedUnit(self.units[slot].volume, self.units[slot].size, self.group_of[slot])
        for slot in range(groups.size()):
            groups[slot] = SavedGroup(self.groups[slot].id, self.groups[slot].volume)
        return {
            f"{name}_units": dump(units.data(), units.size(), UNIT),
            f"{name}_groups": dump(groups.data(), groups.size(), GROUP),
            f"{name}_last_id": np.array([self.last_id], "<i8"),
        }

    def restore(self, state, str name):
        """Fill an empty partition from a state that has passed `check_state`."""
        cdef vector[SavedUnit] units = vector[SavedUnit](len(state[f"{name}_units"]))
        cdef vector[SavedGroup] groups = vector[SavedGroup](len(state[f"{name}_groups"]))
        cdef size_t slot
        load(units.data(), units.size(), UNIT, state[f"{name}_units"])
        load(groups.data(), groups.size(), GROUP, state[f"{name}_groups"])
        self.last_id = state[f"{name}_last_id"].item()
        self.reserve(units.size())
        self.groups.assign(groups.size(), Group(0, 0, 0, -1, -1))
        for slot in range(units.size()):
            if units[slot].group >= 0:
                self.units[slot].volume, self.units[slot].size = units[slot].volume, units[slot].size
                self.enter(slot, units[slot].group)
        for slot in range(groups.size()):
            if self.groups[slot].first >= 0:
                self.groups[slot].id, self.groups[slot].volume = groups[slot].id, groups[slot].volume
                self.count += 1
            else:
                self.free_groups.give_back(slot)
