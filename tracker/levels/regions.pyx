"""The regions: groups of communities that are tied more closely than communities are on average.

That is modularity, at a resolution taken from the data: the weight between communities ÷ what chance would put
there, times a margin. So two communities make no region just because there is nothing else to be tied to. It is at
most 1, so that the regions are never finer than plain modularity would have them.
"""

cimport cython
from libcpp.algorithm cimport sort
from libcpp.pair cimport pair

from tracker.amsc.containers cimport dequeue, enqueue, tally_add, tally_clear
from tracker.amsc.graph cimport Row, prefetch_ahead
from tracker.amsc.homes cimport Homes, volume
from tracker.amsc.objective cimport NO_MAX_SIZE, Mass, Objective
from tracker.amsc.optimiser cimport Cut, Optimiser, arc, empty_layer
from tracker.constants cimport LEAST_RESOLUTION, REGION_MARGIN, REGION_STAYING_SHARE, REGION_WORN_SHARE

from .forest cimport Tether, can_hold, loosen
from .partition cimport Unit, count_afresh, is_alone, resize, reweigh


cdef inline double chance(Regions self) noexcept nogil:
    return self.resolution / self.graph.volume.value


@cython.final
cdef class Regions(Level):
    def __init__(self, Homes homes, Optimiser optimiser):
        Level.__init__(self, homes, optimiser, True)
        self.worn = Worklist()
        self.neighbours = Tally()
        self.resolution = 1

    cdef int node_arrived(self, int community, int former) except -1 nogil:
        """A new community begins in the region that its first node came from. A new node has -1 for `former`."""
        if self.partition.group_of[community] < 0:
            self.partition.units[community] = Unit(volume(self.homes, community), 0, -1, -1)
            self.outside_shares[community] = 0
            self.forest.enter(community, self.partition.group_of[former] if former >= 0 else self.partition.found())
        resize(self.partition, community, 1)
        return 0

    cdef int node_left(self, int node, int community) except -1 nogil:
        if not is_alone(self.partition, community):
            self.forest.loosen_tied_to(node, self.partition.group_of[community])
        resize(self.partition, community, -1)
        if self.partition.units[community].size == 0:
            return self.forest.leave(community)
        return loosen(self.forest, community) if self.forest.tethers[community].own == node else 0

    cdef void edge_added(self, int node, int home, int other, int other_home) noexcept nogil:
        """A new node has -1 for its home."""
        if home != other_home and min(home, other_home) >= 0:
            if can_hold(self.forest, other_home, home):
                self.forest.spares[home] = Tether(node, other, 0)
            elif can_hold(self.forest, home, other_home):
                self.forest.spares[other_home] = Tether(other, node, 0)

    cdef int take_stock(self) except -1 nogil:
        """Adds up the regions afresh, and sets the resolution. It reads no edge."""
        cdef double between = 0, by_chance = 0, before = 0, own
        cdef size_t slot
        cdef int region
        self.wear.resize(self.partition.groups.size())
        for slot in range(self.wear.size()):
            self.partition.groups[slot].volume, self.wear[slot].links = 0, 0
        for slot in range(self.partition.units.size()):
            region = self.partition.group_of[slot]
            if region >= 0:
                own = volume(self.homes, slot)
                count_afresh(self.partition, slot, own)
                self.wear[region].links += self.homes.members[slot].links
                between += self.outside_shares[slot] * own
                by_chance += 2 * own * (before / self.graph.volume.value)
                before += own
        self.resolution = 1
        if between and by_chance:
            self.resolution = min(max(REGION_MARGIN * between / by_chance, LEAST_RESOLUTION), 1.0)
        return 0

    cdef int tally_neighbours(self, int community, const vector[int]& members) except -1 nogil:
        """The weight to each other community."""
        cdef const int* homes = self.homes.home.data()
        cdef size_t member
        cdef int index
        cdef double outside = 0
        cdef Row row
        self.neighbours.reserve(self.homes.communities.size())
        for member in range(members.size()):
            prefetch_ahead(self.graph, &members[member], members.size() - member)
            row = self.graph.rows[members[member]]
            for index in range(row.degree):
                if homes[row.links[index].node] != community:
                    tally_add(self.neighbours, homes[row.links[index].node], row.links[index].weight)
                    outside += row.links[index].weight
        self.outside_shares[community] = outside / volume(self.homes, community)
        reweigh(self.partition, community, volume(self.homes, community))
        return 0

    cdef int settle(self, int community, const vector[int]& members, double changes) except -1 nogil:
        """The community goes to the region that pulls it most, and passes its wear on to that."""
        cdef int index, other
        self.tally_neighbours(community, members)
        self.tally.reserve(self.partition.groups.size())
        for index in range(self.neighbours.count):
            other = self.neighbours.keys[index]
            tally_add(self.tally, self.partition.group_of[other], self.neighbours.sums[other])
        tally_clear(self.neighbours)
        self.settle_by_tally(community, chance(self), NO_MAX_SIZE, True)
        cdef int region = self.partition.group_of[community]
        self.wear.resize(self.partition.groups.size())
        self.worn.reserve(self.partition.groups.size())
        self.wear[region].changes += changes
        self.wear[region].links = max(self.wear[region].links, self.homes.members[community].links)
        if self.wear[region].changes >= REGION_WORN_SHARE * self.wear[region].links:
            enqueue(self.worn, region)
        return 0

    cdef int regroup_worn(self) except -1 nogil:
        cdef int first, region = dequeue(self.worn)
        while region >= 0:
            first, self.wear[region].changes = self.partition.groups[region].first, 0
            if first >= 0 and not is_alone(self.partition, first):
                self.regroup(region)
            region = dequeue(self.worn)
        return self.forest.repair()

    cdef int regroup(self, int region) except -1 nogil:
        """It splits if its communities fall into groups, and each part joins a neighbour that pulls it."""
        self.gather(region)
        self.optimiser.begin(Objective(REGION_STAYING_SHARE * chance(self), 0, 0, 0, NO_MAX_SIZE))
        self.optimiser.separate()
        self.optimiser.improve(True)
        cdef Cut cut
        self.optimiser.measure_cut(&cut)
        cdef bint splits = cut.weight < cut.by_chance
        if splits:
            self.follow_labels(self.communities)
        return self.merge_outward(splits)

    cdef int gather(self, int region) except -1 nogil:
        """The graph of the region's communities for the optimiser, and all their `borders`."""
        cdef int community, index, other
        self.partition.list_units(region, self.communities)
        self.place.resize(self.partition.units.size())
        for index in range(<int>self.communities.size()):
            self.place[self.communities[index]] = index
        empty_layer(self.optimiser.base)
        self.borders.clear()
        self.wear[region].links = 0
        for community in self.communities:
            self.homes.list_members(community, self.nodes)
            self.tally_neighbours(community, self.nodes)
            for index in range(self.neighbours.count):
                other = self.neighbours.keys[index]
                if self.partition.group_of[other] == region:
                    self.optimiser.base.arcs.push_back(arc(self.place[other], self.neighbours.sums[other]))
                else:
                    self.borders.push_back(Border(community, other, self.neighbours.sums[other]))
            tally_clear(self.neighbours)
            self.optimiser.base.starts.push_back(self.optimiser.base.arcs.size())
            self.optimiser.base.masses.push_back(Mass(volume(self.homes, community), 0, 0, 1))
            self.wear[region].links += self.homes.members[community].links
        return 0

    cdef int merge_outward(self, bint has_split) except -1 nogil:
        """Each part of the region that was gathered joins the other region that pulls it most, if one does."""
        cdef vector[pair[int, int]] by_part
        cdef size_t index
        cdef int part, other, best, key
        cdef double pull, to_beat
        cdef Border border
        for index in range(self.borders.size()):
            by_part.push_back(pair[int, int](self.partition.group_of[self.borders[index].community], index))
        if has_split:
            sort(by_part.begin(), by_part.end())
        self.tally.reserve(self.partition.groups.size())
        for index in range(by_part.size()):
            border = self.borders[by_part[index].second]
            tally_add(self.tally, self.partition.group_of[border.other], border.weight)
            if index + 1 < by_part.size() and by_part[index + 1].first == by_part[index].first:
                continue
            part, best, to_beat = self.partition.group_of[border.community], -1, 0
            for key in range(self.tally.count):
                other = self.tally.keys[key]
                pull = self.tally.sums[other]
                pull -= chance(self) * self.partition.groups[part].volume * self.partition.groups[other].volume
                if other != part and pull > to_beat:
                    best, to_beat = other, pull
            tally_clear(self.tally)
            if best >= 0:
                self.merge(part, best)
        return 0

    cdef int merge(self, int one, int other) except -1 nogil:
        """The larger keeps its id."""
        cdef int community
        if self.partition.groups[one].size > self.partition.groups[other].size:
            one, other = other, one
        self.partition.list_units(one, self.nodes)
        for community in self.nodes:
            self.forest.leave(community)
            self.forest.enter(community, other)
        return 0
