"""The small data structures under the core's inner loops."""

cimport cython
from libc.string cimport memcpy

import os

import numpy as np

cdef Entry EMPTY = Entry(0, -1)
# For less, getting Python's lock back would take longer than the copy.
cdef Py_ssize_t LONG_COPY_BYTES = 1 << 20


@cython.final
cdef class SlotTable:
    """A linear-probing hash table from a key's hash to its slot. The owner of the slots compares the keys."""

    def __cinit__(self):
        self.entries.assign(8, EMPTY)
        self.signs.assign(8, 0)
        self.mask = 7
        # Random, so that no input can be made to collide. No result depends on the table's order.
        self.seed = int.from_bytes(os.urandom(8), "little")

    cdef int reserve(self, size_t count) except -1 nogil:
        cdef size_t size = self.entries.size()
        cdef vector[Entry] previous
        cdef Entry entry
        while 3 * count > 2 * size:
            size *= 2
        if size == self.entries.size():
            return 0
        previous.resize(size, EMPTY)
        previous.swap(self.entries)
        self.signs.assign(size, 0)
        self.mask = size - 1
        self.count = 0
        for entry in previous:
            if entry.slot >= 0:
                self.insert(entry.tag, entry.slot)
        return 0

    cdef int insert(self, uint32_t tag, int slot) except -1 nogil:
        if 3 * (self.count + 1) > 2 * self.entries.size():
            self.reserve(self.count + 1)
        cdef uint32_t at = tag & self.mask
        self.signs[at] |= 1 << (tag >> 29)
        while self.entries[at].slot >= 0:
            at = (at + 1) & self.mask
        self.entries[at].tag = tag
        self.entries[at].slot = slot
        self.count += 1
        return 0

    cdef void erase(self, uint32_t tag, int slot) noexcept nogil:
        # Later entries shift back, so that endless deletions leave no tombstones.
        cdef uint32_t hole = tag & self.mask
        while self.entries[hole].slot != slot:
            hole = (hole + 1) & self.mask
        cdef uint32_t at = (hole + 1) & self.mask
        while self.entries[at].slot >= 0:
            if ((at - self.entries[at].tag) & self.mask) >= ((at - hole) & self.mask):
                self.entries[hole] = self.entries[at]
                hole = at
            at = (at + 1) & self.mask
        self.entries[hole] = EMPTY
        self.count -= 1
        at = tag & self.mask
        self.signs[at] = 0
        while self.entries[at].slot >= 0:
            if (self.entries[at].tag ^ tag) & self.mask == 0:
                self.signs[tag & self.mask] |= 1 << (self.entries[at].tag >> 29)
            at = (at + 1) & self.mask


@cython.final
cdef class FreeSlots:
    """Hands out the lowest free slot, so that a restored state chooses as the saved one would have."""

    cdef int take(self, int fresh) noexcept nogil:
        if self.negated.empty():
            return fresh
        cdef int slot = -self.negated.top()
        self.negated.pop()
        return slot

    cdef int give_back(self, int slot) except -1 nogil:
        self.negated.push(-slot)
        return 0


@cython.final
cdef class Tally:
    """Sums of positive weights by key, with the keys in the order first seen."""

    cdef int reserve(self, size_t key_count) except -1 nogil:
        if key_count >= self.keys.size():
            self.sums.resize(key_count)
            self.keys.resize(key_count + 1)
        return 0


@cython.final
cdef class Worklist:
    """A first-in, first-out queue in which an item waits at most once."""

    cdef int reserve(self, size_t item_count) except -1 nogil:
        if item_count > self.waiting.size():
            self.waiting.resize(item_count)
        return 0


cdef object dump(const void* records, size_t count, object dtype):
    """A numpy copy of C records."""
    array = np.empty(count, dtype)
    cdef unsigned char[::1] raw = array.view(np.uint8)
    if raw.shape[0] >= LONG_COPY_BYTES:
        with nogil:
            memcpy(&raw[0], records, raw.shape[0])
    elif count:
        memcpy(&raw[0], records, raw.shape[0])
    return array


cdef int load(void* records, size_t count, object dtype, object array) except -1:
    """Fill C records from a saved array, which must have their layout and number, and finite values."""
    if array.dtype != dtype or array.shape != (count,):
        raise ValueError(f"expected {count} records of {dtype}, found {array.shape} of {array.dtype}")
    for field in dtype.names or ():
        if dtype[field].kind == "f" and not np.isfinite(array[field]).all():
            raise ValueError(f"a saved {field} is not a finite number")
    cdef const unsigned char[::1] raw = np.ascontiguousarray(array).view(np.uint8)
    if count:
        memcpy(records, &raw[0], raw.shape[0])
    return 0
