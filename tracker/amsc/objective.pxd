# What a grouping is worth: its modularity, and a premium for each closely knit group. A group that joins a larger one
# gives up its premium, so it joins only if it is pulled by more. docs/amsc.md explains it.

from libc.math cimport sqrt
from libc.stdint cimport int64_t

from tracker.constants cimport FEW_EDGES, KNIT_FACTOR, LUCKY_EDGES, RING_LINKS, ROUNDING_SHARE, SPARSE_LUCK
from tracker.measures.evidence cimport Amounts, evidence


cdef enum:
    NO_MAX_SIZE = 0x7FFFFFFF


cdef struct Mass:  # of a set of nodes
    double volume  # their summed strength
    double inside  # the weight among them, counted from both ends
    int64_t links
    int size


cdef struct Objective:
    double chance  # the weight that chance puts between two sets, for each unit of the product of their volumes
    double cohesion  # 0 for plain modularity
    double staying  # the share of the bar to merge that it takes to stay
    double inertia  # a unit leaves its group only for a gain of this share of its volume
    int max_size


cdef inline double luck(double nodes, double edges, double squared_degrees) noexcept nogil:
    """By this share chance is played down, as luck in which pairs are linked makes some cuts of any group look good.

    There is more of it at low degrees and in a small graph, and none where every pair is linked.
    """
    if edges == 0:
        return 0
    cdef double of_degrees = SPARSE_LUCK * sqrt(2 * edges / squared_degrees)
    cdef double of_size = LUCKY_EDGES * edges / (edges * edges + FEW_EDGES * FEW_EDGES)
    return (of_degrees + of_size) * (1 - 2 * edges / (nodes * (nodes - 1)))


cdef inline double pull(double weight, double own_volume, double other_volume, double total) noexcept nogil:
    """By how much the weight between two disjoint sets of nodes beats chance."""
    return weight - own_volume * other_volume / total


cdef inline double tightness(const Mass* group) noexcept nogil:
    """From 0 to 1. Any connected set has about two inner links a member, so only those beyond are evidence."""
    if group.size - 1 <= RING_LINKS:
        return 0
    cdef double links_each = min(group.inside / group.volume * group.links / group.size, group.size - 1.0)
    return min(KNIT_FACTOR * max(links_each - RING_LINKS, 0.0) / (group.size - 1), 1.0)


cdef inline bint is_evident_cut(const Mass* one, const Mass* other, double between) noexcept nogil:
    """Whether two sets are more apart than the best cut of one group would be by chance."""
    cdef double link = (one.volume + other.volume) / (one.links + other.links)
    cdef Amounts links = Amounts(
        one.inside / 2 / link, (one.inside + between) / link, ((one.inside + other.inside) / 2 + between) / link
    )
    return evidence(one.size, one.size + other.size, links, links, 0) > 1


cdef inline double bar_to_merge(
    const Objective* objective, const Mass* one, const Mass* other, double between
) noexcept nogil:
    """A search makes any two halves of a group look tight, so tightness counts less if their cut is not evident."""
    cdef const Mass* smaller = one if one.size <= other.size else other
    if smaller.size == 1 or objective.cohesion == 0:
        return 0
    cdef double inner_pull = max(smaller.inside - objective.chance * smaller.volume * smaller.volume, 0.0)
    cdef double tight = max(tightness(one), tightness(other))
    if 0 < tight < 1 and inner_pull > 0 and not is_evident_cut(one, other, between):
        tight *= tight
    return objective.cohesion * inner_pull * tight


cdef inline double rounding_margin(double strength) noexcept nogil:
    return ROUNDING_SHARE * strength
