"""Node names packed into one buffer, so that millions of them cost no Python objects."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from numpy.typing import ArrayLike, NDArray


@dataclass(frozen=True, eq=False)
class Names:
    """Name ``i`` is the UTF-8 text ``data[offsets[i]:offsets[i + 1]]``."""

    data: bytes
    offsets: NDArray[np.int64]

    @classmethod
    def of(cls, names: Iterable[str]) -> "Names":
        texts = list(names)
        whole, offsets = "".join(texts), np.zeros(len(texts) + 1, np.int64)
        sizes = map(len, texts) if whole.isascii() else map(len, map(str.encode, texts))
        np.cumsum(np.fromiter(sizes, np.int64, len(texts)), out=offsets[1:])
        return cls(whole.encode(), offsets)

    @classmethod
    def concatenate(cls, parts: Iterable["Names"]) -> "Names":
        data: list[bytes] = []
        offsets = [np.zeros(1, np.int64)]
        size = 0
        for part in parts:
            offsets.append(part.offsets[1:] + size)
            data.append(part.data)
            size += len(part.data)
        return cls(b"".join(data), np.concatenate(offsets))

    def __len__(self) -> int:
        return len(self.offsets) - 1

    def __getitem__(self, index: int) -> str:
        return self.data[self.offsets[index] : self.offsets[index + 1]].decode()

    def __iter__(self) -> Iterator[str]:
        return (self.data[start:stop].decode() for start, stop in pairwise(self.offsets.tolist()))

    def take(self, indices: ArrayLike) -> "Names":
        indices = np.asarray(indices, np.int64)
        starts = self.offsets[indices]
        lengths = self.offsets[indices + 1] - starts
        offsets = np.zeros(len(indices) + 1, np.int64)
        np.cumsum(lengths, out=offsets[1:])
        positions = np.repeat(starts - offsets[:-1], lengths) + np.arange(offsets[-1])
        return Names(np.frombuffer(self.data, np.uint8)[positions].tobytes(), offsets)


def natural_key(name: str) -> tuple[int, int, str]:
    """The order of all output: whole numbers by value, then other names by code point."""
    return (0, len(name), name) if name.isascii() and name.isdigit() else (1, 0, name)
