"""Reads and writes Kafka's record batches (magic 2), with no Python object for a record.

The format is at https://kafka.apache.org/documentation/#recordbatch.
"""

cimport cython
from cpython.bytearray cimport PyByteArray_FromStringAndSize
from cpython.bytes cimport PyBytes_AS_STRING, PyBytes_FromStringAndSize
from libc.stdint cimport INT32_MAX, int32_t, int64_t, uint8_t, uint32_t, uint64_t
from libcpp.string cimport string
from libcpp.unordered_map cimport unordered_map
from libcpp.unordered_set cimport unordered_set
from libcpp.vector cimport vector

ctypedef const uint8_t* Bytes

cdef enum:
    # Where the fields of a batch's header begin.
    LENGTH = 8
    LEADER_EPOCH = 12
    MAGIC = 16
    CRC = 17
    ATTRIBUTES = 21
    LAST_OFFSET_DELTA = 23
    BASE_TIMESTAMP = 27
    MAX_TIMESTAMP = 35
    PRODUCER_ID = 43
    RECORD_COUNT = 57
    HEADER_BYTES = 61

cdef enum:
    # Bits of the attributes.
    CODEC = 7
    LOG_APPEND_TIME = 8
    TRANSACTIONAL = 16
    CONTROL = 32

cdef enum:
    ABORT_MARKER = 0
    # Taking the GIL back can mean a wait, so it is kept for short work.
    RELEASE_GIL_FROM_BYTES = 4096


cdef struct Field:
    int64_t start
    int64_t stop
    int64_t size


cdef struct Row:
    int64_t offset
    int64_t timestamp
    Field key
    Field value


class BadBatchError(ValueError):
    """Bytes that are no record batch."""


# The crc32c package would need the GIL for each batch, and a batch may hold a single record.
cdef uint32_t[8][256] CRC_TABLES


cdef void fill_crc_tables() noexcept:
    cdef uint32_t crc
    cdef int byte, table, _bit
    for byte in range(256):
        crc = byte
        for table in range(8):
            for _bit in range(8):
                crc = (crc >> 1) ^ (0x82F63B78U if crc & 1 else 0U)
            CRC_TABLES[table][byte] = crc


fill_crc_tables()


cdef uint32_t crc32c(Bytes p, Bytes end) noexcept nogil:
    cdef uint32_t crc = 0xFFFFFFFFU
    while end - p >= 8:
        crc = (
            CRC_TABLES[7][p[0] ^ <uint8_t>crc] ^ CRC_TABLES[6][p[1] ^ <uint8_t>(crc >> 8)]
            ^ CRC_TABLES[5][p[2] ^ <uint8_t>(crc >> 16)] ^ CRC_TABLES[4][p[3] ^ (crc >> 24)]
            ^ CRC_TABLES[3][p[4]] ^ CRC_TABLES[2][p[5]] ^ CRC_TABLES[1][p[6]] ^ CRC_TABLES[0][p[7]]
        )
        p += 8
    while p < end:
        crc = CRC_TABLES[0][p[0] ^ <uint8_t>crc] ^ (crc >> 8)
        p += 1
    return ~crc


cdef inline uint64_t big_endian(Bytes p, int size) noexcept nogil:
    cdef uint64_t number = 0
    cdef int i
    for i in range(size):
        number = number << 8 | p[i]
    return number


cdef inline int32_t epoch_of(Bytes header) noexcept nogil:
    return <int32_t>big_endian(header + LEADER_EPOCH, 4)


