"""Scans records of JSON events into columns, with no Python object per event.

It rejects nothing itself: whatever it is unsure of goes to the careful decoder, in order.
"""

from cpython.bytes cimport PyBytes_AS_STRING
from libc.math cimport NAN, isnan
from libc.stdint cimport int64_t
from libc.string cimport memchr
from libcpp.string cimport string
from libcpp.vector cimport vector

from tracker.events.event_columns cimport DELETE_NODE, FOLLOWS, EventColumns, copied
from tracker.events.event_ids cimport nth_id
from tracker.events.event_reader cimport EventReader, read_id
from tracker.events.event_values cimport Fields, to_lower
from tracker.events.json_tokens cimport Span, Text, read_escape, skip_blanks

from tracker.events import careful_decoding

cdef Py_ssize_t MAX_RECORD_BYTES = careful_decoding.MAX_RECORD_BYTES

cdef enum:
    # Taking the GIL back can mean a wait of milliseconds, so it is kept for short records.
    RELEASE_GIL_FROM_BYTES = 262144
    RELEASE_GIL_FROM_RECORDS = 128


cdef int append_utf8(string& text, int code_point) except -1 nogil:
    if code_point < 0x80:
        text.push_back(<char>code_point)
        return 0
    cdef int following = 1 if code_point < 0x800 else 2 if code_point < 0x10000 else 3
    text.push_back(<char>(0xFF80 >> following | code_point >> 6 * following))
    while following:
        following -= 1
        text.push_back(<char>(0x80 | code_point >> 6 * following & 0x3F))
    return 0


cdef class Scanner(EventColumns):
    cdef list readers
    cdef vector[void*] reader_at  # the same, for use without the GIL
    cdef vector[Fields] found  # what each has made of the present object
    cdef vector[int64_t] ends
    cdef Py_ssize_t tombstones, left_out
    cdef string terminated
    cdef object careful
    cdef double record_time
    cdef Py_ssize_t line

    def __init__(self, careful):
        self.careful, self.record_time = careful, NAN
        self.readers = [EventReader(mapper) for mapper in careful.mapper.readers]
        for reader in self.readers:
            self.reader_at.push_back(<void*>reader)
        self.found.resize(len(self.readers))

    cdef inline Text read(self, Text start, bint newlines) noexcept nogil:
        """One object, by each input. The last reader has it only if none fits."""
        cdef size_t at, last = self.found.size() - 1
        cdef bint fits = False
        cdef Text p = NULL
        for at in range(last):
            p = (<EventReader>self.reader_at[at]).read(start, &self.found[at], newlines, self.record_time)
            if p == NULL:
                return NULL
            fits |= not self.found[at].is_unfit
        self.found[last].is_unfit = True
        if fits:
            return p
        return (<EventReader>self.reader_at[last]).read(start, &self.found[last], newlines, self.record_time)

    cdef inline int keep(self) except -1 nogil:
        cdef size_t at, kept = self.ops.size()
        for at in range(self.found.size()):
            if not (self.found[at].is_unfit or self.found[at].is_left_out):
                self.found[at].follows |= self.ops.size() > kept
                self.keep_edges(&self.found[at], <EventReader>self.reader_at[at])
        self.left_out += self.ops.size() == kept
        return 0

    cdef int keep_name(self, const Span* name, const string& prefix, bint folds) except -1 nogil:
        cdef Text p = name.start
        cdef int code_point = 0
        if not prefix.empty():
            self.names.append(prefix)
        if folds:
            while p < name.stop:
                self.names.push_back(<char>to_lower(p[0]))
                p += 1
        elif name.escaped:
            while p < name.stop:
                if p[0] == c'\\':
                    p = read_escape(p, &code_point)
                    append_utf8(self.names, code_point)
                else:
                    self.names.push_back(<char>p[0])
                    p += 1
        else:
            self.names.append(<const char*>p, <size_t>(name.stop - p))
        self.offsets.push_back(self.names.size())
        return 0

    cdef int keep_edges(self, Fields* event, EventReader reader) except -1 nogil:
        cdef Text p = event.more_dsts
        cdef size_t first = self.ops.size()
        while True:
            if not isnan(event.until):
                self.keep_until(event.until)
            if event.has_id:
                self.keep_id(nth_id(event.id, reader.first_number + self.ops.size() - first))
            if event.follows or self.ops.size() > first:
                self.keep_marks(FOLLOWS)
            self.ops.push_back(event.op)
            self.weights.push_back(event.weight)
            self.times.push_back(event.ts)
            self.keep_name(&event.src, reader.src_prefix, reader.folds)
            if event.op == DELETE_NODE:
                self.keep_name(&event.src, reader.src_prefix, reader.folds)
            else:
                self.keep_name(&event.dst, reader.dst_prefix, reader.folds)
            if p == NULL or skip_blanks(p, True)[0] != c',':
                return 0
            p = read_id(skip_blanks(skip_blanks(p, True) + 1, True), &event.dst)

    cdef int keep_checked(self, checked_events) except -1:
        self.keep_events(checked_events)
        for reader in self.readers:
            (<EventReader>reader).learn()
        return 0

    cdef Text scan_lines(self, Text line, Text end) except NULL nogil:
        """Keeps events up to the first line in doubt, and returns its start, or else the end."""
        cdef Text p
        cdef bint blank
        while line < end:
            p = skip_blanks(line, False)
            blank = p == end or p[0] == c'\n'
            if not blank:
                p = self.read(p, False)
                if p == NULL:
                    return line
                p = skip_blanks(p, False)
                if p != end and p[0] != c'\n':
                    return line
                self.keep()
            line = p + (p != end)
            self.line += 1
        return end

    cdef int scan_document(self, Text p, Text end) except -1 nogil:
        """Keeps all the events of a record that is one object or one array, or none. Says which."""
        cdef size_t kept = self.ops.size(), left_out = self.left_out
        p = skip_blanks(p, True)
        cdef bint array = p[0] == c'['
        while True:
            p = self.read(skip_blanks(p + array, True), True)
            if p == NULL:
                break
            self.keep()
            p = skip_blanks(p, True)
            if not array or p[0] != c',':
                break
        if p != NULL and (not array or p[0] == c']') and skip_blanks(p + array, True) == end:
            return True
        self.keep_only(kept)
        self.left_out = left_out
        return False

    cdef int scan_plain(self, Text start, Text end) except -1 nogil:
        """Keeps all the events of a record that leaves no doubt, or none. Says which."""
        cdef size_t kept = self.ops.size(), left_out = self.left_out, size = end - start
        if end - start > MAX_RECORD_BYTES:
            return False
        if end[0] != 0:  # the readers of tokens stop only at a NUL
            self.terminated.assign(<const char*>start, size)
            start = <Text>self.terminated.c_str()
            end = start + size
        if self.scan_lines(start, end) == end:
            return True
        self.left_out = left_out
        if self.ops.size() == kept:
            return self.scan_document(start, end)
        self.keep_only(kept)
        return False

    cdef Py_ssize_t scan_spans(
        self, Text text, const int64_t* starts, const int64_t* stops, const double* seconds, Py_ssize_t count
    ) except -1 nogil:
        """Goes on up to the first record in doubt, and returns its number, or else the count."""
        cdef Py_ssize_t record
        for record in range(<Py_ssize_t>self.ends.size(), count):
            self.record_time = seconds[record]
            if starts[record] < 0:
                self.tombstones += 1
            elif not self.scan_plain(text + starts[record], text + stops[record]):
                return record
            self.ends.push_back(self.ops.size())
        return count

    cdef int scan_record(self, Py_ssize_t record, bytes value) except -1:
        cdef Text start = <Text>PyBytes_AS_STRING(value)
        cdef Text end = start + len(value)
        cdef Text p = start
        cdef Text line_end
        cdef size_t kept = self.ops.size()
        self.line = 1
        if end - start < RELEASE_GIL_FROM_BYTES:
            p = self.scan_lines(start, end)
        elif end - start <= MAX_RECORD_BYTES:
            with nogil:
                p = self.scan_lines(start, end)
        if p == end:
            return 0
        if self.ops.size() == kept:
            if end - start <= MAX_RECORD_BYTES and self.scan_document(start, end):
                return 0
            whole = self.careful.whole_record(record, value, self.record_time)
            if whole is not None:
                return self.keep_checked(whole)
        while p != end:
            line_end = <Text>memchr(p, c'\n', end - p)
            if line_end == NULL:
                line_end = end
            raw = value[p - start:line_end - start]
            self.keep_checked(self.careful.line(record, self.line, raw, self.record_time))
            self.line += 1
            p = line_end + (line_end != end)
            if self.careful.gave_up(record):
                self.careful.reject_rest(record, self.line, value[p - start:])
                break
            p = self.scan_lines(p, end)
        return 0


