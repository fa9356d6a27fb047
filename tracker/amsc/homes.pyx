"""Every node's home community, and the bookkeeping that says which nodes and communities need a new look."""

cimport cython
from libc.math cimport fabs
from libc.string cimport memset
from libcpp.algorithm cimport sort

from tracker.constants cimport FREE_LINKS, LINKS_PER_CHANGE, RELEASE_SHARE, SETTLE_SHARE

from .containers cimport dump, enqueue, load, release_spare_room
from .graph cimport Link, Row, strength
from .sums cimport add_sum, clear, is_blurred, multiply, replace

import numpy as np

COMMUNITY = np.dtype(
    [
        ("volume", "<f8"), ("volume_error", "<f8"), ("volume_slack", "<f8"), ("wear", "<f8"), ("worn_links", "<i8"),
        ("id", "<i8"), ("peak_links", "<i8"), ("stirs", "<i8"), ("roster", "<i4"), ("suspected", "<i4"),
    ]
)
PENDING = np.dtype([("change", "<f8"), ("links", "<i8")])
HOME = np.dtype("<i4")

cdef enum:
    # Reading the homes of this many nodes costs about as much as one member in a sort.
    SCANNED_PER_SORTED = 64


cdef inline bint is_paid_for(int64_t links, int64_t changed_links) noexcept nogil:
    return FREE_LINKS + LINKS_PER_CHANGE * changed_links >= links


cdef inline int disturb(Homes homes, int node, double weight) except -1 nogil:
    cdef Pending* pending = &homes.pending[node]
    pending.change += weight
    pending.links += 1
    if pending.change >= SETTLE_SHARE * strength(homes.graph, node):
        if is_paid_for(homes.graph.rows[node].degree, pending.links):
            enqueue(homes.unsettled, node)
    return 0


