cimport cython
from libc.stdint cimport int64_t
from libcpp.vector cimport vector

from tracker.amsc.containers cimport FreeSlots


cdef struct Unit:
    double volume  # as it was last counted
    int size  # in nodes
    int previous  # its neighbours in the group's chain, whose order is not saved
    int next


cdef struct Group:
    int64_t id  # 0 in a free slot, and until the end of the event that founded it
    double volume
    int size
    int first  # -1 in a free slot
    int hub  # in a circle of leftovers, the node that they all hang from; else -1


@cython.final
cdef class Partition:
    cdef vector[int] group_of  # -1 for a unit that is not there
    cdef vector[Unit] units
    cdef vector[Group] groups
    cdef FreeSlots free_groups
    cdef vector[int] unnamed
    cdef vector[int] entered, renamed  # the units and the groups of this event, which the profiles take
    cdef int64_t last_id
    cdef int count

    cdef int reserve(self, size_t unit_count) except -1 nogil
    cdef int found(self) except -1 nogil
    cdef int enter(self, int unit, int group) except -1 nogil
    cdef int leave(self, int unit) except -1 nogil
    cdef int pass_id(self, int giver, int taker) except -1 nogil
    cdef void name_new_groups(self) noexcept nogil
    cdef int list_units(self, int group, vector[int]& units) except -1 nogil
    cdef void multiply_weights(self, double factor) noexcept nogil


cdef inline void resize(Partition partition, int unit, int gained) noexcept nogil:
    partition.units[unit].size += gained
    partition.groups[partition.group_of[unit]].size += gained


cdef inline void reweigh(Partition partition, int unit, double volume) noexcept nogil:
    """A group's volume may drift with this, until it is next added up afresh."""
    cdef Group* group = &partition.groups[partition.group_of[unit]]
    group.volume = max(group.volume - partition.units[unit].volume, 0.0) + volume
    partition.units[unit].volume = volume


cdef inline void count_afresh(Partition partition, int unit, double volume) noexcept nogil:
    """For each unit of a group whose volume has been set to 0."""
    partition.units[unit].volume = volume
    partition.groups[partition.group_of[unit]].volume += volume


cdef inline bint is_alone(Partition partition, int unit) noexcept nogil:
    return partition.units[unit].previous < 0 and partition.units[unit].next < 0


cdef inline int hub_of(Partition partition, int unit) noexcept nogil:
    return partition.groups[partition.group_of[unit]].hub


cdef inline int64_t id_of(Partition partition, int unit) noexcept nogil:
    return partition.groups[partition.group_of[unit]].id
