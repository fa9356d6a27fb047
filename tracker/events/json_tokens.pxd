# Readers of JSON tokens. Each returns the position after its token, or NULL if it is unsure.
# The text ends in a NUL byte, as every bytes object does. No token holds one, so none reads past it.

from libc.stdint cimport int64_t, uint64_t

ctypedef const unsigned char* Text

cdef extern from *:
    """
    #include <charconv>
    static inline bool read_long_number(const unsigned char* start, const unsigned char* stop, double* to) {
    #ifdef __cpp_lib_to_chars
        return std::from_chars((const char*)start, (const char*)stop, *to).ec == std::errc();
    #else
        return false;
    #endif
    }
    static const double EXACT_POWERS_OF_TEN[] = {
        1e0, 1e1, 1e2, 1e3, 1e4, 1e5, 1e6, 1e7, 1e8, 1e9, 1e10, 1e11, 1e12, 1e13, 1e14, 1e15};
    """
    bint read_long_number(Text start, Text stop, double* to) noexcept nogil
    const double* EXACT_POWERS_OF_TEN


cdef struct Span:
    Text start
    Text stop
    bint escaped


cdef inline bint is_digit(unsigned char c) noexcept nogil:
    return <unsigned char>(c - c'0') < 10


cdef inline Text skip_blanks(Text p, bint newlines) noexcept nogil:
    while p[0] <= c' ' and (p[0] == c' ' or p[0] == c'\t' or p[0] == c'\r' or (newlines and p[0] == c'\n')):
        p += 1
    return p


cdef inline Text skip_digits(Text p) noexcept nogil:
    """One digit or more."""
    if not is_digit(p[0]):
        return NULL
    while is_digit(p[0]):
        p += 1
    return p


cdef inline Text skip_word(Text p, const char* word) noexcept nogil:
    while word[0]:
        if p[0] != <unsigned char>word[0]:
            return NULL
        p += 1
        word += 1
    return p


cdef inline Text read_hex(Text p, int* unit) noexcept nogil:
    cdef int i
    unit[0] = 0
    for i in range(4):
        if is_digit(p[i]):
            unit[0] = unit[0] * 16 + p[i] - c'0'
        elif c'a' <= (p[i] | 32) <= c'f':
            unit[0] = unit[0] * 16 + (p[i] | 32) - c'a' + 10
        else:
            return NULL
    return p + 4


cdef inline Text read_escape(Text p, int* code_point) noexcept nogil:
    """From a backslash. A surrogate pair is one escape."""
    cdef const char* letters = b'"\\/bfnrt'
    cdef const char* meanings = b'"\\/\b\f\n\r\t'
    cdef int i, low
    if p[1] != c'u':
        for i in range(8):
            if p[1] == <unsigned char>letters[i]:
                code_point[0] = meanings[i]
                return p + 2
        return NULL
    p = read_hex(p + 2, code_point)
    if p == NULL or not 0xD800 <= code_point[0] <= 0xDFFF:
        return p
    if code_point[0] >= 0xDC00 or p[0] != c'\\' or p[1] != c'u':
        return NULL
    p = read_hex(p + 2, &low)
    if p == NULL or not 0xDC00 <= low <= 0xDFFF:
        return NULL
    code_point[0] = 0x10000 + ((code_point[0] - 0xD800) << 10) + (low - 0xDC00)
    return p


cdef inline Text skip_multibyte(Text p) noexcept nogil:
    """One UTF-8 character: not overlong, not a surrogate, not past U+10FFFF."""
    cdef int lowest = 0xA0 if p[0] == 0xE0 else 0x90 if p[0] == 0xF0 else 0x80
    cdef int highest = 0x9F if p[0] == 0xED else 0x8F if p[0] == 0xF4 else 0xBF
    cdef int i, length = 2 if p[0] < 0xE0 else 3 if p[0] < 0xF0 else 4
    if not 0xC2 <= p[0] <= 0xF4 or not lowest <= p[1] <= highest:
        return NULL
    for i in range(2, length):
        if p[i] & 0xC0 != 0x80:
            return NULL
    return p + length


cdef inline Text read_string(Text p, Span* content) noexcept nogil:
    cdef int code_point
    if p[0] != c'"':
        return NULL
    p += 1
    content.start = p
    content.escaped = False
    while p[0] != c'"':
        if p[0] == c'\\':
            content.escaped = True
            p = read_escape(p, &code_point)
        elif 0x20 <= p[0] < 0x80:
            p += 1
            continue
        else:
            p = skip_multibyte(p)
        if p == NULL:
            return NULL
    content.stop = p
    return p + 1


cdef inline Text skip_integer(Text p) noexcept nogil:
    if p[0] == c'-':
        p += 1
    return p + 1 if p[0] == c'0' else skip_digits(p)


cdef inline Text skip_number(Text p) noexcept nogil:
    p = skip_integer(p)
    if p != NULL and p[0] == c'.':
        p = skip_digits(p + 1)
    if p != NULL and p[0] | 32 == c'e':
        p = skip_digits(p + (2 if p[1] == c'+' or p[1] == c'-' else 1))
    return p


