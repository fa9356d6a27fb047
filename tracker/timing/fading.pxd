# Weight that fades with a half-life.
#
# The tracker ignores a factor common to all weights. So nothing is made lighter as time passes: each event
# makes its edge heavier, by the gain of its time.
# Before that could overflow, all weights are halved many times in one sweep.

from libc.math cimport exp2

cdef enum:
    # Halving is exact, so the sweep changes no result.
    HALVINGS_PER_SWEEP = 48
    # Early events outlive any leap of the clock. The gain takes it for at most so many half-lives.
    LONGEST_LEAP = 40


cdef struct Fading:
    double start  # when the graph was last empty, and the gain 1
    double halvings  # of all weights, since then


cdef inline double doublings(const Fading* fading, double half_life, double ts) noexcept nogil:
    return (ts - fading.start) / half_life - fading.halvings


cdef inline double gain_since(const Fading* fading, double half_life, double ts) noexcept nogil:
    return exp2(doublings(fading, half_life, ts))
