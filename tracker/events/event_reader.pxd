cimport cython
from libc.stdint cimport uint8_t, uint64_t
from libcpp.string cimport string
from libcpp.vector cimport vector

from tracker.events.event_values cimport Fields
from tracker.events.json_tokens cimport Span, Text
from tracker.events.record_filter cimport Test


cdef struct Key:
    const char* text
    Py_ssize_t length
    int meaning  # a step of a shape, or the op of a word
    int tested  # its number among the names of --where, or -1


@cython.final
cdef class EventReader:
    cdef object mapper  # it owns the bytes of the keys
    cdef vector[vector[Key]] shapes
    cdef vector[Key] words
    cdef vector[Test] tests
    cdef vector[Text] tested  # where each value starts in the present record, or NULL
    cdef list wanted_texts
    cdef Py_ssize_t last_shape
    cdef bint is_plain, is_input, has_fitted, folds
    cdef string src_prefix, dst_prefix
    cdef double factor
    cdef uint64_t first_number

    cdef int learn(self) except -1
    cdef Text read(self, Text start, Fields* event, bint newlines, double record_time) noexcept nogil
    cdef inline Text finish_shape(self, Text start, Text p, Fields* event, double record_time) noexcept nogil
    cdef Text read_shape(self, Py_ssize_t number, Text p, Fields* event, bint newlines) noexcept nogil
    cdef inline Text read_value(self, Text p, int step, Fields* event, int levels_left, bint newlines) noexcept nogil
    cdef inline Text read_node(self, Text p, Span* name, Py_ssize_t prefix_bytes) noexcept nogil
    cdef Text read_list(self, Text p, Fields* event, bint newlines) noexcept nogil
    cdef Text read_word(self, Text p, uint8_t* op) noexcept nogil


cdef list compile_tests(wanted, vector[Test]& tests)
cdef Text read_id(Text p, Span* name) noexcept nogil
