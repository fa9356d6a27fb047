# A graph whose rows are sorted, as the kernels of the snapshot algorithms read it.

from libc.stdint cimport int64_t


cdef struct Rows:
    const int64_t* starts
    const int* neighbours
    const double* weights
    int count


cdef inline Rows rows_of(graph) except *:
    """The graph must outlive the rows."""
    cdef const int64_t[::1] starts = graph.indptr
    cdef const int[::1] neighbours = graph.neighbours
    cdef const double[::1] weights = graph.weights
    cdef Rows rows = Rows(&starts[0], NULL, NULL, starts.shape[0] - 1)
    if neighbours.shape[0]:
        rows.neighbours, rows.weights = &neighbours[0], &weights[0]
    return rows


cdef inline int degree(const Rows* rows, int node) noexcept nogil:
    return rows.starts[node + 1] - rows.starts[node]


cdef inline bint contains(const int* values, int64_t count, int value) noexcept nogil:
    cdef int64_t half
    while count > 1:
        half = count // 2
        values += half * (values[half] <= value)
        count -= half
    return count == 1 and values[0] == value


cdef inline bint are_linked(const Rows* rows, int node, int other) noexcept nogil:
    return contains(rows.neighbours + rows.starts[node], degree(rows, node), other)
