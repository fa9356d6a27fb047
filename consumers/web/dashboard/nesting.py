"""What the map draws with levels: regions, and inside them communities, circles and nodes."""

from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from consumers.web.community_queries import CommunityQueries
from consumers.web.labels import Labeller

_LABELLED_REGIONS = 200
_MOST_CIRCLES = 200
_MOST_NODES = 300


def regions_of(queries: CommunityQueries, rows: NDArray[np.int64], labeller: Labeller, linked: int) -> dict[str, Any]:
    """The regions of these communities, largest first, each with those of them that it holds."""
    assert queries.cover.parents is not None
    regions = queries.at("region")
    held: dict[int, list[tuple[int, int]]] = {}
    columns = queries.cover.parents[rows], queries.cover.ids[rows], queries.cover.sizes[rows]
    for region, community, size in zip(*(column.tolist() for column in columns), strict=True):
        held.setdefault(region, []).append((community, size))
    drawn = regions.largest_first[np.isin(regions.cover.ids[regions.largest_first], list(held))]
    found = [_group(regions, row, labeller if rank < _LABELLED_REGIONS else None) for rank, row in enumerate(drawn)]
    return {
        "regions": [each | {"communities": held[each["id"]]} for each in found],
        "links": regions.links_between(drawn[:linked]),
    }


def circles_in(queries: CommunityQueries, communities: Iterable[int], labeller: Labeller) -> dict[int, list[Any]]:
    circles = queries.at("circle")
    return {
        each: [_group(circles, row, labeller) for row in circles.children_of(each)[:_MOST_CIRCLES].tolist()]
        for each in communities
    }


def nodes_in(queries: CommunityQueries, ids: Iterable[int]) -> dict[int, list[str]]:
    """The most central first."""
    circles = queries.at("circle")
    rows = {each: circles.row_of(each) for each in ids}
    return {
        each: [] if row is None else circles.named(circles.most_central(row, _MOST_NODES)) for each, row in rows.items()
    }


def _group(queries: CommunityQueries, row: int, labeller: Labeller | None) -> dict[str, Any]:
    label = queries.label(row, labeller) if labeller else None
    return {"id": int(queries.cover.ids[row]), "size": int(queries.cover.sizes[row]), "label": label}
