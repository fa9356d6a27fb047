from collections.abc import Sequence
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from tracker.events.careful_decoding import CarefulDecoder
from tracker.events.event_columns import Buffers

# With the records' ends, and the tombstones.
_Columns: TypeAlias = tuple[Buffers, bytearray, int]

def scan_records(
    values: Sequence[bytes | None], timestamps: list[float] | None, careful: CarefulDecoder
) -> _Columns: ...
def scan_values(
    buffer: bytes,
    starts: NDArray[np.int64],
    stops: NDArray[np.int64],
    timestamps: NDArray[np.float64],
    careful: CarefulDecoder,
) -> _Columns: ...