cdef tuple columns(Scanner scanner):
    cdef EventReader reader
    for reader in scanner.readers:
        reader.mapper.has_fitted |= reader.has_fitted
    scanner.careful.mapper.left_out += scanner.left_out
    return scanner.take(), copied(scanner.ends.data(), scanner.ends.size() * sizeof(int64_t)), scanner.tombstones


def scan_records(values, list timestamps, careful):
    cdef Scanner scanner = Scanner(careful)
    cdef Py_ssize_t record = 0
    values = tuple(values)
    if timestamps is not None and len(timestamps) != len(values):
        raise ValueError(f"there are {len(values)} records but {len(timestamps)} timestamps")
    for value in <tuple>values:
        if value is None:
            scanner.tombstones += 1
        else:
            if timestamps is not None:
                scanner.record_time = timestamps[record]
            scanner.scan_record(record, value if type(value) is bytes else bytes(memoryview(value)))
        scanner.ends.push_back(scanner.ops.size())
        record += 1
    return columns(scanner)


def scan_values(
    bytes buffer not None,
    const int64_t[::1] starts,
    const int64_t[::1] stops,
    const double[::1] timestamps,
    careful,
):
    cdef Scanner scanner = Scanner(careful)
    cdef Text text = <Text>PyBytes_AS_STRING(buffer)
    cdef Py_ssize_t count = starts.shape[0], record, first, size = 0, stretch = count
    if stops.shape[0] != count or timestamps.shape[0] != count:
        raise ValueError("the starts, stops and timestamps differ in number")
    for record in range(count):
        if starts[record] >= 0:
            if not starts[record] <= stops[record] <= len(buffer):
                raise ValueError(f"value {record} lies outside the buffer")
            size += stops[record] - starts[record]
    record = 0
    while record < count:
        first = record
        # Among bad records the stretches are short, and the GIL is kept.
        if stretch >= RELEASE_GIL_FROM_RECORDS or (first == 0 and size >= RELEASE_GIL_FROM_BYTES):
            with nogil:
                record = scanner.scan_spans(text, &starts[0], &stops[0], &timestamps[0], count)
        else:
            record = scanner.scan_spans(text, &starts[0], &stops[0], &timestamps[0], count)
        stretch = record - first
        if record < count:
            scanner.scan_record(record, buffer[starts[record]:stops[record]])
            scanner.ends.push_back(scanner.ops.size())
            record += 1
    return columns(scanner)
