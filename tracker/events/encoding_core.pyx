"""Writes columns of events as JSON Lines, with no Python object per event."""

from cpython.bytes cimport PyBytes_FromStringAndSize
from libc.math cimport isnan
from libc.stdint cimport int32_t, int64_t, uint8_t, uint64_t
from libcpp.string cimport string, to_string

from tracker.events.event_columns cimport ADD, DELETE_NODE, FOLLOWS, REWEIGHT, SUBTRACT
from tracker.events.json_writing cimport append_escaped, append_number

from tracker.events.model import Op

cdef string[6] OPENINGS
for _op in Op:
    OPENINGS[<int>_op] = <bytes>f'{{"op":"{_op.label}","src":"'.encode()


def write_lines(
    const uint8_t[::1] op,
    const int32_t[::1] src,
    const int32_t[::1] dst,
    const double[::1] weight,
    const double[::1] ts,
    bytes names not None,
    const int64_t[::1] offsets,
    int64_t[::1] ends,
    const double[::1] until,
    const uint64_t[::1] ids,
    const uint8_t[::1] marks,
):
    cdef const char* data = names
    cdef string text
    cdef Py_ssize_t i
    cdef bint has_ends = until is not None, has_ids = ids is not None, has_marks = marks is not None
    text.reserve(64 * op.shape[0])
    with nogil:
        for i in range(op.shape[0]):
            text.append(OPENINGS[op[i]])
            append_escaped(text, data, offsets[src[i]], offsets[src[i] + 1])
            if op[i] != DELETE_NODE:
                text.append(b',"dst":"', 8)
                append_escaped(text, data, offsets[dst[i]], offsets[dst[i] + 1])
            if op[i] == REWEIGHT or ((op[i] == ADD or op[i] == SUBTRACT) and weight[i] != 1):
                text.append(b',"weight":', 10)
                append_number(text, weight[i])
            if not isnan(ts[i]):
                text.append(b',"ts":', 6)
                append_number(text, ts[i])
            if has_ends and not isnan(until[i]):
                text.append(b',"__until":', 11)
                append_number(text, until[i])
            if has_ids and ids[i]:
                text.append(b',"__id":"', 9).append(to_string(<unsigned long long>ids[i])).push_back(c'"')
            if has_marks and marks[i] & FOLLOWS:
                text.append(b',"__follows":true', 17)
            text.append(b"}\n", 2)
            ends[i] = text.size()
    return PyBytes_FromStringAndSize(text.data(), text.size())
