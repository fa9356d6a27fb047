cimport cython
from libc.stdint cimport int32_t, int64_t, uint8_t, uint64_t
from libcpp.map cimport map
from libcpp.string cimport string
from libcpp.vector cimport vector

from tracker.amsc.containers cimport SlotTable
from tracker.events.event_columns cimport RowName
from tracker.timing.clock cimport Reading


cdef extern from *:
    """
    #include <string>
    struct RowEdge { std::string src, dst; double weight, ts, until; unsigned char marks; };
    """
    cdef cppclass RowEdge:
        string src, dst
        double weight, ts, until
        uint8_t marks


cdef struct Entry:  # one edge of a row. Those of a row lie side by side
    uint64_t key  # 0 once it has been replaced
    double sent
    double weight
    double ts
    double until
    int64_t names_at
    int32_t table
    int32_t src_bytes
    int32_t dst_bytes
    int32_t marks


cdef struct Horizon:  # what has left the graph
    double now
    double window  # or infinity


@cython.final
cdef class Rows:
    cdef vector[Entry] entries
    cdef string names
    cdef SlotTable index  # of each row's first entry
    cdef size_t sweep_at
    cdef map[int32_t, double] truncated_at
    cdef uint64_t open_key
    cdef vector[RowEdge] new, stated  # of the record that is being read: its row as it is, and as it was
    cdef vector[Reading] readings  # of the new ones
    cdef int64_t events  # in that record
    cdef vector[RowEdge] old  # what is to be taken back

    cdef int gather(self, uint64_t key, int op, const RowEdge& edge, const Reading* reading) except -1 nogil
    cdef int find(self, uint64_t key) noexcept nogil
    cdef int recall(self, uint64_t key, Horizon horizon) except -1 nogil
    cdef bint is_unchanged(self) noexcept nogil
    cdef bint is_void(self, const RowName* row) noexcept nogil
    cdef int store(self, const RowName* row, const vector[RowEdge]& edges, Horizon horizon) except -1 nogil
    cdef int truncate(self, const RowName* table) except -1 nogil
    cdef int list_entry(self, const Entry* entry) except -1 nogil
    cdef int copy_present(self, Horizon horizon, vector[Entry]& entries, string& names) except -1 nogil
    cdef int sweep(self, Horizon horizon) except -1 nogil
