# --where on the text of a record. Like the readers of values, it leaves all doubt to tracker.filters.

from libc.math cimport fabs
from libc.string cimport memcmp

from tracker.events.json_tokens cimport Span, Text, is_digit, read_number, read_string

cdef enum:  # what a value is compared with
    NOTHING, FLAG, NUMBER, TEXT

cdef enum:  # as in tracker.filters
    EQUAL, UNEQUAL, LESS, AT_MOST, MORE, AT_LEAST
    HOLDS = -1

cdef enum:
    UNSURE = -1


cdef struct Test:
    int name
    int sign
    int kind
    double number
    const char* text  # for a number, its digits
    Py_ssize_t length
    int if_true
    int if_false


cdef inline bint holds_at(const Test* test, double order) noexcept nogil:
    """`order` has the sign of the value less the test's."""
    if order == 0:
        return test.sign == EQUAL or test.sign == AT_MOST or test.sign == AT_LEAST
    return test.sign == UNEQUAL or (test.sign != EQUAL and (order < 0) == (test.sign == LESS or test.sign == AT_MOST))


cdef inline int passes(const Test* test, Text value) noexcept nogil:
    cdef bint is_missing = value == NULL or value[0] == c'n'
    cdef double number, order
    cdef Span text
    cdef Text stop
    if not is_missing and value[0] == c'[':
        return UNSURE
    if is_missing or test.kind == NOTHING:
        order = 0 if is_missing and test.kind == NOTHING else 1
        return (order == 0 and test.sign == EQUAL) or (order != 0 and test.sign == UNEQUAL)
    if test.kind == FLAG and (value[0] == c't' or value[0] == c'f'):
        order = (value[0] == c't') - test.number
    elif test.kind == NUMBER and (is_digit(value[0]) or value[0] == c'-'):
        stop = read_number(value, &number)
        if stop == NULL:
            return UNSURE
        order = (number > test.number) - (number < test.number)
        # Rounding keeps the order of large integers, but may make them equal.
        if order == 0 and fabs(number) >= 2.0 ** 53:
            if stop - value != test.length or memcmp(value, test.text, test.length):
                return UNSURE
    elif test.kind == TEXT and value[0] == c'"' and read_string(value, &text) != NULL and not text.escaped:
        order = memcmp(text.start, test.text, min(text.stop - text.start, test.length))
        order = order or text.stop - text.start - test.length
    else:
        return UNSURE
    return holds_at(test, order)


cdef inline int cell_passes(const Test* test, const Span* cell) noexcept nogil:
    """For a table's cell without padding. An empty one is null."""
    cdef Py_ssize_t length = cell.stop - cell.start
    cdef double number
    if length == 0 or test.kind == NOTHING:
        return test.sign == (EQUAL if length == 0 and test.kind == NOTHING else UNEQUAL)
    if test.kind == TEXT:
        return holds_at(test, memcmp(cell.start, test.text, min(length, test.length)) or length - test.length)
    if test.kind == NUMBER and read_number(cell.start, &number) == cell.stop and fabs(number) < 2.0 ** 53:
        return holds_at(test, (number > test.number) - (number < test.number))
    return UNSURE


cdef inline int judged(const Test* tests, Py_ssize_t count, const Text* values) noexcept nogil:
    """Without tests, a record counts."""
    cdef Py_ssize_t at = count - 1
    cdef int verdict
    while at >= 0:
        verdict = passes(&tests[at], values[tests[at].name])
        if verdict == UNSURE:
            return UNSURE
        at = tests[at].if_true if verdict else tests[at].if_false
    return at == HOLDS
