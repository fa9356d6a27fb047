"""How an edge's total weight becomes the weight that the tracker works with.

`auto` is the cube root, which tames a long tail and has no unit. A weight far above nearly all others is first
cut to a ceiling, or it would swamp the total that chance is measured against.
"""

cimport cython
from libc.math cimport INFINITY, ldexp, log1p, sqrt
from libc.stdint cimport uint64_t
from libc.string cimport memcpy

from tracker.constants cimport CEILING_OCTAVES, CEILING_TOP_PART

import numpy as np

from tracker.events.model import MIN_WEIGHT
from tracker.settings import WEIGHT_SCALES

SCALE = np.dtype([("unit", "<f8"), ("ceiling_octave", "<i8"), ("changes", "<i8")])

cdef enum:
    # Weights are counted by their power of two. This many span any two allowed weights, and sums of them.
    OCTAVES = 512
    UNIT_OCTAVE = 224


cdef inline uint64_t bits_of(double number) noexcept nogil:
    cdef uint64_t bits
    memcpy(&bits, &number, 8)
    return bits


cdef inline double cube_root(double number) noexcept nogil:
    """In plain arithmetic, since the C library's differs from one system to the next in the last digit."""
    cdef uint64_t bits = bits_of(number) // 3 + 0x2A9F7893782DA1CEULL  # a third of the exponent: within 4%
    cdef double root, cube
    memcpy(&root, &bits, 8)
    for _ in range(2):  # Halley's method triples the digits, and Newton's doubles them
        cube = root * root * root
        root *= (cube + 2 * number) / (2 * cube + number)
    return root - (root * root * root - number) / (3 * root * root)


@cython.final
cdef class WeightScale:
    def __cinit__(self, str name):
        self.kind = WEIGHT_SCALES.index(name)
        self.edges_by_octave.resize(OCTAVES if self.kind == AUTO else 0)
        self.begin(1)

    cdef double scaled(self, double weight) noexcept nogil:
        if self.kind == AUTO:
            return cube_root(min(weight / self.unit, self.ceiling))
        if self.kind == LINEAR:
            return weight
        return sqrt(weight) if self.kind == SQRT else log1p(weight) if self.kind == LOG else 1

    cdef double scaled_unit(self) noexcept nogil:
        return cube_root(self.unit) if self.kind == AUTO else 1

    cdef void begin(self, double weight) noexcept nogil:
        """Call before the first edge of an empty graph."""
        self.unit = weight
        self.set_ceiling(UNIT_OCTAVE + CEILING_OCTAVES)

    cdef void count(self, double weight, int edges) noexcept nogil:
        cdef int octave
        if self.kind == AUTO and weight > 0:
            octave = <int>(bits_of(weight / self.unit) >> 52) - 1023 + UNIT_OCTAVE
            self.edges_by_octave[min(max(octave, 0), <int>OCTAVES - 1)] += edges

    cdef void set_ceiling(self, int octave) noexcept nogil:
        self.ceiling_octave, self.ceiling, self.changes = octave, ldexp(1, octave - UNIT_OCTAVE), 0

    cdef double move_ceiling(self, int64_t edges) noexcept nogil:
        """Returns the weight from which edges must be scaled anew, or infinity if there are none."""
        cdef int octave = OCTAVES, former = self.ceiling_octave, heaviest = -1
        cdef int64_t above = 0, top = min(max(edges // CEILING_TOP_PART, <int64_t>1), edges - 1)
        while above <= top:
            octave -= 1
            above += self.edges_by_octave[octave]
            if above and heaviest < 0:
                heaviest = octave
        self.set_ceiling(octave + CEILING_OCTAVES)
        cdef int lower = min(former, self.ceiling_octave)
        if former == self.ceiling_octave or heaviest < lower:
            return INFINITY
        return ldexp(self.unit, lower - 1 - UNIT_OCTAVE)

    def state(self):
        return {"weight_scale": np.array([(self.unit, self.ceiling_octave, self.changes)], SCALE)}

    def restore(self, state):
        unit, octave, changes = state["weight_scale"].item()
        if not (unit >= MIN_WEIGHT and 0 <= octave < OCTAVES + CEILING_OCTAVES):
            raise ValueError("the saved weight scale is out of range")
        self.unit = unit
        self.set_ceiling(octave)
        self.changes = changes
