"""Keeps every community connected.

If a community has fallen apart, each part holds a loose end: a node that has just lost a link to its home.
So a search starts at each loose end. The searches take turns, and join when they meet; one that runs out of
nodes has found a part. The work stops when one is left, so the largest part is never walked whole.
The links by which searches met move forward in long rows, so that a path between hubs is not sought twice.
"""

cimport cython
from libcpp.algorithm cimport sort

from .containers cimport enqueue
from .graph cimport Row

cdef enum:
    # A turn is this short so that a hub's search does not hold up the others.
    LINKS_PER_TURN = 16
    LONG_ROW = 64


cdef inline int leader(Connectivity self, int search) noexcept nogil:
    cdef Search* searches = self.searches.data()
    while searches[search].joined_to != search:
        searches[search].joined_to = searches[searches[search].joined_to].joined_to
        search = searches[search].joined_to
    return search


cdef inline void shorten_search(Graph graph, int edge) noexcept nogil:
    if graph.edges[edge].at_first >= LONG_ROW:
        graph.bring_forward(graph.edges[edge].first, edge)
    if graph.edges[edge].at_second >= LONG_ROW:
        graph.bring_forward(graph.edges[edge].second, edge)


@cython.final
cdef class Connectivity:
    def __cinit__(self, Graph graph, Homes homes):
        self.graph = graph
        self.homes = homes

    cdef int split_disconnected(self) except -1 nogil:
        cdef int node, community, edge
        cdef size_t index = 0
        cdef Visit visit
        self.keyed_ends.clear()
        for node in self.homes.loose_ends:
            if self.homes.home[node] >= 0:
                self.keyed_ends.push_back(<int64_t>self.homes.home[node] << 32 | node)
        self.homes.loose_ends.clear()
        sort(self.keyed_ends.begin(), self.keyed_ends.end())
        self.visit_of.resize(self.graph.nodes.size())
        while index < self.keyed_ends.size():
            community = self.keyed_ends[index] >> 32
            while index < self.keyed_ends.size() and self.keyed_ends[index] >> 32 == community:
                self.start_search(self.keyed_ends[index] & 0x7FFFFFFF)
                index += 1
            if self.run_searches(community):
                self.split_off_finished(community)
            for visit in self.visits:
                self.visit_of[visit.node] = 0
            for edge in self.path:
                shorten_search(self.graph, edge)
            self.path.clear()
            self.visits.clear()
            self.searches.clear()
            self.running.clear()
        return 0

    cdef int start_search(self, int node) except -1 nogil:
        cdef int index = self.searches.size()
        if not self.visit_of[node]:
            self.visits.push_back(Visit(node, index, -1, 0, -1, -1))
            self.searches.push_back(Search(index, index, index, -1))
            self.running.push_back(index)
            self.visit_of[node] = index + 1
        return 0

    cdef int run_searches(self, int community) except -1 nogil:
        """Returns the number of parts that have come off."""
        cdef int search, finished = 0
        cdef size_t index, kept
        self.unfinished = self.searches.size()
        while self.unfinished > 1:
            kept = 0
            for index in range(self.running.size()):
                search = self.running[index]
                if self.unfinished == 1 or self.searches[search].joined_to != search:
                    continue
                self.advance(search, community)
                if self.searches[search].head >= 0:
                    self.running[kept] = search
                    kept += 1
                elif self.unfinished > 1:
                    self.searches[search].community = self.homes.found()
                    self.unfinished -= 1
                    finished += 1
            self.running.resize(kept)
        return finished

    cdef int advance(self, int search, int community) except -1 nogil:
        cdef Search* own = &self.searches[search]
        cdef Search* met
        cdef int current = own.head, index, node, other
        cdef Row row = self.graph.rows[self.visits[current].node]
        cdef int start = self.visits[current].links_read
        cdef int stop = min(start + LINKS_PER_TURN, row.degree)
        for index in range(start, stop):
            node = row.links[index].node
            if self.homes.home[node] != community:
                continue
            if not self.visit_of[node]:
                self.visits[own.tail].next_in_queue = self.visits.size()
                own.tail = self.visits.size()
                self.visits.push_back(Visit(node, search, -1, 0, current, row.links[index].edge))
                self.visit_of[node] = self.visits.size()
                continue
            other = leader(self, self.visits[self.visit_of[node] - 1].search)
            if other != search:
                met = &self.searches[other]
                met.joined_to = search
                self.visits[own.tail].next_in_queue = met.head
                own.tail = met.tail
                self.unfinished -= 1
                self.path.push_back(row.links[index].edge)
                self.note_path(current)
                self.note_path(self.visit_of[node] - 1)
        self.visits[current].links_read = stop
        if stop < row.degree:  # it goes to the back, or nothing beyond a hub would be reached until its row ends
            if own.tail == current:
                return 0
            self.visits[own.tail].next_in_queue, own.tail = current, current
        own.head, self.visits[current].next_in_queue = self.visits[current].next_in_queue, -1
        return 0

    cdef int note_path(self, int visit) except -1 nogil:
        cdef int earlier
        while self.visits[visit].came_from >= 0:
            self.path.push_back(self.visits[visit].came_by)
            earlier, self.visits[visit].came_from = self.visits[visit].came_from, -1
            visit = earlier
        return 0

    cdef int split_off_finished(self, int community) except -1 nogil:
        cdef Visit visit
        cdef Search search
        cdef int part, largest = community
        for visit in self.visits:
            part = self.searches[leader(self, visit.search)].community
            if part >= 0:
                self.homes.rehome(visit.node, part)
                enqueue(self.homes.unsettled, visit.node)
        for search in self.searches:
            if search.community >= 0:
                self.splits += 1
                if self.homes.members[search.community].size > self.homes.members[largest].size:
                    largest = search.community
        if largest != community and self.homes.communities[community].id:  # the largest part keeps the id
            self.homes.pass_id(community, largest)
        return 0
