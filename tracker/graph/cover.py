"""Communities that may overlap: as arrays of node indices, and by name for users."""

from collections.abc import Hashable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, Generic, TypeVar

import numpy as np
from numpy.typing import NDArray

from tracker.names import Names, natural_key

if TYPE_CHECKING:
    from scipy.sparse import csr_array

Node = TypeVar("Node", bound=Hashable)


@dataclass(frozen=True)
class Community(Generic[Node]):
    """A community by name. ``shared`` lists the members whose home is elsewhere.

    It iterates over its members, so ``set(community)`` and ``node in community`` work. With levels, ``parent`` is
    the id of a circle's community, or of a community's region.
    """

    id: int
    members: tuple[Node, ...]
    shared: tuple[Node, ...] = ()

    @property
    def parent(self) -> int | None:
        return None

    def __iter__(self) -> Iterator[Node]:
        return iter(self.members)

    def __len__(self) -> int:
        return len(self.members)


@dataclass(frozen=True)
class Nested(Community[Node]):
    """A circle, community or region. Only here is ``parent`` a field, so that records without levels lack it."""

    parent: int | None = None


@dataclass(frozen=True, eq=False)
class Cover:
    """Community ``row`` has the id ``ids[row]`` and the nodes ``members[indptr[row]:indptr[row + 1]]``.

    Ids ascend, and so do the members of each row. ``home`` gives each node's home row, if the method has homes.
    With levels, ``parents`` has the id of the group one level up for each row, or 0 at the top.
    ``is_guarded`` says that a method of label propagation found it with its guard against flooding.
    """

    node_count: int
    ids: NDArray[np.int64]
    indptr: NDArray[np.int64]
    members: NDArray[np.int32]
    home: NDArray[np.int32] | None = None
    parents: NDArray[np.int64] | None = None
    is_guarded: bool = False

    @classmethod
    def of(cls, node_count: int, groups: Iterable[Iterable[int]]) -> "Cover":
        """The groups in the order given, with ids from 1."""
        rows = [np.unique(np.fromiter(group, np.int32)) for group in groups]
        indptr = np.cumsum([0, *map(len, rows)], dtype=np.int64)
        members = np.concatenate(rows) if rows else np.zeros(0, np.int32)
        return cls(node_count, np.arange(1, len(rows) + 1, dtype=np.int64), indptr, members)

    @classmethod
    def of_pairs(cls, node_count: int, nodes: NDArray[np.integer], ids: NDArray[np.integer]) -> "Cover":
        """Each node is in the community whose id stands beside it. A pair may repeat."""
        distinct, rows = np.unique(ids, return_inverse=True)
        keys = np.sort(rows.astype(np.int64) << 32 | nodes)
        keys = keys[np.diff(keys, prepend=-1) != 0]
        indptr = np.searchsorted(keys, np.arange(len(distinct) + 1) << 32).astype(np.int64)
        return cls(node_count, distinct.astype(np.int64), indptr, (keys & 0xFFFFFFFF).astype(np.int32))

    @classmethod
    def of_homes(
        cls, home_ids: NDArray[np.integer], guests: NDArray[np.integer], host_ids: NDArray[np.integer]
    ) -> "Cover":
        """Each node is in its home, and each guest also in the community beside it."""
        nodes = np.append(np.arange(len(home_ids)), guests)
        cover = cls.of_pairs(len(home_ids), nodes, np.append(home_ids, host_ids))
        return replace(cover, home=np.searchsorted(cover.ids, home_ids).astype(np.int32))

    @classmethod
    def of_partition(cls, home_ids: NDArray[np.integer]) -> "Cover":
        return cls.of_homes(home_ids, np.zeros(0, np.int32), np.zeros(0, np.int64))

    def within(self, parent_ids: NDArray[np.integer]) -> "Cover":
        """``parent_ids`` has each node's group one level up, which those with one home here share."""
        parents = np.zeros(len(self), np.int64)
        parents[self.home] = parent_ids
        return replace(self, parents=parents)

    def ranked(self) -> "Cover":
        """With new ids from 1: the largest first, and of equals the one with the lowest member."""
        ids = np.empty(len(self), np.int64)
        ids[np.lexsort((self.members[self.indptr[:-1]], -self.sizes))] = np.arange(1, len(self) + 1)
        if self.home is None:
            return replace(Cover.of_pairs(self.node_count, self.members, ids[self.rows]), is_guarded=self.is_guarded)
        ranked = Cover.of_homes(ids[self.home], self.members, ids[self.rows])
        return ranked if self.parents is None else ranked.within(self.parents[self.home])

    def reordered(self, order: NDArray[np.integer]) -> "Cover":
        """The same sets, without homes, on the graph that ``Snapshot.reordered`` gives."""
        return Cover.of_pairs(self.node_count, np.argsort(order)[self.members], self.ids[self.rows])

    def among(self, nodes: NDArray[np.integer]) -> "Cover":
        """What is left of the sets on these nodes alone, which are numbered anew in the order given."""
        places = np.full(self.node_count, -1)
        places[nodes] = np.arange(len(nodes))
        members = places[self.members]
        return Cover.of_pairs(len(nodes), members[members >= 0], self.rows[members >= 0])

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

    @cached_property
    def rows(self) -> NDArray[np.int32]:
        """For each entry of ``members``, the row that it is in."""
        return np.repeat(np.arange(len(self), dtype=np.int32), self.sizes)

    @cached_property
    def matrix(self) -> "csr_array":
        """Ones, with a row for each community and a column for each node."""
        from scipy.sparse import csr_array  # slow to import, and a plain replay never needs it

        ones = np.ones(len(self.members), np.int32)
        return csr_array((ones, self.members, self.indptr), shape=(len(self), self.node_count))

    def summed(self, values: NDArray[np.float64]) -> NDArray[np.float64]:
        """For each community, the sum of its members' values."""
        return np.bincount(self.rows, values[self.members], len(self)).astype(np.float64, copy=False)

    def named(self, names: Names | Sequence[Hashable]) -> Iterator[Community[Any]]:
        """The communities by ascending id. A tracker's members come in natural order, others in node order."""
        labels: list[Any] = list(names)
        for row, nodes in enumerate(self):
            members = [labels[node] for node in nodes.tolist()]
            guests = [] if self.home is None else nodes[self.home[nodes] != row].tolist()
            shared = [labels[node] for node in guests]
            if isinstance(names, Names):
                members.sort(key=natural_key)
                shared.sort(key=natural_key)
            fields = int(self.ids[row]), tuple(members), tuple(shared)
            yield Community(*fields) if self.parents is None else Nested(*fields, int(self.parents[row]) or None)
