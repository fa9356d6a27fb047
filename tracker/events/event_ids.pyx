"""The ids by which repeated events are known, for the readers in Python."""

import numpy as np


def event_id(bytes text, uint64_t number=0):
    return nth_id(hash_of(text, len(text)), number)


def placed_id(uint64_t place, bytes text, uint64_t number):
    return place << PLACE_SHIFT | event_id(text, number) >> (64 - PLACE_SHIFT) | 1


def hashes_of(bytes text, const int64_t[::1] offsets):
    """Of each name of a `Names`."""
    cdef const unsigned char* data = text
    cdef Py_ssize_t name
    found = np.empty(offsets.shape[0] - 1, np.uint64)
    cdef uint64_t[::1] hashes = found
    for name in range(hashes.shape[0]):
        hashes[name] = hash_of(data + offsets[name], offsets[name + 1] - offsets[name])
    return found
