from collections.abc import Sequence
from enum import IntEnum

import numpy as np
from numpy.typing import NDArray

class Kind(IntEnum):
    NOTHING = 0
    BOOLEAN = 1
    INTEGER = 2
    FLOAT = 3
    DOUBLE = 4
    BYTES = 5
    FIXED = 6
    STRING = 7
    ENUM = 8
    UNION = 9
    RECORD = 10
    ARRAY = 11
    MAP = 12
    DATE = 13
    TIMESTAMP = 14
    DECIMAL = 15
    UNUSED = 16

class Transcoder:
    def __init__(self, steps: Sequence[tuple[int, int, list[tuple[bytes, int]]]], root: int) -> None: ...
    def as_json(
        self, buffer: bytes, starts: NDArray[np.int64], stops: NDArray[np.int64], sizes: NDArray[np.int64]
    ) -> bytes: ...
