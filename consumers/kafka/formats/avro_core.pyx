"""Writes Avro values as JSON. Each reader returns the position after its value, or NULL if the bytes do not fit."""

cimport cython
from cpython.bytes cimport PyBytes_FromStringAndSize
from libc.math cimport isfinite
from libc.stdint cimport int64_t, uint64_t
from libc.string cimport memcpy
from libcpp.string cimport string
from libcpp.vector cimport vector

from tracker.events.json_tokens cimport Text
from tracker.events.json_writing cimport append_escaped, append_integer, append_number

from tracker.events import careful_decoding

cdef extern from *:
    """
    #include <string>
    #include <vector>
    struct AvroStep { int kind; long long size; std::vector<std::string> texts; std::vector<int> parts; };
    """
    cdef cppclass AvroStep:
        int kind
        long long size
        vector[string] texts
        vector[int] parts

cpdef enum Kind:
    NOTHING, BOOLEAN, INTEGER, FLOAT, DOUBLE, BYTES, FIXED, STRING, ENUM, UNION, RECORD, ARRAY, MAP, DATE, TIMESTAMP,
    DECIMAL, UNUSED

cdef enum:
    # The years 1 to 9999, in days since 1970.
    FIRST_DAY = -719162
    LAST_DAY = 2932896
    LONGEST_DECIMAL_BYTES = 64
    # A null takes no bytes, so a short value can hold any number of them.
    MOST_VALUES_PER_BYTE = 64

cdef int MAX_DEPTH = 2 * careful_decoding.MAX_NESTING
cdef size_t MAX_TEXT_BYTES = careful_decoding.MAX_RECORD_BYTES
cdef const char* BASE64 = b"ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789+/"


cdef inline Text read_long(Text p, Text end, int64_t* number) noexcept nogil:
    cdef uint64_t bits = 0
    cdef int shift = 0
    while p < end and shift < 64:
        bits |= <uint64_t>(p[0] & 0x7F) << shift
        p, shift = p + 1, shift + 7
        if (p - 1)[0] < 0x80:
            number[0] = <int64_t>(bits >> 1) ^ -<int64_t>(bits & 1)
            return p
    return NULL


cdef inline Text read_size(const AvroStep* step, Text p, Text end, int64_t* size) noexcept nogil:
    size[0] = step.size
    if step.kind != FIXED:
        p = read_long(p, end, size)
    return p if p != NULL and 0 <= size[0] <= end - p else <Text>NULL


