# Running sums with twice a double's precision, so that a weight of 1e9 can come and go without blurring one of 1e-6.
# `value` is the sum rounded, and `error` what the rounding lost. `slack` bounds what even `error` could not hold,
# which takes weights of three very different sizes. The owner of a blurred sum adds it up afresh.

from libc.math cimport fabs


cdef struct Sum:
    double value
    double error
    double slack


cdef inline double lost_in(double one, double other, double rounded) noexcept nogil:
    cdef double absorbed = rounded - one
    return (one - (rounded - absorbed)) + (other - absorbed)


cdef inline void add(Sum* total, double term) noexcept nogil:
    cdef double rounded = total.value + term
    cdef double lost = lost_in(total.value, term, rounded)
    cdef double error = lost + total.error
    total.slack += fabs(lost_in(lost, total.error, error))
    total.value = rounded + error
    total.error = lost_in(rounded, error, total.value)


cdef inline void replace(Sum* total, double old, double new) noexcept nogil:
    if old <= 2 * new and new <= 2 * old:  # their difference is exact
        add(total, new - old)
        return
    if old != 0:
        add(total, -old)
    if new != 0:
        add(total, new)


cdef inline void add_sum(Sum* total, Sum other, double sign) noexcept nogil:
    add(total, sign * other.value)
    if other.error != 0:
        add(total, sign * other.error)
    total.slack += other.slack


cdef inline bint is_blurred(const Sum* total) noexcept nogil:
    return total.slack > 1e-14 * total.value


cdef inline void multiply(Sum* total, double power_of_two) noexcept nogil:
    total.value *= power_of_two
    total.error *= power_of_two
    total.slack *= power_of_two


cdef inline void clear(Sum* total) noexcept nogil:
    total.value = total.error = total.slack = 0
