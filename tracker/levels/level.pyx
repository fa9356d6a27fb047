"""What circles and regions share: how a unit changes its group, and which group keeps an id."""

from libcpp.algorithm cimport sort
from libcpp.pair cimport pair

from tracker.amsc.containers cimport tally_add, tally_clear
from tracker.amsc.objective cimport rounding_margin
from tracker.constants cimport INERTIA

from .partition cimport Unit, is_alone


cdef bint comes_first(const Overlap& one, const Overlap& other) noexcept nogil:
    if one.size != other.size:
        return one.size > other.size
    if one.id != other.id:  # the older, where 0 is the newest
        return <size_t>(one.id - 1) < <size_t>(other.id - 1)
    return one.label < other.label if one.label != other.label else one.group < other.group


cdef class Level:
    def __init__(self, Homes homes, Optimiser optimiser, bint of_communities):
        self.graph = homes.graph
        self.homes = homes
        self.partition = Partition()
        self.forest = Forest(homes, self.partition, of_communities)
        self.optimiser = optimiser
        self.tally = Tally()

    cdef int settle_by_tally(self, int unit, double chance, int max_size, bint may_found) except -1 nogil:
        """The tally has the unit's weight to each group. It goes to the one that pulls most and has room."""
        cdef Unit own = self.partition.units[unit]
        cdef int origin = self.partition.group_of[unit], best = origin, index, group
        cdef double to_beat = 0, pull
        if not is_alone(self.partition, unit) and self.partition.groups[origin].hub < 0:
            to_beat = INERTIA * own.volume + self.tally.sums[origin]
            to_beat -= chance * own.volume * (self.partition.groups[origin].volume - own.volume)
            if to_beat < 0 and may_found:
                best, to_beat = NEW_GROUP, 0
        for index in range(self.tally.count):
            group = self.tally.keys[index]
            if group != origin and self.tally.sums[group] > to_beat:
                pull = self.tally.sums[group] - chance * own.volume * self.partition.groups[group].volume
                if pull > to_beat and self.partition.groups[group].size <= max_size - own.size:
                    best, to_beat = group, pull + rounding_margin(own.volume)
        tally_clear(self.tally)
        return 0 if best == origin else self.move(unit, self.partition.found() if best == NEW_GROUP else best)

    cdef int move(self, int unit, int group) except -1 nogil:
        """A unit that is most of its old group and of its new one takes the id along."""
        cdef int size = self.partition.units[unit].size, origin = self.partition.group_of[unit]
        if self.partition.groups[group].hub >= 0:  # a lone leftover is one no more
            self.forest.set_hub(self.partition.groups[group].first, -1)
        if 2 * size > self.partition.groups[origin].size and size > self.partition.groups[group].size:
            self.partition.pass_id(origin, group)
        return self.forest.transfer(unit, group)

    cdef int follow_labels(self, const vector[int]& units) except -1 nogil:
        """Groups the units by the optimiser's labels. Labels take over the groups that they share most with."""
        cdef const int* labels = self.optimiser.base.labels.data()
        cdef size_t place
        cdef int label
        cdef bint is_free
        cdef Overlap overlap
        cdef vector[Overlap] overlaps
        cdef vector[int] heirs  # for each label, its group
        self.measure_overlaps(units, overlaps)
        heirs.assign(self.optimiser.base.labels.size(), NEW_GROUP)
        self.tally.reserve(self.partition.groups.size())
        for overlap in overlaps:
            is_free = not self.tally.sums[overlap.group] and self.partition.groups[overlap.group].hub < 0
            if heirs[overlap.label] == NEW_GROUP and is_free:
                heirs[overlap.label] = overlap.group
                tally_add(self.tally, overlap.group, 1)
        tally_clear(self.tally)
        for place in range(units.size()):
            label = labels[place]
            if heirs[label] == NEW_GROUP:
                heirs[label] = self.partition.found()
            if heirs[label] != self.partition.group_of[units[place]]:
                self.forest.transfer(units[place], heirs[label])
        return 0

    cdef int measure_overlaps(self, const vector[int]& units, vector[Overlap]& overlaps) except -1 nogil:
        """Largest first."""
        cdef size_t place
        cdef int group, label
        cdef pair[int64_t, int] entry
        cdef vector[pair[int64_t, int]] keyed_sizes
        keyed_sizes.reserve(units.size())
        for place in range(units.size()):
            entry.first = <int64_t>self.optimiser.base.labels[place] << 32 | self.partition.group_of[units[place]]
            entry.second = self.partition.units[units[place]].size
            keyed_sizes.push_back(entry)
        sort(keyed_sizes.begin(), keyed_sizes.end())
        for entry in keyed_sizes:
            label, group = entry.first >> 32, entry.first & 0x7FFFFFFF
            if overlaps.empty() or overlaps.back().label != label or overlaps.back().group != group:
                overlaps.push_back(Overlap(0, label, group, self.partition.groups[group].id))
            overlaps.back().size += entry.second
        sort(overlaps.begin(), overlaps.end(), comes_first)
        return 0
