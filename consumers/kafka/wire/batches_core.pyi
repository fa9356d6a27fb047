from collections.abc import Callable, Iterable, Iterator

import numpy as np
from numpy.typing import NDArray

class BadBatchError(ValueError): ...

class BatchReader:
    next_offset: int
    epoch: int
    is_done: bool
    def __init__(
        self,
        data: bytes,
        offset: int,
        epoch: int,
        aborted: Iterable[tuple[int, int]],
        unpack: Callable[[int, bytes], Iterator[bytes]],
        max_bytes: int,
        sample_bytes: int,
    ) -> None: ...
    def read(self, budget: int) -> tuple[bytes, bytearray, int]: ...

def number_spans(
    text: bytes, starts: NDArray[np.int64], stops: NDArray[np.int64], default: bytes, numbers: NDArray[np.int64]
) -> list[bytes]: ...
def write_records(
    text: bytes, starts: NDArray[np.int64], stops: NDArray[np.int64], key: bytes | None, max_bytes: int
) -> tuple[bytes, int]: ...
