"""The sliding window: which weight leaves which edge, and when."""

cimport cython
from libc.float cimport DBL_MAX

from tracker.amsc.containers cimport dump, load
from tracker.amsc.sums cimport add, clear, multiply

import numpy as np

CONTRIBUTION = np.dtype([("ts", "<f8"), ("weight", "<f8"), ("serial", "<i8"), ("edge", "<i8")])
EARLY = np.dtype([("ts", "<f8"), ("weight", "<f8"), ("clock", "<f8"), ("serial", "<i8"), ("edge", "<i8")])
RENEWAL = np.dtype([("clock", "<f8"), ("gain", "<f8")])
ACCOUNT = np.dtype(
    [
        ("weight", "<f8"), ("weight_error", "<f8"), ("weight_slack", "<f8"), ("first_serial", "<i8"),
        ("contributions", "<i8"), ("subtractions", "<i8"),
    ]
)

cdef extern from "<algorithm>" namespace "std" nogil:
    void push_heap(Contribution*, Contribution*, bint (*)(const Contribution&, const Contribution&) noexcept nogil)
    void make_heap(Contribution*, Contribution*, bint (*)(const Contribution&, const Contribution&) noexcept nogil)
    void pop_heap(Contribution*, Contribution*, bint (*)(const Contribution&, const Contribution&) noexcept nogil)
    void push_early "std::push_heap"(Early*, Early*, bint (*)(const Early&, const Early&) noexcept nogil)
    void make_early "std::make_heap"(Early*, Early*, bint (*)(const Early&, const Early&) noexcept nogil)
    void pop_early "std::pop_heap"(Early*, Early*, bint (*)(const Early&, const Early&) noexcept nogil)


cdef inline bint leaves_later(const Contribution& one, const Contribution& other) noexcept nogil:
    if one.ts != other.ts:
        return one.ts > other.ts
    # A subtraction goes first, or the edge would seem used up once the add that it took back has left.
    return one.serial > other.serial if (one.weight < 0) == (other.weight < 0) else other.weight < 0


cdef inline bint is_reached_later(const Early& one, const Early& other) noexcept nogil:
    return one.ts > other.ts if one.ts != other.ts else one.serial > other.serial


