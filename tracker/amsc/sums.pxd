# Running sums with twice a double's precision, so that a weight of 1e9 can come and go
# without blurring one of 1e-6. `value` is the sum rounded; `error` is what the rounding lost.

cdef struct Sum:
    double value
    double error


cdef inline void add(Sum* total, double term) noexcept nogil:
    cdef double rounded = total.value + term
    cdef double absorbed = rounded - total.value
    cdef double lost = (total.value - (rounded - absorbed)) + (term - absorbed) + total.error
    total.value = rounded + lost
    total.error = lost - (total.value - rounded)


cdef inline void replace(Sum* total, double old, double new) noexcept nogil:
    if old != 0:
        add(total, -old)
    if new != 0:
        add(total, new)


cdef inline void add_sum(Sum* total, Sum other, double sign) noexcept nogil:
    add(total, sign * other.value)
    if other.error != 0:
        add(total, sign * other.error)


cdef inline void clear(Sum* total) noexcept nogil:
    total.value = total.error = 0
