"""Weight that waits for a time, by the names of its ends: adds that are far ahead of the clock, and ends of edges."""

cimport cython
from cython.operator cimport dereference, preincrement

import numpy as np

WAITING = np.dtype([("weight", "<f8"), ("ts", "<f8"), ("add_clock", "<f8"), ("src_bytes", "<i4"), ("dst_bytes", "<i4")])


cdef inline string key_of(const string& node, const string& other) noexcept nogil:
    cdef string key = node
    key.push_back(<char>0xFF)  # no UTF-8 text holds it
    key.append(other)
    return key


@cython.final
cdef class Waitlist:
    def __cinit__(self, str name, size_t limit):
        """Beyond the limit, the latest are dropped."""
        self.name, self.limit = name, limit

    cdef int put(self, const string& src, const string& dst, double weight, double ts, double since) except -1 nogil:
        cdef Waiting event
        event.src, event.dst, event.weight, event.ts, event.since = src, dst, weight, ts, since
        self.events[self.next_serial] = event
        self.by_time.insert(pair[double, int64_t](ts, self.next_serial))
        self.by_ends.insert(pair[string, int64_t](key_of(src, dst), self.next_serial))
        self.by_ends.insert(pair[string, int64_t](key_of(dst, src), self.next_serial))
        self.next_serial += 1
        if self.events.size() > self.limit:
            self.dropped += 1
            self.take(dereference(self.by_time.rbegin()).second, &event)
        return 0

    cdef int take_due(self, double until, Waiting* event) except -1 nogil:
        if self.by_time.empty() or dereference(self.by_time.begin()).first > until:
            return False
        return self.take(dereference(self.by_time.begin()).second, event)

    cdef int take_touching(self, const string& node, const string& other, Waiting* event) except -1 nogil:
        """One between the two, or if ``other`` is empty, any of the node's."""
        cdef string key = key_of(node, other)
        cdef set[pair[string, int64_t]].iterator found = self.by_ends.lower_bound(pair[string, int64_t](key, 0))
        if found == self.by_ends.end():
            return False
        if dereference(found).first.compare(0, key.size() + (not other.empty()), key) != 0:
            return False
        return self.take(dereference(found).second, event)

    cdef int rename(self, const string& former, const string& name) except -1 nogil:
        """What was between the two goes. Returns whether there was any of the former name."""
        cdef Waiting event
        cdef string other
        cdef bint has_any = False
        while self.take_touching(former, string(), &event):
            other, has_any = event.dst if event.src == former else event.src, True
            if other != name:
                self.put(name, other, event.weight, event.ts, event.since)
        return has_any

    cdef int cancel(self, const string& node, const string& other, double ts) except -1 nogil:
        """One between the two that waits for this time."""
        cdef string key = key_of(node, other)
        cdef set[pair[string, int64_t]].iterator found = self.by_ends.lower_bound(pair[string, int64_t](key, 0))
        cdef Waiting event
        while found != self.by_ends.end() and dereference(found).first == key:
            if self.events[dereference(found).second].ts == ts:
                return self.take(dereference(found).second, &event)
            preincrement(found)
        return False

    cdef int take(self, int64_t serial, Waiting* event) except -1 nogil:
        event[0] = self.events[serial]
        self.events.erase(serial)
        self.by_time.erase(pair[double, int64_t](event.ts, serial))
        self.by_ends.erase(pair[string, int64_t](key_of(event.src, event.dst), serial))
        self.by_ends.erase(pair[string, int64_t](key_of(event.dst, event.src), serial))
        return True

    def state(self):
        cdef Waiting* event
        cdef pair[double, int64_t] entry
        cdef string names
        serials, rows = [], []
        for entry in self.by_time:
            serials.append(entry.second)
        for serial in sorted(serials):
            event = &self.events[serial]
            names.append(event.src).append(event.dst)
            rows.append((event.weight, event.ts, event.since, event.src.size(), event.dst.size()))
        return {
            self.name: np.array(rows, WAITING),
            f"{self.name}_names": np.frombuffer(<bytes>names, "u1"),
            f"{self.name}_dropped": np.array([self.dropped], "<i8"),
        }

    def restore(self, state):
        names, at = state[f"{self.name}_names"].tobytes(), 0
        for weight, ts, since, src_bytes, dst_bytes in state[self.name].tolist():
            self.put(names[at:at + src_bytes], names[at + src_bytes:at + src_bytes + dst_bytes], weight, ts, since)
            at += src_bytes + dst_bytes
        self.dropped = state[f"{self.name}_dropped"].item()
