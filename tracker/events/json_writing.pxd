# Writers of JSON values.

from libc.stdint cimport int64_t
from libcpp.string cimport string

cdef extern from *:
    """
    #include <charconv>
    #include <cmath>
    #include <string>
    static inline void append_integer(std::string& text, long long value) {
        char digits[24];
        text.append(digits, std::to_chars(digits, digits + 24, value).ptr - digits);
    }
    // The shortest digits that read back as the same double, whatever the locale.
    static void append_number(std::string& text, double value) {
        char digits[32];
        if (std::fabs(value) < 1e15 && value == (double)(long long)value) {
            append_integer(text, (long long)value);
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
    void append_integer(string& text, long long value) except + nogil
    void append_number(string& text, double value) except + nogil


cdef inline int append_escaped(string& text, const char* name, int64_t start, int64_t stop) except -1 nogil:
    """The text, and its closing quote."""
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
