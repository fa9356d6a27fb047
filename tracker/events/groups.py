"""Participants, such as the authors of a paper, as edges."""

import math
from collections.abc import Collection
from functools import lru_cache
from typing import NamedTuple
from zlib import crc32

import numpy as np
from numpy.typing import NDArray

from tracker.events.model import Op

MAX_MEMBERS = 100_000
# A group's core is this many ÷ its members: all of them up to 100, and never fewer than 8.
_CORE_TIMES_SIZE = 10_000
_SMALLEST_CORE = 8


class Group(NamedTuple):
    """Checked like an ``Event``. The core comes first, and the weight is that of each pair."""

    op: Op
    members: list[str]
    weight: float = 1.0
    ts: float = math.nan
    id: int = 0
    until: float | None = None
    marks: int = 0


def core_first(members: Collection[str]) -> list[str]:
    """A hash picks the core, so that groups of much the same members have much the same edges."""
    if _core_of(len(members)) == len(members):
        return sorted(members)
    return sorted(members, key=lambda name: (crc32(name.encode()), name))


def edges_among(size: int) -> int:
    """Each member is linked with all of the core. Links drawn by lot would do too, but would fall into communities.

    >>> [edges_among(size) for size in (3, 100, 200, 3000)]
    [3, 4950, 8725, 23964]
    """
    core = _core_of(size)
    return core * (core - 1) // 2 + core * (size - core)


def share_of_a_pair(weight: float, size: int) -> float:
    """All pairs together have half of the weight for each member."""
    return weight / (2 * edges_among(size) / size)


@lru_cache(256)
def pairs_among(size: int) -> NDArray[np.int32]:
    return np.column_stack(np.triu_indices(_core_of(size), 1, size)).astype(np.int32)


def _core_of(size: int) -> int:
    return min(size, max(_CORE_TIMES_SIZE // max(size, 1), _SMALLEST_CORE))