@cython.final
cdef class Homes:
    def __cinit__(self, Graph graph):
        self.graph = graph
        self.free_communities = FreeSlots()
        self.unsettled = Worklist()
        self.worn = Worklist()
        self.unreviewed = Worklist()
        self.wearing = True

    cdef int found(self) except -1 nogil:
        """A new, empty community. A node must enter it at once."""
        cdef int community = self.free_communities.take(self.communities.size())
        if community == <int>self.communities.size():
            self.communities.resize(community + 1)
            self.members.resize(community + 1)
            self.nodes.resize(community + 1)
            self.worn.reserve(community + 1)
            self.unreviewed.reserve(community + 1)
        self.unnamed.push_back(community)
        self.count += 1
        return community

    cdef int node_added(self, int node) except -1 nogil:
        self.make_room(node)
        return self.enter(node, self.found())

    cdef int make_room(self, int node) except -1 nogil:
        """For a new node, which must then enter a community."""
        if node == <int>self.home.size():
            self.home.resize(node + 1)
            self.place.resize(node + 1)
            self.pending.resize(node + 1)
            self.unsettled.reserve(node + 1)
            self.id_before.resize(node + 1, UNTOUCHED)
        touch(self, node, 0)
        self.id_before[node] = 0  # its slot may have been another node's during this event
        self.pending[node] = Pending(0, 0)
        return 0

    cdef int mark_touched(self, int node) except -1 nogil:
        """So that those who follow the homes look at it."""
        return touch(self, node, self.communities[self.home[node]].id)

    cdef int edge_changed(self, int first, int second, double old, double new) except -1 nogil:
        """The link between two nodes went from weight `old` to `new`, where 0 is no link."""
        # Both volumes first: one that is added up afresh has the change at both ends in it.
        replace(&self.communities[self.home[first]].volume, old, new)
        replace(&self.communities[self.home[second]].volume, old, new)
        self.mend_volume(self.home[first])
        self.mend_volume(self.home[second])
        self.link_changed(first, old, new)
        return self.link_changed(second, old, new)

    cdef int link_changed(self, int node, double old, double new) except -1 nogil:
        cdef int community = self.home[node]
        cdef int gained = (new > 0) - (old > 0)
        self.members[community].links += gained
        self.squared_degrees += gained * (2 * <int64_t>self.graph.rows[node].degree - gained)
        if self.members[community].links > self.communities[community].peak_links:
            self.communities[community].peak_links = self.members[community].links
            if self.communities[community].has_candidate and self.communities[community].roster == NO_ROSTER:
                note_member_changes(self, community, 1)
        self.add_wear(community, fabs(new - old), 1)
        if self.graph.rows[node].degree == 0:
            return self.leave(node)
        return disturb(self, node, fabs(new - old))

    cdef int enter(self, int node, int community) except -1 nogil:
        add_sum(&self.communities[community].volume, self.graph.nodes[node].strength, 1)
        add_member(self, node, community)
        return note_member_changes(self, community, 1)

    cdef int leave(self, int node) except -1 nogil:
        cdef int community = self.home[node]
        cdef MemberList* members = &self.members[community]
        cdef vector[int]* nodes = &self.nodes[community]
        touch(self, node, self.communities[community].id)
        self.home[node] = -1
        members.size -= 1
        members.links -= self.graph.rows[node].degree
        if members.size == 0:
            return dissolve(self, community)
        add_sum(&self.communities[community].volume, self.graph.nodes[node].strength, -1)
        nodes[0][self.place[node]], self.place[nodes.back()] = nodes.back(), self.place[node]
        nodes.pop_back()
        release_spare_room(nodes)
        self.mend_volume(community)
        return note_member_changes(self, community, 1)

    cdef inline int mend_volume(self, int community) except -1 nogil:
        return self.add_up_volume(community) if is_blurred(&self.communities[community].volume) else 0

    cdef int list_members(self, int community, vector[int]& nodes) except -1 nogil:
        """In the order of their slots."""
        cdef int node, count = 0, size = self.members[community].size
        if SCANNED_PER_SORTED * <size_t>size < self.home.size():
            nodes.assign(self.nodes[community].begin(), self.nodes[community].end())
            sort(nodes.begin(), nodes.end())
            return 0
        nodes.resize(size + 1)
        for node in range(<int>self.home.size()):
            nodes[count] = node
            count += self.home[node] == community
        nodes.pop_back()
        return 0

    cdef int add_up_volume(self, int community) except -1 nogil:
        cdef vector[int] nodes
        cdef int node
        self.list_members(community, nodes)
        clear(&self.communities[community].volume)
        for node in nodes:
            add_sum(&self.communities[community].volume, self.graph.nodes[node].strength, 1)
        return 0

    cdef int rehome(self, int node, int community) except -1 nogil:
        """Change a node's home and nothing else: for moving a connected group as one."""
        self.leave(node)
        return self.enter(node, community)

    cdef int move(self, int node, int community) except -1 nogil:
        cdef int origin = self.home[node], index, other
        cdef Row row = self.graph.rows[node]
        cdef const Link* link
        self.rehome(node, community)
        self.pending[node] = Pending(0, 0)
        for index in range(row.degree):
            link = &row.links[index]
            other = self.home[link.node]
            if other != community:
                disturb(self, link.node, 2 * link.weight)
                if other == origin:
                    self.loose_ends.push_back(link.node)
        if self.members[origin].size:
            self.add_wear(origin, strength(self.graph, node), row.degree)
        return self.add_wear(community, strength(self.graph, node), row.degree)

    cdef int merge(self, int one, int other) except -1 nogil:
        """Join two communities and return the one that remains: the larger, or of equals the older."""
        cdef int kept = one, absorbed = other
        if self.members[other].size > self.members[one].size or (
            self.members[other].size == self.members[one].size and is_older(self, other, one)
        ):
            kept, absorbed = other, one
        cdef Community gone = self.communities[absorbed]
        cdef int node
        # The volume moves as a whole: the order of the members is not saved, and must not affect a sum.
        add_sum(&self.communities[kept].volume, gone.volume, 1)
        self.communities[kept].wear += gone.wear
        self.communities[kept].worn_links += gone.worn_links
        for node in self.nodes[absorbed]:
            touch(self, node, gone.id)
            add_member(self, node, kept)
        note_member_changes(self, kept, self.members[absorbed].size)
        dissolve(self, absorbed)
        return kept

    cdef int add_wear(self, int community, double weight, int64_t links) except -1 nogil:
        if self.wearing:
            self.communities[community].wear += weight
            self.communities[community].worn_links += links
            if self.is_worn(community):
                enqueue(self.worn, community)
        return 0

    cdef int ask_for_review(self, int community, int64_t member_changes) except -1 nogil:
        return note_member_changes(self, community, member_changes)

    cdef bint is_worn(self, int community) noexcept nogil:
        cdef const Community* record = &self.communities[community]
        return (
            record.wear >= RELEASE_SHARE * record.volume.value
            and self.members[community].size > 0
            and is_paid_for(self.members[community].links, record.worn_links)
        )

    cdef void multiply_weights(self, double factor) noexcept nogil:
        cdef size_t slot
        for slot in range(self.pending.size()):
            self.pending[slot].change *= factor
        for slot in range(self.communities.size()):
            multiply(&self.communities[slot].volume, factor)
            self.communities[slot].wear *= factor

    cdef void name_new_communities(self) noexcept nogil:
        """Only communities that outlive their first event use up an id."""
        cdef int community
        for community in self.unnamed:
            if self.members[community].size and self.communities[community].id == 0:
                self.last_id += 1
                self.communities[community].id = self.last_id
        self.unnamed.clear()

    cdef int hold_roster(self, int community, int roster) except -1 nogil:
        if roster >= <int>self.holder.size():
            self.holder.resize(roster + 1)
        self.holder[roster] = community
        self.communities[community].roster = roster
        return 0

    cdef int give_id(self, int community, int64_t id, Ending ending) except -1 nogil:
        """The community goes on under another's id and roster."""
        cdef int node
        for node in self.nodes[community]:
            touch(self, node, self.communities[community].id)
        self.communities[community].id = id
        self.communities[community].peak_links = ending.peak_links
        self.communities[community].has_candidate = False
        self.hold_roster(community, ending.roster)
        return note_member_changes(self, community, self.members[community].size)

    cdef int retire_id(self, int community) except -1 nogil:
        """The members go on as a new community."""
        self.last_id += 1
        return self.give_id(community, self.last_id, Ending(NO_ROSTER, 0))

    cdef int pass_id(self, int giver, int taker) except -1 nogil:
        cdef Community record = self.communities[giver]
        self.retire_id(giver)
        return self.give_id(taker, record.id, Ending(record.roster, record.peak_links))

    def state(self):
        return {
            "homes": dump(self.home.data(), self.home.size(), HOME),
            "pending": dump(self.pending.data(), self.pending.size(), PENDING),
            "communities": dump(self.communities.data(), self.communities.size(), COMMUNITY),
            "last_id": np.array([self.last_id], "<i8"),
            "moves": np.array([self.moves], "<i8"),
        }

    def restore(self, state):
        cdef int node, community, node_slots = self.graph.nodes.size()
        self.last_id = state["last_id"].item()
        self.moves = state["moves"].item()
        self.home.resize(node_slots)
        self.place.resize(node_slots)
        self.pending.resize(node_slots)
        self.unsettled.reserve(node_slots)
        self.id_before.resize(node_slots, UNTOUCHED)
        self.communities.resize(len(state["communities"]))
        self.members.resize(self.communities.size())
        self.nodes.resize(self.communities.size())
        self.worn.reserve(self.communities.size())
        self.unreviewed.reserve(self.communities.size())
        load(self.home.data(), node_slots, HOME, state["homes"])
        load(self.pending.data(), node_slots, PENDING, state["pending"])
        load(self.communities.data(), self.communities.size(), COMMUNITY, state["communities"])
        for node in range(node_slots):
            if self.home[node] >= 0:
                add_member(self, node, self.home[node])
                self.squared_degrees += <int64_t>self.graph.rows[node].degree * self.graph.rows[node].degree
        for community in range(<int>self.communities.size()):
            if self.members[community].size:
                self.count += 1
                self.mend_volume(community)
                self.hold_roster(community, self.communities[community].roster)
            else:
                self.free_communities.give_back(community)