cdef inline Text read_number(Text start, double* value) noexcept nogil:
    cdef Text stop = skip_number(start)
    cdef bint negative = start[0] == c'-'
    cdef Text p = start + negative
    cdef uint64_t digits = 0
    cdef Py_ssize_t decimals = 0
    if stop == NULL:
        return NULL
    # Up to 15 digits and their power of ten are exact, so that one division rounds correctly.
    if stop - p <= 15:
        while p < stop and p[0] | 32 != c'e':
            if p[0] == c'.':
                decimals = stop - p - 1
            else:
                digits = digits * 10 + (p[0] - c'0')
            p += 1
    if p == stop:
        value[0] = <double><int64_t>digits
        if decimals:
            value[0] /= EXACT_POWERS_OF_TEN[decimals]
        if negative:
            value[0] = -value[0]
    elif not read_long_number(start, stop, value):
        return NULL
    # Whether a zero keeps its sign depends on its spelling.
    if negative and value[0] == 0:
        return NULL
    return stop


cdef inline Text read_key(Text p, Span* key, bint newlines) noexcept nogil:
    """A key with its colon, up to the value."""
    p = read_string(p, key)
    if p == NULL:
        return NULL
    p = skip_blanks(p, newlines)
    return skip_blanks(p + 1, newlines) if p[0] == c':' else <Text>NULL


cdef inline Text skip_value(Text p, int levels_left, bint newlines) noexcept nogil:
    cdef Span ignored
    cdef unsigned char closer
    if p[0] == c'"':
        return read_string(p, &ignored)
    if p[0] == c't':
        return skip_word(p, b"true")
    if p[0] == c'f':
        return skip_word(p, b"false")
    if p[0] == c'n':
        return skip_word(p, b"null")
    if p[0] != c'{' and p[0] != c'[':
        return skip_number(p)
    if levels_left == 0:
        return NULL
    closer = c'}' if p[0] == c'{' else c']'
    p = skip_blanks(p + 1, newlines)
    if p[0] == closer:
        return p + 1
    while True:
        if closer == c'}':
            p = read_key(p, &ignored, newlines)
        if p != NULL:
            p = skip_value(p, levels_left - 1, newlines)
        if p == NULL:
            return NULL
        p = skip_blanks(p, newlines)
        if p[0] != c',':
            return p + 1 if p[0] == closer else <Text>NULL
        p = skip_blanks(p + 1, newlines)


cdef inline int two_digits(Text p, int highest) noexcept nogil:
    """Their value, or -1."""
    if not (is_digit(p[0]) and is_digit(p[1])):
        return -1
    cdef int value = (p[0] - c'0') * 10 + p[1] - c'0'
    return value if value <= highest else -1


cdef inline Text read_date(Text p, int64_t* days) noexcept nogil:
    """YYYY-MM-DD as days since 1970, in the years whose microseconds a double holds exactly."""
    cdef int century = two_digits(p, 21)
    cdef int year = two_digits(p + 2, 99) if century >= 17 else -1
    cdef int month = two_digits(p + 5, 12) if year >= 0 and p[4] == c'-' else -1
    cdef int day = two_digits(p + 8, 31) if month >= 1 and p[7] == c'-' else -1
    if day < 1:
        return NULL
    year += 100 * century
    cdef bint leap = year % 4 == 0 and (year % 100 != 0 or year % 400 == 0)
    if day > (28 + leap if month == 2 else 30 if month in (4, 6, 9, 11) else 31):
        return NULL
    # With years that start in March, the leap day comes last and month lengths follow a line.
    if month <= 2:
        year -= 1
        month += 12
    days[0] = 365 * year + year // 4 - year // 100 + year // 400 + (153 * (month - 3) + 2) // 5 + day - 719469
    return p + 10


cdef inline Text read_zone(Text p, int64_t* seconds_east) noexcept nogil:
    """Z, +HH:MM, +HHMM or nothing."""
    seconds_east[0] = 0
    if p[0] != c'+' and p[0] != c'-':
        return p + (p[0] == c'Z')
    cdef int hours = two_digits(p + 1, 23)
    if hours < 0:
        return NULL
    cdef Text rest = p + (4 if p[3] == c':' else 3)
    cdef int minutes = two_digits(rest, 59)
    if minutes < 0:
        return NULL
    seconds_east[0] = (hours * 3600 + minutes * 60) * (1 if p[0] == c'+' else -1)
    return rest + 2


cdef inline Text read_iso_time(Text p, double* seconds) noexcept nogil:
    """A date, alone or with HH:MM:SS, a fraction (cut to microseconds, as datetime does) and a zone."""
    cdef int64_t days, seconds_east, microseconds = 0, place = 100000
    p = read_date(p, &days)
    if p == NULL:
        return NULL
    if p[0] != c'T' and p[0] != c' ':
        seconds[0] = days * 86400
        return p
    cdef int hour = two_digits(p + 1, 23)
    cdef int minute = two_digits(p + 4, 59) if hour >= 0 and p[3] == c':' else -1
    cdef int second = two_digits(p + 7, 59) if minute >= 0 and p[6] == c':' else -1
    if second < 0:
        return NULL
    p += 9
    if p[0] == c'.' and is_digit(p[1]):
        p += 1
        while is_digit(p[0]):
            microseconds += place * (p[0] - c'0')
            place //= 10
            p += 1
    p = read_zone(p, &seconds_east)
    microseconds += (days * 86400 + hour * 3600 + minute * 60 + second - seconds_east) * 1000000
    seconds[0] = <double>microseconds / 1e6
    return p


cdef inline bint may_be_float(const Span* name) noexcept nogil:
    return name.stop - name.start > 2 and (name.stop - 2)[0] == c'.' and (name.stop - 1)[0] == c'0'
