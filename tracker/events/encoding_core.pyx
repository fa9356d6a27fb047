"""Writes columns of events as JSON Lines, with no Python object per event."""

from cpython.bytes cimport PyBytes_FromStringAndSize
from libc.math cimport isnan
from libc.stdint cimport int32_t, int64_t, uint8_t
from libcpp.string cimport string

from tracker.events.model import Op

cdef extern from *:
    """
    #include <charconv>
    #include <cmath>
    #include <string>
    // The shortest digits that read back as the same double, whatever the locale.
    static void append_number(std::string& text, double value) {
        char digits[32];
        if (std::fabs(value) < 1e15 && value == (double)(long long)value) {
            text.append(digits, std::to_chars(digits, digits + 32, (long long)value).ptr - digits);
            return;
        }
    #ifdef __cpp_lib_to_chars
        // Left to choose, to_chars would write a large weight as an integer too long for many parsers.
        auto end = std::fabs(value) < 1e15
            ? std::to_chars(digits, digits + 32, value)
            : std::to_chars(digits, digits + 32, value, std::chars_format::scientific);
        text.append(digits, end.ptr - digits);
    #else
        PyGILState_STATE state = PyGILState_Ensure();
        int length = 0;
        if (char* written = PyOS_double_to_string(value, 'r', 0, 0, nullptr)) {
            length = PyOS_snprintf(digits, 32, "%s", written);
            PyMem_Free(written);
        }
        PyGILState_Release(state);
        if (!length) throw std::bad_alloc();
        text.append(digits, length);
    #endif
    }
    """
    void append_number(string& text, double value) except + nogil

cdef uint8_t ADD = Op.ADD
cdef uint8_t REWEIGHT = Op.REWEIGHT
cdef uint8_t DELETE_NODE = Op.DELETE_NODE
cdef uint8_t SUBTRACT = Op.SUBTRACT
cdef string[5] OPENINGS
for _op in Op:
    OPENINGS[<int>_op] = <bytes>f'{{"op":"{_op.label}","src":"'.encode()


cdef int append_escaped(string& text, const char* name, int64_t start, int64_t stop) except -1 nogil:
    cdef const char* hex_digits = b"0123456789abcdef"
    cdef unsigned char c
    cdef int64_t i, plain_from = start
    for i in range(start, stop):
        c = name[i]
        if c >= 0x20 and c != c'"' and c != c'\\':
            continue
        text.append(name + plain_from, <size_t>(i - plain_from))
        plain_from = i + 1
        text.push_back(c'\\')
        if c < 0x20:
            text.append(b"u00", 3)
            text.push_back(hex_digits[c >> 4])
            text.push_back(hex_digits[c & 15])
        else:
            text.push_back(c)
    text.append(name + plain_from, <size_t>(stop - plain_from))
    text.push_back(c'"')
    return 0


def write_lines(
    const uint8_t[::1] op,
    const int32_t[::1] src,
    const int32_t[::1] dst,
    const double[::1] weight,
    const double[::1] ts,
    bytes names not None,
    const int64_t[::1] offsets,
    int64_t[::1] ends,
):
    cdef const char* data = names
    cdef string text
    cdef Py_ssize_t i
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
            text.append(b"}\n", 2)
            ends[i] = text.size()
    return PyBytes_FromStringAndSize(text.data(), text.size())
