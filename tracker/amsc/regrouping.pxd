cimport cython
from libcpp.pair cimport pair
from libcpp.vector cimport vector
from libc.stdint cimport int64_t

from .containers cimport Tally, Worklist
from .graph cimport Graph
from .homes cimport Homes
from .merge_rule cimport Crossing, Piece
from .stable_links cimport StableLinks


cdef struct InnerLink:
    int member
    double weight


cdef struct Border:  # all the edges from one piece to another
    int piece
    double weight
    double squares


@cython.final
cdef class Regrouping:
    cdef Graph graph
    cdef StableLinks stable
    cdef Homes homes
    cdef vector[int] members  # nodes; everything below numbers them by their place in this list
    cdef vector[int] member_of
    cdef vector[int64_t] link_starts
    cdef vector[InnerLink] links
    cdef vector[pair[int, int64_t]] seeds
    cdef vector[int] piece_of
    cdef vector[Piece] pieces
    cdef vector[int] order, piece_starts, spare
    cdef vector[Border] borders
    cdef vector[int64_t] border_starts
    cdef vector[int] joined_to, next_part, last_part
    cdef vector[int64_t] by_size
    cdef Tally weights, squares
    cdef Worklist unsettled
    cdef Crossing crossing

    cdef int regroup(self, int community, double cohesion) except -1 nogil
    cdef int keep_whole(self, int community) except -1 nogil
    cdef int gather(self, int community) except -1 nogil
    cdef int seed_from_basic_communities(self, int community) except -1 nogil
    cdef int settle(self) except -1 nogil
    cdef int list_connected_pieces(self) except -1 nogil
    cdef int measure_pieces(self) except -1 nogil
    cdef int merge_pieces(self, double cohesion) except -1 nogil
    cdef bint merge_piece(self, int piece, double cohesion) noexcept nogil
    cdef double through_shared_nodes(self, int piece, int other) noexcept nogil
    cdef int list_merged_pieces(self) except -1 nogil
