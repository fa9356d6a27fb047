cimport cython
from libc.stdint cimport int64_t
from libcpp.pair cimport pair
from libcpp.unordered_map cimport unordered_map
from libcpp.vector cimport vector

from tracker.amsc.graph cimport Graph
from tracker.amsc.homes cimport Homes
from tracker.amsc.sums cimport Sum
from tracker.levels.partition cimport Partition

from .census cimport Census
from .lives cimport Life, Lives
from .scatter cimport WeightScatter

cdef enum:  # as in tracker.settings.LEVELS
    CIRCLE, COMMUNITY, REGION

cdef enum:  # as in tracker.profiles.columns.COLUMNS. Then each kind has its size and its busiest
    ID, PARENT, SIZE, TIGHTNESS, DENSITY, CONDUCTANCE, WEIGHT, AGE, GROWTH, WATCHED, EVIDENCE, MOVED, OF_KINDS

cdef enum:  # for a rule, it is like a column
    LEVEL = -1


cdef struct Slot:
    int64_t hash
    int64_t links  # between its members, while sums are kept
    int size
    int watched
    int life  # or -1
    int traffic  # the members that came or went during this event
    char is_stirred
    char is_restless


cdef struct Exodus:  # those who left a slot during one event, and by a majority vote where most of them went
    int left
    int heir  # a slot, or -1
    int lead


cdef struct Weights:
    Sum volume
    Sum inner
    Sum unscaled  # the inner weight as it was given
    Sum local_volume  # of a circle, over the links that stay in their community
    int64_t ends  # the members' summed degrees
    int64_t local_ends


cdef struct Now:
    double clock
    double period  # the number of the one that growth is counted in
    double gain


@cython.final
cdef class Ledger:
    cdef int level
    cdef Graph graph
    cdef Homes homes
    cdef Partition circles, regions  # None without levels
    cdef Ledger above  # of circles: that of the communities
    cdef void* below  # of communities: that of the circles, if it keeps weights. A reference would make a cycle
    cdef WeightScatter scatter
    cdef Lives lives
    cdef Census census  # None without kinds. It is kept with the links
    cdef vector[int] slot_of  # each node's, at the end of the last event; or -1
    cdef vector[Slot] slots
    cdef vector[Weights] weights
    cdef bint keeps_links, keeps_weights, is_judged
    cdef vector[int] stirred  # the slots whose members or id may have changed during this event
    cdef vector[int] restless  # while it is judged: those whose profile may have
    cdef vector[int] arrivals  # and the nodes that changed their slot
    cdef vector[pair[int64_t, int]] displaced
    cdef vector[pair[int, int]] journeys  # of this event's members: the life that one left, and its slot now
    cdef vector[int64_t] ended  # ids that had fired
    cdef bint tells_of_merges
    cdef unordered_map[int, Exodus] exodus
    cdef unordered_map[int64_t, int64_t] heirs  # of the displaced ids
    cdef vector[pair[int64_t, int64_t]] merges  # an id that has ended, and the one that its members now have

    cdef int stir(self, int slot) except -1 nogil
    cdef int follow(self, int node, bint is_watched) except -1 nogil
    cdef int count_name(self, int node, bint is_watched, int sign) except -1 nogil
    cdef int move_sums(self, int node, int origin, int slot) except -1 nogil
    cdef int edge_changed(
        self, int first, int second, double old, double new, double unscaled_old, double unscaled_new
    ) except -1 nogil
    cdef int note_heir(self, int slot, const Life* life) except -1 nogil
    cdef int close_event(self, int64_t version, const Now* now) except -1 nogil
    cdef int list_members(self, int slot, vector[int]& nodes) except -1 nogil
    cdef int keep_sums(self, bint with_weights) except -1
    cdef int add_up(self, int slot) except -1 nogil
    cdef int weigh_once(self, int slot) except -1 nogil
    cdef int column_count(self) noexcept nogil
    cdef double value_of(self, int slot, int column, const Now* now) except? -1 nogil
    cdef void multiply_weights(self, double factor) noexcept nogil


cdef inline int unsettle(Ledger ledger, int slot) except -1 nogil:
    if ledger.is_judged and not ledger.slots[slot].is_restless:
        ledger.slots[slot].is_restless = True
        ledger.restless.push_back(slot)
    return 0
