cimport cython
from libc.stdint cimport int64_t
from libcpp.vector cimport vector

from tracker.amsc.sums cimport Sum


cdef struct Contribution:
    double ts
    double weight
    int64_t serial  # order of arrival
    int64_t edge


cdef struct Early:  # a contribution that is dated ahead of the clock
    double ts
    double weight  # without a gain
    double clock  # when it came
    int64_t serial
    int64_t edge


cdef struct Renewal:  # when all early contributions were last brought up to the clock, and their gain since
    double clock
    double gain


cdef struct Account:  # what the window holds for one edge
    Sum weight
    int64_t first_serial  # earlier contributions to this slot are void
    int64_t contributions
    int64_t subtractions  # the negative ones among them


cdef struct Listed:
    Contribution contribution
    int64_t before  # the place of its edge's previous one, or -1


@cython.final
cdef class Window:
    cdef double length
    cdef vector[Contribution] heap
    cdef vector[Early] early  # a heap too
    cdef Renewal renewal
    cdef vector[Account] accounts
    cdef int64_t next_serial
    cdef int64_t held  # contributions that are not void
    cdef bint lists_by_edge  # only while nodes are being merged, as it takes as much memory as the heap
    cdef vector[Listed] listed
    cdef vector[int64_t] last_listed  # for each edge

    cdef double contribute(self, int edge, double weight, double gain, double ts, double clock) except? -1 nogil
    cdef int schedule(self, const Early* early, double ts, double gain) except -1 nogil
    cdef int list_by_edge(self, const Contribution* contribution) except -1 nogil
    cdef void drop_lists(self) noexcept nogil
    cdef int contributions_to(self, int edge, double clock, vector[Contribution]& found) except -1 nogil
    cdef int keep_early(self, const Early* early) except -1 nogil
    cdef bint take_reached(self, double clock, Early* early) noexcept nogil
    cdef int take_all_early(self, vector[Early]& taken) except -1 nogil
    cdef int set_back(self, double clock) except -1 nogil
    cdef double adjust(self, int edge, double weight) noexcept nogil
    cdef void cancel(self, int edge) noexcept nogil
    cdef void drop_void(self) noexcept nogil
    cdef void multiply_weights(self, double factor) noexcept nogil
    cdef int expire_one(self, double clock, double* remaining) noexcept nogil


cdef inline bint is_void(Window window, int64_t edge, int64_t serial) noexcept nogil:
    return window.accounts[edge].contributions == 0 or serial < window.accounts[edge].first_serial
