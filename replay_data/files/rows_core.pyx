"""Splits a table into rows and scans them into columns, with no Python object per row.

It judges nothing itself: a row that it is unsure of goes to the careful reader, in order.
"""

from libc.math cimport NAN, fabs
from libc.stdint cimport int64_t
from libc.string cimport memchr, memcmp
from libcpp.algorithm cimport count
from libcpp.string cimport string
from libcpp.vector cimport vector

from tracker.events.event_columns cimport EventColumns
from tracker.events.event_ids cimport hash_of, nth_id
from tracker.events.json_tokens cimport Span, Text, read_iso_time, read_number

from tracker.events import model, times

cdef Py_ssize_t MAX_ID_BYTES = model.MAX_ID_BYTES
cdef double MIN_WEIGHT = model.MIN_WEIGHT
cdef double MAX_WEIGHT = model.MAX_WEIGHT
cdef double EARLIEST_TIME = times.EARLIEST_TIME
cdef double FUTURE_TIME = times.FUTURE_TIME
cdef double MILLISECONDS_FROM = times.MILLISECONDS_FROM


cdef inline bint is_padding(unsigned char letter, unsigned char delimiter) noexcept nogil:
    return letter == c' ' or (letter == c'\t' and delimiter != c'\t')


cdef Text split_row(Text p, Text end, unsigned char delimiter, vector[Span]& fields) except? NULL nogil:
    """Returns the row's newline, or NULL if the text ends first. A blank delimiter stands for any run."""
    cdef Span field
    cdef bint blank = delimiter == c' '
    cdef Text opening
    fields.clear()
    while True:
        while is_padding(p[0], delimiter):
            p += 1
        if blank and p[0] == c'\n':
            return p
        opening = field.start = p
        field.escaped = False
        if p[0] == c'"':
            while True:
                p = <Text>memchr(p + 1, c'"', end - p - 1)
                if p == NULL:
                    return NULL
                if p[1] != c'"':
                    break
                field.escaped = True
                p += 1
            field.start, field.stop = opening + 1, p
            p += 1
            while not blank and is_padding(p[0], delimiter):
                p += 1
            if not (p[0] == delimiter or p[0] == c'\n' or is_padding(p[0], delimiter)):
                p = field.start = opening  # the quote was part of the text
                field.escaped = False
        if field.start == opening:
            while p < end and p[0] != delimiter and p[0] != c'\n' and not (blank and p[0] == c'\t'):
                p += 1
            field.stop = p
            while field.stop > field.start and is_padding((field.stop - 1)[0], delimiter):
                field.stop -= 1
        if p == end:
            return NULL
        fields.push_back(field)
        if p[0] == c'\n':
            return p
        p += 1


cdef list texts(vector[Span]& fields):
    cdef Span field
    found = []
    for field in fields:
        text = (<const char*>field.start)[:field.stop - field.start].decode("utf-8")
        found.append(text.replace('""', '"') if field.escaped else text)
    return found


cdef inline Text end_of_comment(Text p, Text end, const char* marks) noexcept nogil:
    while p[0] == c' ':
        p += 1
    cdef bint is_comment = (p[0] == c'#' or p[0] == c'%') and p[1] == c' '
    while marks[0]:
        is_comment |= p[0] == <unsigned char>marks[0]
        marks += 1
    return <Text>memchr(p, c'\n', end - p) if is_comment else <Text>NULL


def split_rows(bytes text, str delimiter, Py_ssize_t limit):
    """The first whole rows, each as its offset and its fields. A line that starts like a comment is one row."""
    cdef Text start = text, end = start + len(text), p = start, stop, comment_end
    cdef vector[Span] fields
    rows = []
    while p < end and len(rows) < limit:
        comment_end = end_of_comment(p, end, b"#%")
        stop = split_row(p, end if comment_end == NULL else comment_end + 1, ord(delimiter), fields)
        if stop == NULL and comment_end == NULL:
            break
        rows.append((p - start, texts(fields)))
        p = (stop if comment_end == NULL else comment_end) + 1
    return rows


cdef inline bint is_plain_id(const Span* name) noexcept nogil:
    # A no-break space at either end is padding that the careful reader trims.
    return (
        0 < name.stop - name.start <= MAX_ID_BYTES
        and not name.escaped and name.start[0] != 0xC2 and (name.stop - 1)[0] != 0xA0
        and name.start[0] != c' ' and (name.stop - 1)[0] != c' '
    )


cdef inline bint holds(const Span* field, unsigned char letter) noexcept nogil:
    return memchr(field.start, letter, field.stop - field.start) != NULL


cdef inline bint holds_two_addresses(const Span* name) noexcept nogil:
    cdef Text sign = <Text>memchr(name.start, c'@', name.stop - name.start)
    return sign != NULL and memchr(sign + 1, c'@', name.stop - sign - 1) != NULL


