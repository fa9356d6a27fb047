cimport cython
from libc.stdint cimport uint32_t, uint64_t
from libcpp.queue cimport priority_queue
from libcpp.vector cimport vector

from tracker.prefetching cimport prefetch


cdef struct Entry:
    uint32_t tag
    int slot  # -1 where the entry is empty


@cython.final
cdef class SlotTable:
    cdef vector[Entry] entries
    cdef vector[unsigned char] signs  # for each place, a bit for each eighth of the tags that start there
    cdef uint32_t mask
    cdef size_t count
    cdef uint64_t seed

    cdef int reserve(self, size_t count) except -1 nogil
    cdef int insert(self, uint32_t tag, int slot) except -1 nogil
    cdef void erase(self, uint32_t tag, int slot) noexcept nogil


@cython.final
cdef class FreeSlots:
    cdef priority_queue[int] negated

    cdef int take(self, int fresh) noexcept nogil
    cdef int give_back(self, int slot) except -1 nogil


@cython.final
cdef class Tally:
    cdef vector[double] sums
    cdef vector[int] keys
    cdef int count

    cdef int reserve(self, size_t key_count) except -1 nogil


@cython.final
cdef class Worklist:
    cdef vector[int] items
    cdef vector[char] waiting
    cdef size_t head

    cdef int reserve(self, size_t item_count) except -1 nogil


cdef object dump(const void* records, size_t count, object dtype)
cdef int load(void* records, size_t count, object dtype, object array) except -1


cdef inline uint64_t mix(uint64_t bits) noexcept nogil:
    bits = (bits ^ (bits >> 32)) * 0x9E3779B97F4A7C15ULL
    return (bits ^ (bits >> 29)) * 0xBF58476D1CE4E5B9ULL


cdef inline bint may_hold(const unsigned char* signs, uint32_t mask, uint32_t tag) noexcept nogil:
    """False for nearly all absent keys, from an array an eighth of the table's size, and without a branch."""
    return signs[tag & mask] >> (tag >> 29) & 1


cdef inline int likely_slot(SlotTable table, uint32_t tag) noexcept nogil:
    """The first slot with this tag, or -1, without a look at its key."""
    cdef uint32_t at = tag & table.mask
    while table.entries[at].slot >= 0 and table.entries[at].tag != tag:
        at = (at + 1) & table.mask
    return table.entries[at].slot


cdef inline int release_spare_room(vector[int]* items) except -1 nogil:
    if items.capacity() > 4 * items.size() + 8:
        items.shrink_to_fit()
    return 0


cdef inline void tally_add_if(Tally tally, int key, double weight, bint counts) noexcept nogil:
    # Without a branch: whether a key is new is too random to predict.
    tally.keys[tally.count] = key
    tally.count += (tally.sums[key] == 0) & counts
    tally.sums[key] += weight * counts


cdef inline void tally_add(Tally tally, int key, double weight) noexcept nogil:
    tally_add_if(tally, key, weight, True)


cdef inline void tally_clear(Tally tally) noexcept nogil:
    cdef int index
    for index in range(tally.count):
        tally.sums[tally.keys[index]] = 0
    tally.count = 0


cdef inline int enqueue(Worklist work, int item) except -1 nogil:
    if not work.waiting[item]:
        work.items.push_back(item)
        work.waiting[item] = True
    return 0


cdef inline int dequeue(Worklist work) noexcept nogil:
    """The item that has waited longest, or -1."""
    if work.head == work.items.size():
        work.items.clear()
        work.head = 0
        return -1
    cdef int item = work.items[work.head]
    work.head += 1
    work.waiting[item] = False
    return item