@cython.final
cdef class BatchReader:
    """The committed records of one fetch from ``offset`` on, a piece at a time.

    ``aborted`` has the first offset and the producer of each aborted transaction. ``unpack(codec, payload)`` yields a
    compressed batch's bytes in chunks. Of a key or value over ``max_bytes``, the first ``sample_bytes`` are kept.
    """

    cdef readonly int64_t next_offset
    cdef readonly int32_t epoch
    cdef readonly bint is_done
    cdef bytes data, chunk
    cdef object unpack, chunks, error
    cdef int64_t max_bytes, sample_bytes
    cdef Bytes next_batch, data_end
    cdef vector[int64_t] aborted_offsets, aborted_producers  # the earliest is last
    cdef unordered_set[int64_t] aborting
    # The open batch, and what is at hand of its records.
    cdef Bytes header, p, end
    cdef int64_t base_offset, last_offset, previous_offset, records_left, bytes_read
    cdef int attributes
    cdef bint is_packed
    cdef string text
    cdef vector[Row] rows

    def __init__(self, bytes data not None, offset, epoch, aborted, unpack, max_bytes, sample_bytes):
        self.data, self.next_offset, self.epoch, self.unpack = data, offset, epoch, unpack
        self.max_bytes, self.sample_bytes = max_bytes, min(sample_bytes, max_bytes)
        self.base_offset = offset
        self.next_batch = <Bytes>PyBytes_AS_STRING(data)
        self.data_end = self.next_batch + len(data)
        for first_offset, producer in sorted(aborted, reverse=True):
            self.aborted_offsets.push_back(first_offset)
            self.aborted_producers.push_back(producer)

    def read(self, int64_t budget):
        """The keys and values, a row for each record, and the bytes that this took: about ``budget`` at most.

        A piece is of one leader epoch. The records before a fault are returned, and the next call raises.
        """
        cdef int64_t began = self.bytes_read
        if self.error is not None:
            raise self.error
        self.text.clear()
        self.rows.clear()
        try:
            if self.header == NULL and self.data_end - self.next_batch < RELEASE_GIL_FROM_BYTES:
                self.read_until(began + budget)
            else:
                with nogil:
                    self.read_until(began + budget)
        except BadBatchError as error:
            self.error = BadBatchError(f"the batch at offset {self.base_offset} {error}")
            if self.rows.empty():
                raise self.error from None
        return (
            PyBytes_FromStringAndSize(self.text.data(), self.text.size()),
            PyByteArray_FromStringAndSize(<char*>self.rows.data(), self.rows.size() * sizeof(Row)),
            self.bytes_read - began,
        )

    cdef int read_until(self, int64_t goal) except -1 nogil:
        cdef int64_t first_offset = self.next_offset
        while self.bytes_read < goal:
            if self.header != NULL:
                self.keep_record()
            elif not self.has_whole_batch():
                self.is_done = True
                break
            elif self.next_offset > first_offset and epoch_of(self.next_batch) != self.epoch:
                break
            else:
                self.open_batch()
        return 0

    cdef int has_whole_batch(self) except -1 nogil:
        """A fetch may end inside a batch. One of an older format is left for the next fetch to begin with."""
        if self.data_end - self.next_batch <= MAGIC or self.next_batch[MAGIC] < 2:
            return False
        self.base_offset = <int64_t>big_endian(self.next_batch, 8)
        cdef int64_t length = <int32_t>big_endian(self.next_batch + LENGTH, 4)
        if self.next_batch[MAGIC] > 2:
            self.fail("is of an unknown format")
        if length < HEADER_BYTES - LEADER_EPOCH or <uint64_t>self.base_offset >> 62:
            self.fail("has a damaged header")
        return length <= self.data_end - self.next_batch - LEADER_EPOCH

    cdef int open_batch(self) except -1 nogil:
        cdef Bytes header = self.next_batch
        cdef int64_t producer = <int64_t>big_endian(header + PRODUCER_ID, 8)
        self.next_batch = header + LEADER_EPOCH + big_endian(header + LENGTH, 4)
        if crc32c(header + ATTRIBUTES, self.next_batch) != big_endian(header + CRC, 4):
            self.fail("fails its checksum")
        self.attributes = big_endian(header + ATTRIBUTES, 2)
        self.last_offset = self.base_offset + <int32_t>big_endian(header + LAST_OFFSET_DELTA, 4)
        self.previous_offset = self.base_offset - 1
        self.records_left = <int32_t>big_endian(header + RECORD_COUNT, 4)
        if self.records_left < 0:
            self.fail("has a damaged header")
        if self.last_offset >= self.next_offset:
            self.epoch = epoch_of(header)
        while not self.aborted_offsets.empty() and self.aborted_offsets.back() <= self.last_offset:
            self.aborting.insert(self.aborted_producers.back())
            self.aborted_offsets.pop_back()
            self.aborted_producers.pop_back()
        self.header = header
        # Compaction leaves batches without records, control batches too.
        if self.records_left == 0:
            return self.close_batch()
        if self.attributes & CONTROL:
            self.open_records()
            if self.read_marker() == ABORT_MARKER:
                self.aborting.erase(producer)
            return self.close_batch()
        if self.attributes & TRANSACTIONAL and self.aborting.count(producer):
            return self.close_batch()
        return self.open_records()

    cdef int open_records(self) except -1 nogil:
        self.p, self.end = self.header + HEADER_BYTES, self.next_batch
        self.is_packed = self.attributes & CODEC != 0
        if self.is_packed:
            with gil:
                self.chunks = self.unpack(self.attributes & CODEC, self.p[:self.end - self.p])
            self.p = self.end
        return 0

    cdef int close_batch(self) except -1 nogil:
        self.header = NULL
        self.next_offset = max(self.next_offset, self.last_offset + 1)
        return 0

    cdef int read_marker(self) except -2 nogil:
        cdef Row row
        self.read_record(&row)
        if row.key.stop - row.key.start < 4:
            self.fail("has a damaged transaction marker")
        return big_endian(<Bytes>self.text.data() + row.key.start + 2, 2)

    cdef int keep_record(self) except -1 nogil:
        cdef Row row
        self.read_record(&row)
        if row.offset >= self.next_offset:
            self.rows.push_back(row)
            self.bytes_read += sizeof(Row)  # or tiny records would come by the million
            self.next_offset = row.offset + 1
        self.records_left -= 1
        if self.records_left == 0:
            if self.p != self.end or self.refill():
                self.fail("goes on after its last record")
            self.close_batch()
        return 0

    cdef int read_record(self, Row* row) except -1 nogil:
        cdef int64_t stop = self.read_length()
        stop += self.bytes_read
        self.read_byte()  # attributes, of which none is defined
        row.timestamp = <int64_t>(big_endian(self.header + BASE_TIMESTAMP, 8) + self.read_varint())
        if self.attributes & LOG_APPEND_TIME:
            row.timestamp = <int64_t>big_endian(self.header + MAX_TIMESTAMP, 8)
        row.offset = self.base_offset + self.read_length()
        if not self.previous_offset < row.offset <= self.last_offset:
            self.fail("has offsets out of order")
        self.previous_offset = row.offset
        self.read_field(&row.key, stop)
        self.read_field(&row.value, stop)
        # A NUL ends the value, so that it can be scanned where it lies.
        self.text.push_back(0)
        if self.bytes_read >= stop:
            self.fail("has a record that is longer than it says")
        return self.pass_over(stop - self.bytes_read, False)  # the headers

    cdef int read_field(self, Field* field, int64_t record_stop) except -1 nogil:
        field.size = self.read_length()
        if field.size < 0:
            field.start = field.stop = -1
            return 0
        if field.size > record_stop - self.bytes_read:
            self.fail("has a record that is longer than it says")
        cdef int64_t kept = field.size if field.size <= self.max_bytes else self.sample_bytes
        field.start = self.text.size()
        field.stop = field.start + kept
        self.pass_over(kept, True)
        return self.pass_over(field.size - kept, False)

    cdef int64_t read_length(self) except -2 nogil:
        cdef int64_t length = <int64_t>self.read_varint()
        if not -1 <= length <= INT32_MAX:
            self.fail("has an impossible length")
        return length

    cdef inline uint64_t read_varint(self) except? 0xBAD nogil:
        cdef uint64_t zigzag = 0, byte = 0x80
        cdef int shift = 0
        while byte & 0x80:
            if shift > 63:
                self.fail("has an endless number")
            byte = self.read_byte()
            zigzag |= (byte & 0x7F) << shift
            shift += 7
        return (zigzag >> 1) ^ (0 - (zigzag & 1))

    cdef inline int read_byte(self) except -1 nogil:
        if self.p == self.end and not self.refill():
            self.fail("ends inside a record")
        self.p += 1
        self.bytes_read += 1
        return (self.p - 1)[0]

    cdef int pass_over(self, int64_t size, bint keep) except -1 nogil:
        cdef int64_t step
        self.bytes_read += size
        while size:
            if self.p == self.end and not self.refill():
                self.fail("ends inside a record")
            step = min(size, <int64_t>(self.end - self.p))
            if keep:
                self.text.append(<const char*>self.p, <size_t>step)
            self.p += step
            size -= step
        return 0

    cdef int refill(self) except -1 nogil:
        if not self.is_packed:
            return False
        with gil:
            self.chunk = next(self.chunks, b"")
            self.p = <Bytes>PyBytes_AS_STRING(self.chunk)
            self.end = self.p + len(self.chunk)
        return self.p != self.end

    cdef int fail(self, const char* what) except -1 with gil:
        raise BadBatchError(what.decode())