@cython.final
cdef class Window:
    def __cinit__(self, double length):
        self.length = length
        self.renewal.gain = 1

    cdef double contribute(self, int edge, double weight, double gain, double ts, double clock) except? -1 nogil:
        """Returns the edge's weight with this contribution."""
        cdef Early event = Early(ts, weight, clock, self.next_serial, edge)
        if edge >= <int>self.accounts.size():
            self.accounts.resize(edge + 1)
        cdef Account* account = &self.accounts[edge]
        if account.contributions == 0:
            account.first_serial = self.next_serial
        account.contributions += 1
        account.subtractions += weight < 0
        self.held += 1
        add(&account.weight, gain * weight)
        if ts > clock:
            self.keep_early(&event)
        else:
            self.schedule(&event, ts, gain)
        self.next_serial += 1
        return account.weight.value if account.subtractions else max(account.weight.value, gain * weight)

    cdef int schedule(self, const Early* early, double ts, double gain) except -1 nogil:
        self.heap.push_back(Contribution(ts, gain * early.weight, early.serial, early.edge))
        if self.lists_by_edge:
            self.list_by_edge(&self.heap.back())
            if <int64_t>self.listed.size() > 2 * self.held + 64:
                self.drop_lists()
        push_heap(self.heap.data(), self.heap.data() + self.heap.size(), leaves_later)
        return 0

    cdef int list_by_edge(self, const Contribution* contribution) except -1 nogil:
        if not is_void(self, contribution.edge, contribution.serial):
            self.last_listed.resize(self.accounts.size(), -1)
            self.listed.resize(self.listed.size() + 1)
            self.listed.back().contribution = contribution[0]
            self.listed.back().before = self.last_listed[contribution.edge]
            self.last_listed[contribution.edge] = self.listed.size() - 1
        return 0

    cdef void drop_lists(self) noexcept nogil:
        self.lists_by_edge = False
        vector[Listed]().swap(self.listed)
        vector[int64_t]().swap(self.last_listed)

    cdef int contributions_to(self, int edge, double clock, vector[Contribution]& found) except -1 nogil:
        """Those that the clock has reached, in no order. The first call takes one pass through the window."""
        cdef size_t index
        cdef int64_t place
        for index in range(0 if self.lists_by_edge else self.heap.size()):
            self.list_by_edge(&self.heap[index])
        self.lists_by_edge = True
        found.clear()
        place = self.last_listed[edge] if edge < <int>self.last_listed.size() else -1
        while place >= 0 and not is_void(self, edge, self.listed[place].contribution.serial):
            if clock - self.listed[place].contribution.ts < self.length:
                found.push_back(self.listed[place].contribution)
            place = self.listed[place].before
        return 0

    cdef int keep_early(self, const Early* early) except -1 nogil:
        self.early.push_back(early[0])
        push_early(self.early.data(), self.early.data() + self.early.size(), is_reached_later)
        return 0

    cdef bint take_reached(self, double clock, Early* early) noexcept nogil:
        while not self.early.empty() and self.early[0].ts <= clock:
            early[0] = self.early[0]
            pop_early(self.early.data(), self.early.data() + self.early.size(), is_reached_later)
            self.early.pop_back()
            if not is_void(self, early.edge, early.serial):
                return True
        return False

    cdef int take_all_early(self, vector[Early]& taken) except -1 nogil:
        """In the order of their times, which is that of the heap when they are put back."""
        cdef Early early
        while self.take_reached(DBL_MAX, &early):
            taken.push_back(early)
        return 0

    cdef int set_back(self, double clock) except -1 nogil:
        cdef vector[Contribution] former
        cdef Contribution each
        cdef Early event
        self.drop_lists()
        former.swap(self.heap)
        for each in former:
            event = Early(each.ts, each.weight / self.renewal.gain, clock, each.serial, each.edge)
            if each.ts > clock:
                self.keep_early(&event)
            else:
                self.schedule(&event, each.ts, self.renewal.gain)
        self.renewal.clock = clock
        return 0

    cdef double adjust(self, int edge, double weight) noexcept nogil:
        add(&self.accounts[edge].weight, weight)
        return self.accounts[edge].weight.value

    cdef void cancel(self, int edge) noexcept nogil:
        """Void the edge's contributions. They stay in the heap until they are half of it."""
        self.held -= self.accounts[edge].contributions
        self.accounts[edge].contributions = self.accounts[edge].subtractions = 0
        clear(&self.accounts[edge].weight)
        if <int64_t>(self.heap.size() + self.early.size()) > 2 * self.held + 64:
            self.drop_void()

    cdef void drop_void(self) noexcept nogil:
        cdef size_t index, kept = 0
        for index in range(self.heap.size()):
            if not is_void(self, self.heap[index].edge, self.heap[index].serial):
                self.heap[kept] = self.heap[index]
                kept += 1
        self.heap.resize(kept)
        make_heap(self.heap.data(), self.heap.data() + kept, leaves_later)
        kept = 0
        for index in range(self.early.size()):
            if not is_void(self, self.early[index].edge, self.early[index].serial):
                self.early[kept] = self.early[index]
                kept += 1
        self.early.resize(kept)
        make_early(self.early.data(), self.early.data() + kept, is_reached_later)

    cdef void multiply_weights(self, double factor) noexcept nogil:
        cdef size_t index
        self.drop_lists()
        self.renewal.gain = 1 if self.early.empty() else self.renewal.gain * factor
        for index in range(self.heap.size()):
            self.heap[index].weight *= factor
        for index in range(self.accounts.size()):
            multiply(&self.accounts[index].weight, factor)

    cdef int expire_one(self, double clock, double* remaining) noexcept nogil:
        """Take out the oldest contribution if its time has come, and return its edge; else -1."""
        cdef Contribution oldest
        cdef Account* account
        while not self.heap.empty() and clock - self.heap[0].ts >= self.length:
            oldest = self.heap[0]
            pop_heap(self.heap.data(), self.heap.data() + self.heap.size(), leaves_later)
            self.heap.pop_back()
            account = &self.accounts[oldest.edge]
            if not is_void(self, oldest.edge, oldest.serial):
                self.held -= 1
                account.contributions -= 1
                account.subtractions -= oldest.weight < 0
                add(&account.weight, -oldest.weight)
                remaining[0] = account.weight.value
                return oldest.edge
        return -1

    def state(self):
        return {
            "contributions": dump(self.heap.data(), self.heap.size(), CONTRIBUTION),
            "early": dump(self.early.data(), self.early.size(), EARLY),
            "renewal": dump(&self.renewal, 1, RENEWAL),
            "accounts": dump(self.accounts.data(), self.accounts.size(), ACCOUNT),
            "next_contribution": np.array([self.next_serial], "<i8"),
        }

    def restore(self, state):
        self.next_serial = state["next_contribution"].item()
        self.heap.resize(len(state["contributions"]))
        self.early.resize(len(state["early"]))
        load(self.early.data(), self.early.size(), EARLY, state["early"])
        load(&self.renewal, 1, RENEWAL, state["renewal"])
        self.accounts.resize(len(state["accounts"]))
        load(self.heap.data(), self.heap.size(), CONTRIBUTION, state["contributions"])
        load(self.accounts.data(), self.accounts.size(), ACCOUNT, state["accounts"])
        self.held = state["accounts"]["contributions"].sum()
