from libc.stdint cimport int64_t, uint8_t, uint64_t
from libcpp.string cimport string
from libcpp.vector cimport vector

cdef enum:  # as in tracker.events.model.Op
    ADD, REWEIGHT, DELETE, DELETE_NODE, SUBTRACT, MERGE_NODE

cdef enum:  # as in tracker.events.model.Mark
    FOLLOWS = 1
    ENDS_ROW = 2
    UNDATED = 4
    MAY_BE_COUNTED = 8
    TRUNCATES = 16


cdef struct RowName:  # as tracker.events.model.ROW
    uint64_t key
    uint64_t table
    double sent


cdef class EventColumns:
    cdef vector[uint8_t] ops
    cdef vector[double] weights, times
    cdef vector[uint64_t] ids  # these four go up to the last event that has one
    cdef vector[RowName] rows
    cdef vector[double] untils
    cdef vector[uint8_t] marks
    cdef string names  # two for each event
    cdef vector[int64_t] offsets

    cdef int add_name(self, const char* name, size_t size) except -1 nogil
    cdef int keep_id(self, uint64_t id) except -1 nogil
    cdef int keep_until(self, double until) except -1 nogil
    cdef int keep_marks(self, uint8_t marks) except -1 nogil
    cdef int keep_only(self, size_t kept) except -1 nogil
    cpdef int keep_events(self, events) except -1
    cdef int keep_group(self, group) except -1
    cpdef tuple take(self)


cdef bytearray copied(const void* data, size_t size)