cdef inline int append_padded(string& text, int64_t number, int64_t scale, char after) except -1 nogil:
    while scale:
        text.push_back(<char>(c'0' + number // scale % 10))
        scale //= 10
    text.push_back(after)
    return 0


cdef int append_time(string& text, int64_t count, int64_t per_day) except -1 nogil:
    """In ISO 8601. PostgreSQL's infinity is out of range, and spoils only a record that uses it."""
    cdef int64_t day = count // per_day - (count % per_day < 0), per_second = per_day // 86400
    if not FIRST_DAY <= day <= LAST_DAY:
        text.append(b'"infinity"')
        return 0
    count -= day * per_day
    # Howard Hinnant's way: years that begin in March, in eras of 400.
    cdef int64_t era = (day + 719468) // 146097, of_era = (day + 719468) % 146097
    cdef int64_t year = (of_era - of_era // 1460 + of_era // 36524 - of_era // 146096) // 365
    cdef int64_t of_year = of_era - (365 * year + year // 4 - year // 100), month = (5 * of_year + 2) // 153
    text.push_back(c'"')
    append_padded(text, 400 * era + year + (month >= 10), 1000, c'-')
    append_padded(text, (month + 2) % 12 + 1, 10, c'-')
    append_padded(text, of_year - (153 * month + 2) // 5 + 1, 10, c'T' if per_second else c'"')
    if per_second:
        append_padded(text, count // per_second // 3600, 10, c':')
        append_padded(text, count // per_second // 60 % 60, 10, c':')
        append_padded(text, count // per_second % 60, 10, c'.')
        append_padded(text, count % per_second * 1000000 // per_second, 100000, c'Z')
        text.push_back(c'"')
    return 0


cdef int append_base64(string& text, Text p, int64_t size) except -1 nogil:
    cdef int64_t at, digit
    cdef unsigned int bits
    text.push_back(c'"')
    for at in range(0, size, 3):
        bits = p[at] << 16 | (p[at + 1] << 8 if at + 1 < size else 0) | (p[at + 2] if at + 2 < size else 0)
        for digit in range(4):
            text.push_back(<char>(BASE64[bits >> (18 - 6 * digit) & 63] if at + digit <= size else c'='))
    text.push_back(c'"')
    return 0


cdef int append_decimal(string& text, Text p, int64_t size, int64_t scale) except -1 nogil:
    """From two's complement, as text with all its digits."""
    cdef bint is_negative = size and p[0] >= 0x80
    cdef vector[int] digits = vector[int](<size_t>(scale + 1))
    cdef int64_t at, place
    cdef int carry
    for at in range(size):
        carry = (p[at] ^ 0xFF if is_negative else p[at]) + (is_negative and at == size - 1)
        for place in range(<int64_t>digits.size()):
            carry += 256 * digits[place]
            digits[place], carry = carry % 10, carry // 10
        while carry:
            digits.push_back(carry % 10)
            carry //= 10
    text.append(b'"-', 1 + is_negative)
    for place in range(<int64_t>digits.size() - 1, -1, -1):
        text.push_back(<char>(c'0' + digits[place]))
        if place == scale and scale:
            text.push_back(c'.')
    text.push_back(c'"')
    return 0


@cython.final
cdef class Transcoder:
    """For one thread at a time."""

    cdef vector[AvroStep] steps
    cdef int root
    cdef string text
    cdef int64_t values_left
    cdef size_t longest

    def __cinit__(self, steps, int root):
        cdef size_t number
        self.root = root
        self.steps.resize(len(steps))
        for number, (kind, size, parts) in enumerate(steps):
            if not 0 <= size <= (1000 if kind == DECIMAL else 1 << 30):
                raise ValueError("a size or a scale is out of range")
            self.steps[number].kind, self.steps[number].size = kind, size
            self.steps[number].texts = [text for text, _ in parts]
            self.steps[number].parts = [part for _, part in parts]

    def as_json(self, bytes buffer not None, const int64_t[::1] starts, const int64_t[::1] stops, int64_t[::1] sizes):
        """The texts end to end. ``sizes`` gets the length of each, which is 0 for a value that does not fit."""
        cdef Text data = buffer, end
        cdef Py_ssize_t row, length = len(buffer)
        cdef size_t before
        if not starts.shape[0] == stops.shape[0] == sizes.shape[0]:
            raise ValueError("the starts, stops and sizes differ in number")
        self.text.clear()
        with nogil:
            for row in range(starts.shape[0]):
                before = self.text.size()
                if 0 <= starts[row] <= stops[row] <= length:
                    self.values_left = MOST_VALUES_PER_BYTE * (stops[row] - starts[row] + 1)
                    self.longest = before + MAX_TEXT_BYTES
                    end = data + stops[row]
                    if self.read(self.root, data + starts[row], end, MAX_DEPTH, True) != end:
                        self.text.resize(before)
                sizes[row] = self.text.size() - before
        return PyBytes_FromStringAndSize(self.text.data(), self.text.size())

    cdef Text read(self, int number, Text p, Text end, int depth, bint writes) except? NULL nogil:
        cdef const AvroStep* step = &self.steps[number]
        cdef int64_t value = 0
        cdef size_t part
        self.values_left -= 1
        if depth == 0 or self.values_left < 0 or self.text.size() > self.longest:
            return NULL
        if step.kind == RECORD:
            self.put(writes, c'{')
            for part in range(step.parts.size()):
                self.put(writes and part, c',')
                if writes:
                    self.text.append(step.texts[part])
                p = self.read(step.parts[part], p, end, depth - 1, writes)
                if p == NULL:
                    return NULL
            self.put(writes, c'}')
        elif step.kind == UNION or step.kind == ENUM:
            p = read_long(p, end, &value)
            if p == NULL or not 0 <= value < <int64_t>step.parts.size():
                return NULL
            if step.kind == UNION:
                return self.read(step.parts[value], p, end, depth - 1, writes)
            if writes:
                self.text.append(step.texts[value])
        elif step.kind == NOTHING or step.kind == UNUSED:
            if writes:
                self.text.append(b"null", 4)
            if step.kind == UNUSED:
                return self.read(step.parts[0], p, end, depth, False)
        elif step.kind == ARRAY or step.kind == MAP:
            return self.read_blocks(step, p, end, depth, writes)
        elif step.kind == STRING or step.kind == BYTES or step.kind == FIXED or step.kind == DECIMAL:
            return self.read_bytes(step, p, end, writes)
        else:
            return self.read_number(step, p, end, writes)
        return p

    cdef inline int put(self, bint writes, char mark) except -1 nogil:
        if writes:
            self.text.push_back(mark)
        return 0

    cdef inline Text read_bytes(self, const AvroStep* step, Text p, Text end, bint writes) except? NULL nogil:
        cdef int64_t size = 0
        cdef const AvroStep* holder = step
        if step.kind == DECIMAL:
            holder = &self.steps[step.parts[0]]
        p = read_size(holder, p, end, &size)
        if p == NULL:
            return NULL
        if not writes:
            pass
        elif step.kind == STRING or step.kind == MAP:
            self.text.push_back(c'"')
            append_escaped(self.text, <const char*>p, 0, size)
        elif step.kind == DECIMAL and size <= LONGEST_DECIMAL_BYTES:
            append_decimal(self.text, p, size, step.size)
        else:
            append_base64(self.text, p, size)
        return p + size

    cdef inline Text read_number(self, const AvroStep* step, Text p, Text end, bint writes) except? NULL nogil:
        cdef int64_t whole = 0
        cdef double real = 0
        cdef float short_real = 0
        cdef int size = 8 if step.kind == DOUBLE else 4 if step.kind == FLOAT else step.kind == BOOLEAN
        if end - p < size:
            return NULL
        if size == 0:
            p = read_long(p, end, &whole)
        if p == NULL or not writes:
            return p + size  # which is 0 after NULL
        if step.kind == INTEGER:
            append_integer(self.text, whole)
        elif size == 0:
            append_time(self.text, whole, 86400 * step.size or 1)
        elif step.kind == BOOLEAN:
            self.text.append(<const char*>b"true" if p[0] else <const char*>b"false")
        else:
            memcpy(<void*>&real if size == 8 else <void*>&short_real, p, size)
            if isfinite(real + short_real):
                append_number(self.text, real + short_real)
            else:
                self.text.append(b"null", 4)
        return p + size

    cdef Text read_blocks(self, const AvroStep* step, Text p, Text end, int depth, bint writes) except? NULL nogil:
        cdef int64_t count = 0, size = 0, _item
        cdef bint is_later = False
        self.put(writes, c'[' if step.kind == ARRAY else c'{')
        while True:
            p = read_long(p, end, &count)
            if p != NULL and -self.values_left <= count < 0:  # the block's size follows
                p, count = read_long(p, end, &size), -count
            if p == NULL or count < 0:
                return NULL
            if count == 0:
                self.put(writes, c']' if step.kind == ARRAY else c'}')
                return p
            for _item in range(count):
                self.put(writes and is_later, c',')
                is_later = True
                if step.kind == MAP:
                    p = self.read_bytes(step, p, end, writes)
                    self.put(writes, c':')
                if p != NULL:
                    p = self.read(step.parts[0], p, end, depth - 1, writes)
                if p == NULL:
                    return NULL
