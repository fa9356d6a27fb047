cimport cython
from libc.stdint cimport int64_t
from libcpp.vector cimport vector

from .containers cimport FreeSlots, Worklist
from .graph cimport Graph
from .sums cimport Sum


cdef struct Community:
    Sum volume  # the summed strength of the nodes at home here
    double wear
    int64_t worn_links  # how many links the wear came through
    int64_t id  # 0 in a free slot, and until the end of the event that founded it
    int64_t peak_links  # the most that it has had since its roster was drawn up
    int64_t member_changes  # members who came or went since the lifecycle last looked
    int roster
    int has_candidate


cdef enum:
    NO_ROSTER = 0
    UNTOUCHED = -1


cdef struct Ending:  # of a community that had been reported
    int roster
    int64_t peak_links


cdef struct MemberList:  # what follows from the homes, and so is not saved
    int size
    int64_t links


cdef struct Pending:
    double change
    int64_t links  # how many links the change came through


@cython.final
cdef class Homes:
    cdef Graph graph
    cdef vector[int] home  # -1 in a free node slot
    cdef vector[int] place  # of each node in its home's `nodes`
    cdef vector[Pending] pending
    cdef vector[Community] communities
    cdef vector[MemberList] members
    cdef vector[vector[int]] nodes  # at home in each community. Their order is not saved, so no result may depend on it
    cdef FreeSlots free_communities
    cdef vector[int] unnamed
    cdef Worklist unsettled, worn, unreviewed
    cdef vector[Ending] endings
    cdef vector[int] holder  # for each roster, its community
    cdef vector[int] loose_ends  # nodes that lost a link to their home during this event
    cdef vector[int] touched  # nodes whose home or its id has changed during this event
    cdef vector[int64_t] id_before  # for those, the id at its start, or 0 for a new node
    cdef bint wearing  # off during the last round of releases that one event may cause
    cdef int64_t last_id, moves
    cdef int64_t squared_degrees  # summed over the nodes
    cdef int count
    cdef double tremor  # if this event hardly changed its edge, the share of a strength that a step must gain; else 0
    cdef double chance_volume  # the 2m of every pull during this event

    cdef int found(self) except -1 nogil
    cdef int node_added(self, int node) except -1 nogil
    cdef int make_room(self, int node) except -1 nogil
    cdef int mark_touched(self, int node) except -1 nogil
    cdef int edge_changed(self, int first, int second, double old, double new) except -1 nogil
    cdef int link_changed(self, int node, double old, double new) except -1 nogil
    cdef int enter(self, int node, int community) except -1 nogil
    cdef int leave(self, int node) except -1 nogil
    cdef inline int mend_volume(self, int community) except -1 nogil
    cdef int list_members(self, int community, vector[int]& nodes) except -1 nogil
    cdef int add_up_volume(self, int community) except -1 nogil
    cdef int rehome(self, int node, int community) except -1 nogil
    cdef int move(self, int node, int community) except -1 nogil
    cdef int merge(self, int one, int other) except -1 nogil
    cdef int add_wear(self, int community, double weight, int64_t links) except -1 nogil
    cdef int ask_for_review(self, int community, int64_t member_changes) except -1 nogil
    cdef bint is_worn(self, int community) noexcept nogil
    cdef void multiply_weights(self, double factor) noexcept nogil
    cdef void name_new_communities(self) noexcept nogil
    cdef int hold_roster(self, int community, int roster) except -1 nogil
    cdef int give_id(self, int community, int64_t id, Ending ending) except -1 nogil
    cdef int retire_id(self, int community) except -1 nogil
    cdef int pass_id(self, int giver, int taker) except -1 nogil


cdef inline double volume(Homes homes, int community) noexcept nogil:
    return homes.communities[community].volume.value


cdef inline int wear_out(Homes homes, int community) except -1 nogil:
    return homes.add_wear(community, volume(homes, community), homes.members[community].links)
