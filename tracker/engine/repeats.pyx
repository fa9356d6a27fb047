"""Knows an event that has come before, by its id. Ids are kept in two sets, and the older one is dropped whole."""

cimport cython
from libc.float cimport DBL_MAX

from tracker.amsc.containers cimport dump, load
from tracker.constants cimport FEWEST_IDS, MOST_IDS
from tracker.events.event_ids cimport place_in

import os

import numpy as np

RUN = np.dtype([("repeated", "<i8"), ("place", "<i8"), ("is_new", "<i8"), ("clock", "<f8")])


@cython.final
cdef class IdSet:
    def __cinit__(self):
        self.slots.assign(8, 0)
        self.seed = int.from_bytes(os.urandom(8), "little")  # so that no input can be made to collide

    cdef bint holds(self, uint64_t id) noexcept nogil:
        cdef size_t at = slot_of(self, id)
        while self.slots[at] and self.slots[at] != id:
            at = (at + 1) & (self.slots.size() - 1)
        return self.slots[at] != 0

    cdef int insert(self, uint64_t id) except -1 nogil:
        if 4 * (self.count + 1) > 3 * self.slots.size():
            self.reserve(self.count + 1)
        cdef size_t at = slot_of(self, id)
        while self.slots[at]:
            at = (at + 1) & (self.slots.size() - 1)
        self.slots[at] = id
        self.count += 1
        return 0

    cdef int reserve(self, size_t count) except -1 nogil:
        cdef vector[uint64_t] former
        cdef size_t size = self.slots.size()
        cdef uint64_t id
        while 4 * count > 3 * size:
            size *= 2
        former.assign(size, 0)
        former.swap(self.slots)
        self.count = 0
        for id in former:
            if id:
                self.insert(id)
        return 0

    def saved(self):
        slots = dump(self.slots.data(), self.slots.size(), np.dtype("<i8"))
        return slots[slots != 0].view("u1")

    def restore(self, saved):
        cdef vector[uint64_t] ids = vector[uint64_t](<size_t>(len(saved) // 8))
        cdef uint64_t id
        load(ids.data(), ids.size(), np.dtype("<i8"), saved.view("<i8"))
        self.reserve(ids.size())
        for id in ids:
            if id and not self.holds(id):
                self.insert(id)


@cython.final
cdef class Repeats:
    def __cinit__(self, double window=0):
        self.newer, self.older, self.window = IdSet(), IdSet(), window or DBL_MAX
        self.run.clock = -DBL_MAX

    cdef int is_repeat(self, uint64_t id, double clock) except -1 nogil:
        cdef bint is_known = self.holds(id)
        if place_in(id) != self.run.place:
            self.run.place, self.run.is_new = place_in(id), not is_known
        if is_known:
            if self.run.place and self.run.is_new:  # equal rows that one statement wrote
                return False
            self.run.repeated += 1
            return True
        return self.remember(id, clock)

    cdef bint holds(self, uint64_t id) noexcept nogil:
        return self.newer.holds(id) or self.older.holds(id)

    cdef int remember(self, uint64_t id, double clock) except -1 nogil:
        """One that it does not hold."""
        if self.run.clock == -DBL_MAX:
            self.run.clock = clock
        if self.newer.count >= <size_t>(FEWEST_IDS if clock - self.run.clock >= self.window else MOST_IDS):
            self.older.slots.swap(self.newer.slots)
            self.older.count, self.older.seed = self.newer.count, self.newer.seed
            vector[uint64_t](8).swap(self.newer.slots)
            self.newer.count, self.run.clock = 0, clock
        return self.newer.insert(id)

    def are_new(self, const uint64_t[::1] ids):
        """For a stream that no tracker reads."""
        cdef Py_ssize_t row
        found = bytearray(ids.shape[0])
        for row in range(ids.shape[0]):
            found[row] = ids[row] == 0 or not self.is_repeat(ids[row], 0)
        return np.frombuffer(found, bool)

    def state(self):
        return {"newer_ids": self.newer.saved(), "older_ids": self.older.saved(), "id_run": dump(&self.run, 1, RUN)}

    def restore(self, state):
        self.newer.restore(state["newer_ids"])
        self.older.restore(state["older_ids"])
        load(&self.run, 1, RUN, state["id_run"])
