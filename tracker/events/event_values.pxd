# Readers of an event's values. Like those of tokens, each returns the position after it, or NULL if it is unsure.

from libc.math cimport fabs
from libc.stdint cimport uint8_t, uint64_t
from libc.string cimport memcmp

from tracker.events.json_tokens cimport Span, Text, read_iso_time, read_number

cdef enum:
    MAX_QUOTED_NUMBER_BYTES = 40
    COMPACT_DATE_BYTES = 8


cdef struct Fields:
    uint8_t op
    Span src
    Span dst
    Text more_dsts  # in a list, what follows the first
    double weight
    double ts
    uint64_t id
    bint has_id
    double until
    bint follows  # it is of one record with the event before it
    bint is_left_out  # by --where
    bint is_unfit  # it lacks the fields of an input


cdef inline bint spells(const Span* text, const char* word, Py_ssize_t length) noexcept nogil:
    return text.stop - text.start == length and memcmp(text.start, word, length) == 0


cdef inline unsigned char to_lower(unsigned char c) noexcept nogil:
    return c | 32 if c'A' <= c <= c'Z' else c


cdef inline bint spells_in_any_case(const Span* text, const char* word, Py_ssize_t length) noexcept nogil:
    cdef Py_ssize_t i
    if text.stop - text.start != length:
        return False
    for i in range(length):
        if text.start[i] >= 0x80 or to_lower(text.start[i]) != <unsigned char>word[i]:
            return False
    return True


cdef inline Text closing_quote(Text start, Text p) noexcept nogil:
    return p + 1 if p != NULL and p[0] == c'"' and p - start <= MAX_QUOTED_NUMBER_BYTES else <Text>NULL


cdef inline Text read_weight(Text start, double* weight) noexcept nogil:
    if start[0] == c'"':
        return closing_quote(start, read_number(start + 1, weight))
    return read_number(start, weight)


cdef inline Text read_time(Text start, double* seconds, double finer_from, int finer_units) noexcept nogil:
    """A number from ``finer_from`` up is in the next finer unit, each a thousandth of the last."""
    cdef Text p
    if start[0] == c'"':
        p = read_iso_time(start + 1, seconds)
        if p == NULL:
            p = read_number(start + 1, seconds)
            if p == start + 1 + COMPACT_DATE_BYTES and 19000101 <= seconds[0] <= 20991231:
                return NULL
        p = closing_quote(start, p)
    else:
        p = read_number(start, seconds)
    while p != NULL and finer_units and fabs(seconds[0]) >= finer_from:
        seconds[0] /= 1000
        finer_units -= 1
    return p