cdef inline bint is_folded(const Span* name) noexcept nogil:
    cdef Text letter = name.start
    while letter < name.stop and c' ' <= letter[0] < 0x80 and not c'A' <= letter[0] <= c'Z':
        letter += 1
    return letter == name.stop


cdef inline bint equals(const Span* field, const string& text) noexcept nogil:
    return <size_t>(field.stop - field.start) == text.size() and memcmp(field.start, text.data(), text.size()) == 0


cdef class RowScanner(EventColumns):
    cdef unsigned char delimiter
    cdef bytes comment_marks
    cdef string dst_prefix, later_title
    cdef int width, src, dst, weight, ts, op, id
    cdef bint plain, decimal_comma, folds_ids
    cdef double time_scale
    cdef vector[Span] fields
    cdef public int64_t line

    def __cinit__(self, layout, double time_scale):
        self.delimiter = ord(layout.delimiter)
        self.comment_marks = layout.comment_marks.encode()
        self.width = len(layout.roles)
        self.src, self.dst, self.weight, self.ts, self.op, self.id = [
            layout.roles.index(role) if role in layout.roles else -1
            for role in ("src", "dst", "weight", "ts", "op", "id")
        ]
        self.plain = layout.has_plain_rows
        self.folds_ids = layout.mapping.fold_ids
        self.dst_prefix = layout.dst_prefix.encode()
        # Files that were joined repeat their header, with a byte-order mark before its first cell.
        self.later_title = "".join(layout.header[max(self.src, self.dst):][:1]).encode()
        self.decimal_comma = layout.decimal == "comma"
        self.time_scale = time_scale

    def scan(self, bytes text, careful):
        """The columns of the whole rows at the start of the text, and the number of bytes that they took."""
        cdef Text start = text, end = start + len(text), p = start, stop
        cdef const char* marks = self.comment_marks
        while p < end:
            stop = end_of_comment(p, end, marks)
            if stop == NULL:
                stop = split_row(p, end, self.delimiter, self.fields)
                if stop == NULL:
                    break
                if not self.keep_plain_row():
                    self.keep_events(careful(texts(self.fields), self.line, text[p - start:stop - start]))
            self.line += count(p, stop + 1, c'\n')
            p = stop + 1
        return self.take(), p - start

    cdef int keep_plain_row(self) except -1 nogil:
        cdef double weight = 1, ts = NAN
        cdef Span* field
        if not self.plain or <int>self.fields.size() != self.width:
            return False
        if not (self.is_one_node(&self.fields[self.src]) and self.is_one_node(&self.fields[self.dst])):
            return False
        if equals(&self.fields[max(self.src, self.dst)], self.later_title):
            return False
        if self.op >= 0:
            field = &self.fields[self.op]
            if field.stop - field.start != 3 or memcmp(field.start, b"add", 3) != 0:
                return False
        if self.weight >= 0:
            field = &self.fields[self.weight]
            if read_number(field.start + (field.start[0] == c'+'), &weight) != field.stop:
                return False
            if not MIN_WEIGHT <= weight <= MAX_WEIGHT or (self.decimal_comma and holds(field, c'.')):
                return False
        if self.ts >= 0 and not self.read_time(&self.fields[self.ts], &ts):
            return False
        if self.id >= 0:
            field = &self.fields[self.id]
            if not is_plain_id(field) or (field.stop - field.start <= 4 and not c'0' <= field.start[0] <= c'9'):
                return False  # such as NA
            self.keep_id(nth_id(hash_of(field.start, field.stop - field.start), 0))
        self.ops.push_back(0)
        self.weights.push_back(weight)
        self.times.push_back(ts)
        field = &self.fields[self.src]
        self.add_name(<const char*>field.start, field.stop - field.start)
        field = &self.fields[self.dst]
        if not self.dst_prefix.empty():
            self.names.append(self.dst_prefix)
        self.add_name(<const char*>field.start, field.stop - field.start)
        return True

    cdef inline bint is_one_node(self, const Span* name) noexcept nogil:
        return (
            is_plain_id(name) and name.stop - name.start + <Py_ssize_t>self.dst_prefix.size() <= MAX_ID_BYTES
            and not holds_two_addresses(name) and (not self.folds_ids or is_folded(name))
        )

    cdef bint read_time(self, const Span* field, double* ts) noexcept nogil:
        """The scale is in units a second: 0 goes by the number's size, and below 0 is left to Python."""
        if field.stop - field.start == 2 and field.start[0] == c'\\' and field.start[1] == c'N':
            return True
        if read_number(field.start, ts) == field.stop:
            if self.time_scale < 0 or (self.decimal_comma and holds(field, c'.')):
                return False
            if self.time_scale > 0:
                ts[0] /= self.time_scale
            elif fabs(ts[0]) >= MILLISECONDS_FROM:
                ts[0] /= 1000
        elif read_iso_time(field.start, ts) != field.stop:
            return False
        return EARLIEST_TIME <= ts[0] < FUTURE_TIME
