cimport cython
from libc.stdint cimport int64_t
from libcpp.map cimport map
from libcpp.pair cimport pair
from libcpp.unordered_map cimport unordered_map
from libcpp.vector cimport vector

from .ledger cimport Ledger, Now


cdef struct Test:  # a comparison, and where to go on: to another, or to HOLDS or FAILS
    int column
    int sign
    double value
    int if_true
    int if_false


cdef struct Hit:
    int slot
    int rule


@cython.final
cdef class Alarm:
    cdef vector[Test] tests
    cdef vector[int] first_tests  # of each rule
    cdef vector[vector[int64_t]] marks  # by rule and node: the alert that has told of it, or 0
    cdef unordered_map[int64_t, int] marked  # how many nodes each alert has
    cdef map[pair[int64_t, int], int64_t] alert_of  # by a group's key and a rule
    cdef vector[Hit] hits
    cdef vector[int] members
    cdef int64_t last_seq
    cdef list fired

    cdef int judge(self, Ledger ledger, const Now* now) except -1 nogil
    cdef int holds(self, int rule, Ledger ledger, int slot, const Now* now) except -1 nogil
    cdef int fire(self, int rule, Ledger ledger, int slot, const Now* now) except -1 nogil
    cdef int64_t earlier_alert(self, int rule) except -1 nogil
    cdef int mark(self, int rule, int node, int64_t seq) except -1 nogil
    cdef int node_leaving(self, int node) except -1 nogil
