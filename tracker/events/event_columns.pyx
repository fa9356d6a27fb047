"""Gathers events as columns. Every reader ends here, and a group becomes its pairs."""

from cpython.bytearray cimport PyByteArray_FromStringAndSize
from libc.math cimport NAN
from libcpp.unordered_set cimport unordered_set

from tracker.events.event_ids cimport nth_id

import numpy as np

from tracker.events.groups import Group, pairs_among


cdef bytearray copied(const void* data, size_t size):
    return PyByteArray_FromStringAndSize(<char*>data, size)


cdef class EventColumns:
    def __cinit__(self):
        self.offsets.push_back(0)

    cdef int add_name(self, const char* name, size_t size) except -1 nogil:
        self.names.append(name, size)
        self.offsets.push_back(self.names.size())
        return 0

    cdef int keep_id(self, uint64_t id) except -1 nogil:
        """Of the next event."""
        self.ids.resize(self.ops.size())
        self.ids.push_back(id)
        return 0

    cdef int keep_until(self, double until) except -1 nogil:
        """Of the next event."""
        self.untils.resize(self.ops.size(), NAN)
        self.untils.push_back(until)
        return 0

    cdef int keep_marks(self, uint8_t marks) except -1 nogil:
        """Of the next event."""
        self.marks.resize(self.ops.size())
        self.marks.push_back(marks)
        return 0

    cdef int keep_only(self, size_t kept) except -1 nogil:
        self.ops.resize(kept)
        self.weights.resize(kept)
        self.times.resize(kept)
        self.ids.resize(min(kept, self.ids.size()))
        self.rows.resize(min(kept, self.rows.size()))
        self.marks.resize(min(kept, self.marks.size()))
        self.untils.resize(min(kept, self.untils.size()))
        self.offsets.resize(2 * kept + 1)
        self.names.resize(self.offsets.back())
        return 0

    cpdef int keep_events(self, events) except -1:
        cdef bytes name
        for event in events:
            if type(event) is Group:
                self.keep_group(event)
                continue
            op, src, dst, weight, ts, id, row, until, marks = event
            if row is not None:
                self.rows.resize(self.ops.size())
                self.rows.push_back(RowName(row.key, row.table, row.sent))
            if marks:
                self.keep_marks(marks)
            if id:
                self.keep_id(id)
            if until is not None:
                self.keep_until(until)
            self.ops.push_back(op)
            self.weights.push_back(weight)
            self.times.push_back(ts)
            for name in (src.encode(), dst.encode()):
                self.add_name(name, len(name))
        return 0

    cdef int keep_group(self, group) except -1:
        cdef vector[string] members = [name.encode() for name in group.members]
        cdef const int[:, ::1] pairs = pairs_among(members.size())
        cdef uint64_t id = group.id
        cdef Py_ssize_t pair
        cdef int end
        if id:
            self.ids.resize(self.ops.size())
            for pair in range(pairs.shape[0]):
                self.ids.push_back(nth_id(id, pair))
        cdef size_t count = self.ops.size() + pairs.shape[0]
        if group.until is not None:
            self.untils.resize(self.ops.size(), NAN)
            self.untils.resize(count, <double>group.until)
        self.keep_marks(group.marks)
        self.marks.resize(count, <uint8_t>FOLLOWS)
        self.ops.resize(count, <uint8_t>group.op)
        self.weights.resize(count, <double>group.weight)
        self.times.resize(count, <double>group.ts)
        for pair in range(pairs.shape[0]):
            for end in range(2):
                self.names.append(members[pairs[pair, end]])
                self.offsets.push_back(self.names.size())
        return 0

    cpdef tuple take(self):
        """The arguments of `EventBatch.of_buffers`. It begins anew."""
        cdef size_t count = self.ops.size()
        self.ids.resize(0 if self.ids.empty() else count)
        self.rows.resize(0 if self.rows.empty() else count)
        self.marks.resize(0 if self.marks.empty() else count)
        self.untils.resize(0 if self.untils.empty() else count, NAN)
        columns = (
            copied(self.ops.data(), count),
            copied(self.weights.data(), count * sizeof(double)),
            copied(self.times.data(), count * sizeof(double)),
            <bytes>self.names,
            copied(self.offsets.data(), self.offsets.size() * sizeof(int64_t)),
            copied(self.ids.data(), self.ids.size() * sizeof(uint64_t)),
            copied(self.rows.data(), self.rows.size() * sizeof(RowName)),
            copied(self.untils.data(), self.untils.size() * sizeof(double)),
            copied(self.marks.data(), self.marks.size()),
        )
        self.keep_only(0)
        return columns


cdef class NodeSet:
    """Names to look for in batches."""

    cdef unordered_set[string] texts

    def __init__(self, names):
        self.texts = [name.encode() for name in names]

    def __contains__(self, str name):
        return self.texts.count(name.encode())

    def touches(self, batch):
        """For each event, whether an end is among them."""
        cdef const int64_t[::1] offsets = batch.names.offsets
        cdef bytes data = batch.names.data
        cdef const char* text = data
        cdef Py_ssize_t name
        is_listed = np.zeros(len(batch.names), np.uint8)
        cdef uint8_t[::1] marks = is_listed
        with nogil:
            for name in range(marks.shape[0]):
                marks[name] = self.texts.count(string(text + offsets[name], offsets[name + 1] - offsets[name]))
        return (is_listed[batch.src] | is_listed[batch.dst]).view(bool)
