"""What the map draws with levels: regions, and inside them communities, circles and nodes."""

from collections.abc import Callable, Iterable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from consumers.web.community_queries import CommunityQueries
from consumers.web.labels import Label
from tracker.settings import Level

Labels = Callable[[Level, Iterable[int]], dict[int, Label]]

_LABELLED_REGIONS = 200
_MOST_CIRCLES = 200


def regions_of(queries: CommunityQueries, rows: NDArray[np.int64], labels: Labels, linked: int) -> dict[str, Any]:
    """The regions of these communities, largest first, each with those of them that it holds."""
    assert queries.cover.parents is not None
    regions = queries.at("region")
    held: dict[int, list[tuple[int, int]]] = {}
    columns = queries.cover.parents[rows], queries.cover.ids[rows], queries.cover.sizes[rows]
    for region, community, size in zip(*(column.tolist() for column in columns), strict=True):
        held.setdefault(region, []).append((community, size))
    drawn = regions.largest_first[np.isin(regions.cover.ids[regions.largest_first], list(held))]
    found = _groups(regions, drawn, labels("region", regions.cover.ids[drawn[:_LABELLED_REGIONS]].tolist()))
    return {
        "regions": [each | {"communities": held[each["id"]]} for each in found],
        "links": regions.links_between(drawn[:linked]),
    }


def circles_in(queries: CommunityQueries, communities: Iterable[int], labels: Labels) -> dict[int, list[Any]]:
    circles = queries.at("circle")
    rows = {each: circles.children_of(each)[:_MOST_CIRCLES] for each in communities}
    return {
        each: _groups(circles, own, labels("circle", circles.cover.ids[own].tolist())) for each, own in rows.items()
    }


def _groups(queries: CommunityQueries, rows: NDArray[np.int64], labels: dict[int, Label]) -> list[dict[str, Any]]:
    columns = queries.cover.ids[rows].tolist(), queries.cover.sizes[rows].tolist()
    return [{"id": id, "size": size, "label": labels.get(id)} for id, size in zip(*columns, strict=True)]