cdef inline int touch(Homes homes, int node, int64_t id) except -1 nogil:
    if homes.id_before[node] == UNTOUCHED:
        homes.id_before[node] = id
        homes.touched.push_back(node)
    return 0


cdef inline int add_member(Homes homes, int node, int community) except -1 nogil:
    cdef MemberList* members = &homes.members[community]
    homes.home[node] = community
    homes.place[node] = members.size
    homes.nodes[community].push_back(node)
    members.size += 1
    members.links += homes.graph.rows[node].degree
    return 0


cdef inline int note_member_changes(Homes homes, int community, int64_t members) except -1 nogil:
    homes.communities[community].member_changes += members
    return enqueue(homes.unreviewed, community)


cdef inline int dissolve(Homes homes, int community) except -1 nogil:
    cdef const Community* record = &homes.communities[community]
    if record.roster != NO_ROSTER:
        homes.endings.push_back(Ending(record.roster, record.peak_links))
    memset(&homes.communities[community], 0, sizeof(Community))
    memset(&homes.members[community], 0, sizeof(MemberList))
    homes.nodes[community].clear()
    release_spare_room(&homes.nodes[community])
    homes.count -= 1
    return homes.free_communities.give_back(community)


cdef inline bint is_older(Homes homes, int one, int other) noexcept nogil:
    cdef int64_t one_id = homes.communities[one].id, other_id = homes.communities[other].id
    return one_id != 0 and (other_id == 0 or one_id < other_id)
