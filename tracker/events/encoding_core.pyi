import numpy as np
from numpy.typing import NDArray

def write_lines(
    op: NDArray[np.uint8],
    src: NDArray[np.int32],
    dst: NDArray[np.int32],
    weight: NDArray[np.float64],
    ts: NDArray[np.float64],
    names: bytes,
    offsets: NDArray[np.int64],
    ends: NDArray[np.int64],
    until: NDArray[np.float64] | None,
    ids: NDArray[np.uint64] | None,
    marks: NDArray[np.uint8] | None,
) -> bytes:
    """The lines. Fills ``ends``, and trusts that ops and indices are in range."""
