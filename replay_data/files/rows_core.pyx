"""Splits a table into rows and scans them into columns, with no Python object per row.

It judges nothing itself: a row that it is unsure of goes to the careful reader, in order.
"""

cimport cython
from libc.math cimport NAN, fabs
from libc.stdint cimport int64_t, uint64_t
from libc.string cimport memchr, memcmp
from libcpp.algorithm cimport count
from libcpp.string cimport string
from libcpp.vector cimport vector

from tracker.events.event_columns cimport FOLLOWS, EventColumns
from tracker.events.event_ids cimport hash_of, nth_id
from tracker.events.event_reader cimport compile_tests
from tracker.events.json_tokens cimport Span, Text, may_be_float, read_iso_time, read_number
from tracker.events.record_filter cimport HOLDS, UNSURE, Test, cell_passes

from tracker import times
from tracker.events import model, spelling

cdef Py_ssize_t MAX_ID_BYTES = model.MAX_ID_BYTES
cdef double MIN_WEIGHT = model.MIN_WEIGHT
cdef double MAX_WEIGHT = model.MAX_WEIGHT
cdef double EARLIEST_TIME = times.EARLIEST_TIME
cdef double FUTURE_TIME = times.FUTURE_TIME
cdef double MILLISECONDS_FROM = times.MILLISECONDS_FROM
cdef string ADD_WORD = b"add"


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
    return letter == name.stop and not may_be_float(name)


cdef inline bint equals(const Span* field, const string& text) noexcept nogil:
    return <size_t>(field.stop - field.start) == text.size() and memcmp(field.start, text.data(), text.size()) == 0


cdef enum:  # what becomes of a row
    IN_DOUBT, UNFIT, LEFT_OUT, KEPT


@cython.final
cdef class RowReader:
    """Makes an edge of a row, by one layout."""

    cdef string src_prefix, dst_prefix, later_title
    cdef int src, dst, weight, ts, op, id
    cdef bint is_input, decimal_comma, folds_ids
    cdef double time_scale  # in units a second: 0 goes by the number's size, and below 0 is left to Python
    cdef double factor
    cdef uint64_t first_number
    cdef vector[Test] tests
    cdef vector[int] tested
    cdef list wanted_texts

    def __cinit__(self, layout):
        mapping = layout.mapping
        self.src, self.dst, self.weight, self.ts, self.op, self.id = [
            layout.roles.index(role) if role in layout.roles else -1
            for role in ("src", "dst", "weight", "ts", "op", "id")
        ]
        self.is_input, self.folds_ids = mapping.input is not None, mapping.fold_ids
        self.src_prefix, self.dst_prefix = mapping.prefixes[0].encode(), layout.dst_prefix.encode()
        self.factor, self.first_number = mapping.factor, mapping.first_number
        # Files that were joined repeat their header, with a byte-order mark before its first cell.
        self.later_title = "".join(layout.header[max(self.src, self.dst):][:1]).encode()
        self.decimal_comma = layout.decimal == "comma"
        self.time_scale = 0 if layout.time_unit is None else spelling.UNITS_PER_SECOND.get(layout.time_unit, -1)
        if mapping.filter:
            self.tested, self.wanted_texts = layout.tested.values(), compile_tests(mapping.filter, self.tests)

    cdef int keep(self, const Span* cells, EventColumns columns, bint follows) except -1 nogil:
        cdef double weight = 1, ts = NAN
        cdef const Span* cell
        cdef const Span* src = &cells[self.src]
        cdef const Span* dst = &cells[self.dst]
        if self.op >= 0 and not equals(&cells[self.op], ADD_WORD):
            return IN_DOUBT
        if self.is_input and (src.start == src.stop or dst.start == dst.stop):
            return UNFIT
        if not (self.is_one_node(src, self.src_prefix) and self.is_one_node(dst, self.dst_prefix)):
            return IN_DOUBT
        if equals(&cells[max(self.src, self.dst)], self.later_title):
            return IN_DOUBT
        cdef int verdict = self.judged(cells)
        if verdict != KEPT:
            return verdict
        if self.weight >= 0:
            cell = &cells[self.weight]
            if read_number(cell.start + (cell.start[0] == c'+'), &weight) != cell.stop:
                return IN_DOUBT
            if not MIN_WEIGHT <= weight <= MAX_WEIGHT or (self.decimal_comma and holds(cell, c'.')):
                return IN_DOUBT
        if self.ts >= 0 and not self.read_time(&cells[self.ts], &ts):
            return IN_DOUBT
        if self.id >= 0:
            cell = &cells[self.id]
            if not is_plain_id(cell) or (cell.stop - cell.start <= 4 and not c'0' <= cell.start[0] <= c'9'):
                return IN_DOUBT  # such as NA
            columns.keep_id(nth_id(hash_of(cell.start, cell.stop - cell.start), self.first_number))
        if follows:
            columns.keep_marks(FOLLOWS)
        columns.ops.push_back(0)
        columns.weights.push_back(min(max(weight * self.factor, MIN_WEIGHT), MAX_WEIGHT))
        columns.times.push_back(ts)
        keep_name(columns, self.src_prefix, src)
        keep_name(columns, self.dst_prefix, dst)
        return KEPT

    cdef inline int judged(self, const Span* cells) noexcept nogil:
        cdef Py_ssize_t at = <Py_ssize_t>self.tests.size() - 1
        cdef const Span* cell
        cdef int verdict
        while at >= 0:
            cell = &cells[self.tested[self.tests[at].name]]
            verdict = cell_passes(&self.tests[at], cell)
            if verdict == UNSURE or not (cell.start == cell.stop or is_plain_id(cell)):
                return IN_DOUBT
            at = self.tests[at].if_true if verdict else self.tests[at].if_false
        return KEPT if at == HOLDS else LEFT_OUT

    cdef inline bint is_one_node(self, const Span* name, const string& prefix) noexcept nogil:
        return (
            is_plain_id(name) and name.stop - name.start + <Py_ssize_t>prefix.size() <= MAX_ID_BYTES
            and not holds_two_addresses(name) and (not self.folds_ids or is_folded(name))
        )

    cdef bint read_time(self, const Span* field, double* ts) noexcept nogil:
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


