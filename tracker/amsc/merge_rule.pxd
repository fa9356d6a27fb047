# When one community should join another.

cimport cython

from .containers cimport Tally, tally_add
from .graph cimport Graph
from .homes cimport Homes


cdef enum:
    TRUSTED_LINKS = 6


@cython.final
cdef class Crossing:
    cdef Graph graph
    cdef Tally weights, links

    cdef int begin(self) except -1 nogil
    cdef double through_shared_nodes(self) noexcept nogil


cdef inline void cross(Crossing crossing, int node, int other, double weight) noexcept nogil:
    tally_add(crossing.weights, node, weight)
    tally_add(crossing.weights, other, weight)
    tally_add(crossing.links, node, 1)
    tally_add(crossing.links, other, 1)


cdef struct Piece:
    double volume
    double inside  # the summed weight of the edges inside
    double inside_squares
    int size


cdef inline double pull_to_merge(const Piece* piece, double cohesion, Homes homes) noexcept nogil:
    """The pull that a neighbour must beat: cohesion × density × trust × inner, and never less than chance."""
    cdef double floor = 1e-9 * piece.volume, total = homes.chance_volume
    if piece.inside == 0:
        return floor
    cdef double pairs = piece.size * (piece.size - 1.0) / 2
    cdef double density = piece.inside * piece.inside / piece.inside_squares / pairs
    cdef double inner = 2 * piece.inside - piece.volume * piece.volume / total
    # A piece of a loose group can be dense by luck while its members have few links inside, and hardly with many.
    cdef double least_trust = max(density, 0.85 * homes.graph.volume.value / total)  # less in a small graph
    cdef double trust = min(max(density * (piece.size - 1) / TRUSTED_LINKS, least_trust), 4.0 / 3)
    return max(floor, cohesion * density * trust * inner)


cdef inline bint is_well_knit(const Piece* piece) noexcept nogil:
    """Clearly more than a tree or a ring: 1.2 edges a node, counting as density does."""
    return piece.size > 3 and piece.inside * piece.inside >= 1.2 * piece.size * piece.inside_squares
