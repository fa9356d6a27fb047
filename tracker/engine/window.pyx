"""The sliding window: which weight leaves which edge, and when."""

cimport cython

from tracker.amsc.containers cimport dump, load
from tracker.amsc.sums cimport add, clear, multiply

import numpy as np

CONTRIBUTION = np.dtype([("ts", "<f8"), ("weight", "<f8"), ("serial", "<i8"), ("edge", "<i8")])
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


cdef inline bint leaves_later(const Contribution& one, const Contribution& other) noexcept nogil:
    if one.ts != other.ts:
        return one.ts > other.ts
    # A subtraction goes first, or the edge would seem used up once the add that it took back has left.
    return one.serial > other.serial if (one.weight < 0) == (other.weight < 0) else other.weight < 0


cdef inline bint is_void(Window window, const Contribution* contribution) noexcept nogil:
    cdef const Account* account = &window.accounts[contribution.edge]
    return account.contributions == 0 or contribution.serial < account.first_serial


@cython.final
cdef class Window:
    def __cinit__(self, double length):
        self.length = length

    cdef double contribute(self, int edge, double weight, double ts) except? -1 nogil:
        """Returns the edge's weight with this contribution."""
        if edge >= <int>self.accounts.size():
            self.accounts.resize(edge + 1)
        cdef Account* account = &self.accounts[edge]
        if account.contributions == 0:
            account.first_serial = self.next_serial
        account.contributions += 1
        account.subtractions += weight < 0
        self.held += 1
        add(&account.weight, weight)
        self.heap.push_back(Contribution(ts, weight, self.next_serial, edge))
        push_heap(self.heap.data(), self.heap.data() + self.heap.size(), leaves_later)
        self.next_serial += 1
        return account.weight.value if account.subtractions else max(account.weight.value, weight)

    cdef void cancel(self, int edge) noexcept nogil:
        """Void the edge's contributions. They stay in the heap until they are half of it."""
        self.held -= self.accounts[edge].contributions
        self.accounts[edge].contributions = self.accounts[edge].subtractions = 0
        clear(&self.accounts[edge].weight)
        if <int64_t>self.heap.size() > 2 * self.held + 64:
            self.drop_void()

    cdef void drop_void(self) noexcept nogil:
        cdef size_t index, kept = 0
        for index in range(self.heap.size()):
            if not is_void(self, &self.heap[index]):
                self.heap[kept] = self.heap[index]
                kept += 1
        self.heap.resize(kept)
        make_heap(self.heap.data(), self.heap.data() + kept, leaves_later)

    cdef void multiply_weights(self, double factor) noexcept nogil:
        cdef size_t index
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
            if not is_void(self, &oldest):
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
            "accounts": dump(self.accounts.data(), self.accounts.size(), ACCOUNT),
            "next_contribution": np.array([self.next_serial], "<i8"),
        }

    def restore(self, state):
        self.next_serial = state["next_contribution"].item()
        self.heap.resize(len(state["contributions"]))
        self.accounts.resize(len(state["accounts"]))
        load(self.heap.data(), self.heap.size(), CONTRIBUTION, state["contributions"])
        load(self.accounts.data(), self.accounts.size(), ACCOUNT, state["accounts"])
        self.held = state["accounts"]["contributions"].sum()
