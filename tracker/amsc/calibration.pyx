"""Event calibration: new basic communities are offered to the homes, and disturbed nodes settle."""

cimport cython

from tracker.constants cimport BOUNDARY_SHARE, GUEST_SHARE, MAX_OFFERED_LINKS, SETTLE_SHARE, SMALL_HOME_LINKS

from .containers cimport dequeue, tally_add, tally_clear
from .graph cimport Link, Row, find_edge, prefetch_row, strength
from .homes cimport Pending, volume
from .objective cimport pull, rounding_margin
from .stable_links cimport Common, Pair, is_core, points_to

cdef enum:
    NEW_COMMUNITY = -1


@cython.final
cdef class Calibration:
    def __cinit__(self, StableLinks stable, Homes homes, Boundary boundary):
        self.graph = homes.graph
        self.stable = stable
        self.homes = homes
        self.boundary = boundary
        self.tally = Tally()
        self.links_into_home = Tally()

    cdef int offer_fresh_links(self) except -1 nogil:
        cdef Pair pair
        cdef Common common
        cdef int64_t links
        cdef int edge
        cdef bint scattered
        for pair in self.stable.fresh:
            links = self.graph.rows[pair.first].degree + self.graph.rows[pair.second].degree
            edge = find_edge(self.graph, pair.first, pair.second) if links <= MAX_OFFERED_LINKS else -1
            if edge < 0 or not is_stable(self.stable, pair, edge):
                continue
            self.offered.clear()
            self.offered.push_back(pair.first)
            self.offered.push_back(pair.second)
            scattered = self.homes.home[pair.first] != self.homes.home[pair.second]
            self.stable.common.clear()
            if self.stable.edges[edge].triangles != 0:
                self.stable.find_common(pair.first, pair.second)
            for common in self.stable.common:
                self.offered.push_back(common.node)
                links += self.graph.rows[common.node].degree
                scattered |= self.homes.home[common.node] != self.homes.home[pair.first]
            if scattered and links <= MAX_OFFERED_LINKS:
                self.accepted += self.offer(self.commonest_home())
        self.stable.fresh.clear()
        return 0

    cdef int offer_boundary_groups(self) except -1 nogil:
        cdef size_t index, count
        self.boundary.regroup()
        count = self.boundary.grouped.size()
        self.offered.clear()
        for index in range(count):
            self.offered.push_back(self.boundary.grouped[index].second)
            if index + 1 == count or self.boundary.grouped[index + 1].first != self.boundary.grouped[index].first:
                if self.offered.size() > 2:
                    self.offer(NEW_COMMUNITY)
                self.offered.clear()
        return 0

    cdef bint offer(self, int target) except -1 nogil:
        """The offered nodes join `target` if homologous with it, or else found a community; but only for a gain."""
        cdef int node
        self.is_offered.resize(self.graph.nodes.size())
        self.tally.reserve(self.homes.communities.size())
        for node in self.offered:
            self.is_offered[node] = True
        if target != NEW_COMMUNITY and not self.is_homologous(target):
            target = NEW_COMMUNITY
        cdef bint accepted = self.raises_modularity(target)
        for node in self.offered:
            self.is_offered[node] = False
        if accepted:
            if target == NEW_COMMUNITY:
                target = self.homes.found()
            for node in self.offered:
                if self.homes.home[node] != target:
                    self.homes.move(node, target)
        return accepted

    cdef int commonest_home(self) except -2 nogil:
        cdef int node, index, home, best = self.homes.home[self.offered[0]]
        self.tally.reserve(self.homes.communities.size())
        for node in self.offered:
            tally_add(self.tally, self.homes.home[node], 1)
        for index in range(self.tally.count):
            home = self.tally.keys[index]
            if self.tally.sums[home] > self.tally.sums[best] or (
                self.tally.sums[home] == self.tally.sums[best]
                and self.homes.members[home].size > self.homes.members[best].size
            ):
                best = home
        tally_clear(self.tally)
        return best

    cdef bint is_homologous(self, int community) noexcept nogil:
        """On one side or the other, at most one node outside the overlap fails to point into it."""
        cdef int node, misses = 0
        for node in self.offered:
            if misses < 2 and self.homes.home[node] != community:
                misses += not self.points_into_overlap(node, community)
        if misses < 2:
            return True
        if self.homes.members[community].links > MAX_OFFERED_LINKS:
            return False
        misses = 0
        for node in self.homes.nodes[community]:
            if misses < 2 and not self.is_offered[node]:
                misses += not self.points_into_overlap(node, community)
        return misses < 2

    cdef bint points_into_overlap(self, int node, int community) noexcept nogil:
        cdef Row row = self.graph.rows[node]
        cdef const Link* link
        cdef int index
        for index in range(row.degree):
            link = &row.links[index]
            if points_to(self.stable, node, link):
                if self.is_offered[link.node] and self.homes.home[link.node] == community:
                    return True
        return False

    cdef bint raises_modularity(self, int community) noexcept nogil:
        """Whether it pays to bring all the offered nodes into `community`."""
        cdef double gain = 0, moving = 0, total = self.homes.chance_volume, leaving
        cdef const int* homes = self.homes.home.data()
        cdef const Link* link
        cdef Row row
        cdef int node, index, home, other
        for node in self.offered:
            home = homes[node]
            if home == community:
                continue
            moving += strength(self.graph, node)
            tally_add(self.tally, home, strength(self.graph, node))
            row = self.graph.rows[node]
            for index in range(row.degree):
                link = &row.links[index]
                other = homes[link.node]
                if other == community:
                    gain += link.weight
                elif self.is_offered[link.node]:
                    gain += link.weight / 2 * (other != home)  # seen from both ends
                else:
                    gain -= link.weight * (other == home)
        for index in range(self.tally.count):
            home = self.tally.keys[index]
            leaving = self.tally.sums[home]
            gain += leaving * (volume(self.homes, home) - leaving / 2) / total
        tally_clear(self.tally)
        gain -= moving * (moving / 2 + (volume(self.homes, community) if community >= 0 else 0)) / total
        return gain > rounding_margin(moving) + self.homes.tremor * moving

    cdef int settle_all(self) except -1 nogil:
        cdef int target, node = dequeue(self.homes.unsettled)
        cdef double at_home, own, staying
        self.tally.reserve(self.homes.communities.size())
        self.links_into_home.reserve(self.graph.nodes.size())
        while node >= 0:
            if self.homes.unsettled.head < self.homes.unsettled.items.size():
                prefetch_row(self.graph, self.homes.unsettled.items[self.homes.unsettled.head])
            if self.homes.home[node] < 0:  # it has left during a batch
                node = dequeue(self.homes.unsettled)
                continue
            target, own = self.strongest_pull(node, &at_home), strength(self.graph, node)
            if target != self.homes.home[node]:
                self.homes.move(node, target)
            else:  # The less its home pulls it, the less change it takes to turn it.
                staying = pull(at_home, own, volume(self.homes, target) - own, self.homes.chance_volume)
                self.homes.pending[node] = Pending(max(SETTLE_SHARE * own - staying, 0.0), 0)
            if at_home < BOUNDARY_SHARE * own and self.homes.wearing:
                self.boundary.add(node)
            node = dequeue(self.homes.unsettled)
        return 0

    cdef int strongest_pull(self, int node, double* at_home) noexcept nogil:
        """The community that pulls the node most. On a tie it stays. `at_home` gets its weight to its present home."""
        cdef Row row = self.graph.rows[node]
        cdef const int* homes = self.homes.home.data()
        cdef int index, other, home = homes[node], best = home
        cdef double own = strength(self.graph, node), total = self.homes.chance_volume, inside = 0, rival
        for index in range(row.degree):
            inside += row.links[index].weight * (homes[row.links[index].node] == home)
        at_home[0] = inside
        cdef double staying = pull(inside, own, volume(self.homes, home) - own, total)
        cdef double to_beat = staying + rounding_margin(own) + self.homes.tremor * own
        if own - inside <= to_beat:  # not even all its other links together could win
            return home
        for index in range(row.degree):
            tally_add(self.tally, homes[row.links[index].node], row.links[index].weight)
        for index in range(self.tally.count):
            other = self.tally.keys[index]
            if other != home and self.tally.sums[other] > to_beat:
                rival = pull(self.tally.sums[other], own, volume(self.homes, other), total)
                if rival > to_beat:
                    best, to_beat = other, rival + rounding_margin(own)  # so that rounding breaks no tie
        cdef double elsewhere = own - inside - self.tally.sums[best] + rounding_margin(own)
        tally_clear(self.tally)
        if best != home and self.homes.members[home].size > 1 and self.homes.members[home].links <= SMALL_HOME_LINKS:
            if to_beat < staying + elsewhere and to_beat < staying + self.weight_to_guests(node, best):
                return home
        return best

    cdef double weight_to_guests(self, int node, int target) noexcept nogil:
        """To the neighbours who are well linked to the node's home, and at home neither there nor in `target`."""
        cdef int home = self.homes.home[node], member, index, other
        cdef double weight = 0
        cdef Row row
        for member in self.homes.nodes[home]:
            prefetch_row(self.graph, member)
        for member in self.homes.nodes[home]:
            row = self.graph.rows[member]
            for index in range(row.degree):
                tally_add(self.links_into_home, row.links[index].node, 1)
        row = self.graph.rows[node]
        for index in range(row.degree):
            other = row.links[index].node
            if self.homes.home[other] != home and self.homes.home[other] != target:
                if self.links_into_home.sums[other] >= max(2.0, GUEST_SHARE * self.graph.rows[other].degree):
                    weight += row.links[index].weight
        tally_clear(self.links_into_home)
        return weight


cdef inline bint is_stable(StableLinks stable, Pair pair, int edge) noexcept nogil:
    """A link can turn stable and back within one event."""
    if stable.nodes[pair.first].quasi_stable == pair.second or stable.nodes[pair.second].quasi_stable == pair.first:
        return True
    cdef int node = stable.graph.edges[edge].first
    return is_core(stable, node, &stable.graph.rows[node].links[stable.graph.edges[edge].at_first])
