"""Communities that may overlap: as arrays of node indices, and by name for users."""

from collections.abc import Hashable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Generic, TypeVar

import numpy as np
from numpy.typing import NDArray

from tracker.names import Names, natural_key

Node = TypeVar("Node", bound=Hashable)


@dataclass(frozen=True)
class Community(Generic[Node]):
    """A community by name. ``shared`` lists the members whose home is elsewhere.

    It iterates over its members, so ``set(community)`` and ``node in community`` work.
    """

    id: int
    members: tuple[Node, ...]
    shared: tuple[Node, ...] = ()

    def __iter__(self) -> Iterator[Node]:
        return iter(self.members)

    def __len__(self) -> int:
        return len(self.members)


@dataclass(frozen=True, eq=False)
class Cover:
    """Community ``row`` has the id ``ids[row]`` and the nodes ``members[indptr[row]:indptr[row + 1]]``.

    Ids ascend, and so do the members of each row. ``home`` gives each node's home row, if the method has homes.
    """

    node_count: int
    ids: NDArray[np.int64]
    indptr: NDArray[np.int64]
    members: NDArray[np.int32]
    home: NDArray[np.int32] | None = None

    @classmethod
    def of(cls, node_count: int, groups: Iterable[Iterable[int]]) -> "Cover":
        """The groups in the order given, with ids from 1."""
        rows = [np.unique(np.fromiter(group, np.int32)) for group in groups]
        indptr = np.cumsum([0, *map(len, rows)], dtype=np.int64)
        members = np.concatenate(rows) if rows else np.zeros(0, np.int32)
        return cls(node_count, np.arange(1, len(rows) + 1, dtype=np.int64), indptr, members)

    def __len__(self) -> int:
        return len(self.ids)

    def __getitem__(self, row: int) -> NDArray[np.int32]:
        return self.members[self.indptr[row] : self.indptr[row + 1]]

    def __iter__(self) -> Iterator[NDArray[np.int32]]:
        return (self[row] for row in range(len(self)))

    @cached_property
    def sizes(self) -> NDArray[np.int64]:
        return np.diff(self.indptr)

    @cached_property
    def membership_counts(self) -> NDArray[np.int64]:
        """For each node, the number of communities that hold it."""
        return np.bincount(self.members, minlength=self.node_count).astype(np.int64, copy=False)

    def named(self, names: Names | Sequence[Node]) -> Iterator[Community[Node]]:
        """The communities by ascending id. A tracker's members come in natural order, others in node order."""
        labels: list[Node] = list(names)  # type: ignore[arg-type]
        for row, nodes in enumerate(self):
            members = [labels[node] for node in nodes.tolist()]
            guests = [] if self.home is None else nodes[self.home[nodes] != row].tolist()
            shared = [labels[node] for node in guests]
            if isinstance(names, Names):
                members.sort(key=natural_key)  # type: ignore[arg-type]
                shared.sort(key=natural_key)  # type: ignore[arg-type]
            yield Community(int(self.ids[row]), tuple(members), tuple(shared))