def number_spans(
    bytes text not None, const int64_t[:] starts, const int64_t[:] stops, string default, int64_t[::1] numbers
):
    """Gives equal spans one number, counting from 0, and returns their texts. An empty span reads as ``default``."""
    cdef unordered_map[string, int64_t] known
    cdef string span
    cdef const char* base = PyBytes_AS_STRING(text)
    cdef Py_ssize_t i
    cdef list distinct = []
    for i in range(numbers.shape[0]):
        if starts[i] == stops[i]:
            span = default
        else:
            span.assign(base + starts[i], <size_t>(stops[i] - starts[i]))
        if not known.count(span):
            known[span] = len(distinct)
            distinct.append(<bytes>span)
        numbers[i] = known[span]
    return distinct


cdef inline int write_varint(string& out, int64_t number) except -1 nogil:
    cdef uint64_t zigzag = (<uint64_t>number << 1) ^ <uint64_t>(number >> 63)
    while zigzag >= 0x80:
        out.push_back(<char>(zigzag | 0x80))
        zigzag >>= 7
    out.push_back(<char>zigzag)
    return 0


def write_records(bytes text not None, const int64_t[:] starts, const int64_t[:] stops, bytes key, size_t max_bytes):
    """The records of one batch, for as many of the values as fit and at least one, and their number."""
    cdef string out, head
    cdef const char* base = PyBytes_AS_STRING(text)
    cdef string key_field
    cdef Py_ssize_t count = 0
    cdef int64_t size
    write_varint(key_field, -1 if key is None else len(key))
    key_field.append(<string>(key or b""))
    with nogil:
        while count < starts.shape[0]:
            size = stops[count] - starts[count]
            head.assign(<size_t>2, <char>0)  # no attributes, and the batch's own time
            write_varint(head, count)
            head.append(key_field)
            write_varint(head, size)
            if count and out.size() + head.size() + size + 6 > max_bytes:
                break
            write_varint(out, head.size() + size + 1)
            out.append(head)
            out.append(base + starts[count], <size_t>size)
            out.push_back(0)  # no headers
            count += 1
    return <bytes>out, count
