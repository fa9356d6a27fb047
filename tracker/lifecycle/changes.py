"""The records of what happened to communities."""

import sys
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from typing import Literal, NotRequired, TypedDict, get_args

ChangeType = Literal["birth", "growth", "contraction", "turnover", "merge", "split", "death"]
CHANGE_TYPES: tuple[ChangeType, ...] = get_args(ChangeType)
DEFAULT_GRAPH = "default"
# Stands before and after each name of a listing. No UTF-8 text holds this byte.
SEPARATOR = b"\xff"
# The listing of a giant after a merge or split that is too small for it to be listed anew.
AS_BEFORE = SEPARATOR

# Revision, clock, kind, community, other or 0, size, notable, returns or 0, and the listings of both communities.
Report = tuple[int, float, int, int, int, int, bool, int, bytes, bytes]


class Change(TypedDict):
    """``size`` counts the nodes at home in ``community`` afterwards. ``ts`` is None if no event had a time.

    ``notable`` marks a change that is more than noise. ``returns`` is the id that a newborn group had before it
    went quiet, or None. Changes recorded by release 0.1.0 have neither.
    """

    seq: int
    ts: int | float | None
    graph: str
    type: ChangeType
    community: int
    others: list[int]
    size: int
    notable: NotRequired[bool]
    returns: NotRequired[int | None]


@dataclass(frozen=True, slots=True)
class ListedChange:
    """A change, with a listing of the members of each community that it touched; empty for one that ended."""

    change: Change
    listings: dict[int, bytes] = field(default_factory=dict)


def names_in(listing: bytes) -> list[str]:
    return [name.decode() for name in listing.split(SEPARATOR)[1:-1]]


def numbered(reports: Iterable[Report], last_seq: int, graph: str) -> Iterator[ListedChange]:
    """The engine's reports as changes. Merges into one community at one event are one merge, and so for splits."""
    previous: ListedChange | None = None
    previous_key = None
    for revision, clock, kind, community, other, size, notable, returns, members, others_members in reports:
        key = (revision, kind, community)
        if previous is None or key != previous_key or not other:
            if previous:
                yield previous
            last_seq += 1
            ts = None if clock == -sys.float_info.max else int(clock) if clock.is_integer() else clock
            change = Change(
                seq=last_seq,
                ts=ts,
                graph=graph,
                type=CHANGE_TYPES[kind],
                community=community,
                others=[],
                size=size,
                notable=False,
                returns=returns or None,
            )
            previous, previous_key = ListedChange(change), key
        previous.change["notable"] |= notable
        previous.listings[community] = members
        if other:
            previous.change["others"].append(other)
            previous.listings[other] = others_members
    if previous:
        yield previous
