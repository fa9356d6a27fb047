"""When each id of one level was born, changed its members, and died."""

cimport cython
from libc.string cimport memset
from libcpp.algorithm cimport sort


cdef bint is_earlier(const Stamp& one, const Stamp& other) noexcept nogil:
    return one.version < other.version


cdef inline bint differs_since(const Life* life, int64_t after) noexcept nogil:
    cdef int change
    for change in range(KNOWN_CHANGES - 1):
        if life.changed[change + 1] <= after:
            return life.hash_before[change] != life.hash
    return True


@cython.final
cdef class Lives:
    cdef int begin(self, int64_t id, int64_t version, double clock) except -1 nogil:
        cdef int life = self.lives.size()
        if self.free.empty():
            self.lives.resize(life + 1)
        else:
            life = self.free.back()
            self.free.pop_back()
        self.lives[life].id, self.lives[life].born, self.lives[life].born_clock = id, version, clock
        return life

    cdef int change(self, int life, int64_t hash, int size, int64_t version, double period) except -1 nogil:
        cdef Life* record = &self.lives[life]
        cdef int change
        if period > record.period:
            record.size_a_period_before = record.size if period > record.period + 1 else record.size_at_period
            record.size_at_period = record.size
        for change in range(KNOWN_CHANGES - 1, 0, -1):
            record.changed[change] = record.changed[change - 1]
        for change in range(KNOWN_CHANGES - 2, 0, -1):
            record.hash_before[change] = record.hash_before[change - 1]
        record.changed[0], record.hash_before[0] = version, record.hash
        record.hash, record.size, record.period = hash, size, period
        self.stamps.push_back(Stamp(version, life))
        return self.stamp_afresh() if self.stamps.size() > 3 * self.lives.size() + 64 else 0

    cdef int end(self, int life, int64_t version, size_t most_dead) except -1 nogil:
        self.dead.push_back(Dead(self.lives[life].id, self.lives[life].born, version))
        while self.dead.size() > most_dead:
            self.horizon = max(self.horizon, self.dead.front().died)
            self.dead.pop_front()
        memset(&self.lives[life], 0, sizeof(Life))
        self.free.push_back(life)
        return 0

    cdef void set_back(self, double clock, double period) noexcept nogil:
        cdef size_t life
        for life in range(self.lives.size()):
            if self.lives[life].id:
                self.lives[life].born_clock = min(self.lives[life].born_clock, clock)
                self.lives[life].period = min(self.lives[life].period, period)

    cdef int stamp_afresh(self) except -1 nogil:
        """Drops the stamps that no longer count; or after a restore, makes them."""
        cdef size_t index, kept = 0
        if self.stamps.empty():
            for index in range(self.lives.size()):
                self.stamps.push_back(Stamp(self.lives[index].changed[0], index))
            sort(self.stamps.begin(), self.stamps.end(), is_earlier)
        for index in range(self.stamps.size()):
            if self.lives[self.stamps[index].life].changed[0] == self.stamps[index].version:
                self.stamps[kept] = self.stamps[index]
                kept += 1
        self.stamps.resize(kept)
        return 0

    cdef int list_updated(self, int64_t after, vector[int64_t]& living, vector[int64_t]& gone) except -1:
        cdef size_t index = self.stamps.size()
        cdef const Life* life
        while index and (self.stamps[index - 1].version > after or after == 0):
            index -= 1
            life = &self.lives[self.stamps[index].life]
            if life.id and life.changed[0] == self.stamps[index].version and (after == 0 or differs_since(life, after)):
                living.push_back(life.id)
        index = self.dead.size()
        while index and after and self.dead[index - 1].died > after:
            index -= 1
            if self.dead[index].born <= after:
                gone.push_back(self.dead[index].id)
        return 0