cdef inline int keep_name(EventColumns columns, const string& prefix, const Span* name) except -1 nogil:
    if not prefix.empty():
        columns.names.append(prefix)
    return columns.add_name(<const char*>name.start, name.stop - name.start)


cdef class RowScanner(EventColumns):
    """It has a layout for each input. `rows` and `left_out` count those that it has read by itself."""

    cdef unsigned char delimiter
    cdef bytes comment_marks
    cdef size_t width
    cdef list readers
    cdef vector[Span] fields
    cdef public int64_t line, rows, left_out

    def __cinit__(self, layouts):
        self.delimiter, self.comment_marks = ord(layouts[0].delimiter), layouts[0].comment_marks.encode()
        self.width = len(layouts[0].roles)
        are_plain = all([layout.has_plain_rows for layout in layouts])
        self.readers = [RowReader(layout) for layout in layouts if are_plain]

    def scan(self, bytes text, careful):
        """The columns of the whole rows at the start of the text, and the number of bytes that they took."""
        cdef Text start = text, end = start + len(text), p = start, stop
        cdef const char* marks = self.comment_marks
        self.rows = self.left_out = 0
        while p < end:
            stop = end_of_comment(p, end, marks)
            if stop == NULL:
                stop = split_row(p, end, self.delimiter, self.fields)
                if stop == NULL:
                    break
                if self.fields.size() != self.width or not self.keep_plain_row():
                    self.keep_events(careful(texts(self.fields), self.line, text[p - start:stop - start]))
            self.line += count(p, stop + 1, c'\n')
            p = stop + 1
        return self.take(), p - start

    cdef int keep_plain_row(self) except -1:
        cdef size_t kept = self.ops.size()
        cdef int verdict, best = UNFIT
        for reader in self.readers:
            verdict = (<RowReader>reader).keep(self.fields.data(), self, best == KEPT)
            if verdict == IN_DOUBT:
                self.keep_only(kept)
                return False
            best = max(best, verdict)
        self.rows += best != UNFIT
        self.left_out += best == LEFT_OUT
        return best != UNFIT
