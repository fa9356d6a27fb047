cimport cython
from libc.stdint cimport int64_t
from libcpp.set cimport set
from libcpp.string cimport string
from libcpp.unordered_map cimport unordered_map
from libcpp.utility cimport pair


cdef extern from *:
    """
    #include <string>
    struct Waiting { std::string src, dst; double weight, ts, since; };
    """
    cdef cppclass Waiting:
        string src, dst
        double weight, ts
        double since  # for an end: the time of the add


@cython.final
cdef class Waitlist:
    cdef unordered_map[int64_t, Waiting] events  # by serial
    cdef set[pair[double, int64_t]] by_time
    cdef set[pair[string, int64_t]] by_ends  # each event twice, from either end
    cdef int64_t next_serial
    cdef int64_t dropped
    cdef size_t limit
    cdef str name

    cdef int put(self, const string& src, const string& dst, double weight, double ts, double since) except -1 nogil
    cdef int take_due(self, double until, Waiting* event) except -1 nogil
    cdef int take_touching(self, const string& node, const string& other, Waiting* event) except -1 nogil
    cdef int rename(self, const string& former, const string& name) except -1 nogil
    cdef int cancel(self, const string& node, const string& other, double ts) except -1 nogil
    cdef int take(self, int64_t serial, Waiting* event) except -1 nogil
