"""The table of all groups at one level."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from consumers.web.api.parameters import question_of
from consumers.web.dashboard.standing import Standing
from consumers.web.labels import Label
from tracker.names import natural_key
from tracker.profiles.columns import COLUMNS, as_profile

Labels = Callable[[list[int]], dict[int, Label]]

_ORDERS_OF_LABELS: dict[str, Callable[[Label], Any]] = {
    "name": lambda label: natural_key(label["names"][0]),
    "share": lambda label: -label.get("share", 0),
}
SORTS = (*_ORDERS_OF_LABELS, "id", *COLUMNS)


def sizes_only(standing: Standing) -> NDArray[np.float64]:
    """The profiles of the past."""
    table = np.full((len(COLUMNS), len(standing.ranking)), np.nan)
    table[0], table[2] = [each for _, each in standing.ranking], [-size for size, _ in standing.ranking]
    return table


def page_of(
    table: NDArray[np.float64], labels: Labels, where: str | None, sort: str, reverse: bool, offset: int, limit: int
) -> dict[str, Any]:
    """Names and ids ascend, and all else descends, unless it is reversed."""
    column = "size" if sort in _ORDERS_OF_LABELS else "community" if sort == "id" else sort
    is_ascending = sort not in _ORDERS_OF_LABELS and reverse != (sort == "id")
    total, places = question_of(where, column + ":asc" * is_ascending, ()).answer(table)
    if sort in _ORDERS_OF_LABELS:
        ids = table[0, places].astype(int).tolist()
        known, key = labels(ids), _ORDERS_OF_LABELS[sort]
        places = places[sorted(range(total), key=lambda at: key(known.get(ids[at], {"names": [""]})))]
        places = places[::-1] if reverse else places
    offset = offset if offset < total else 0
    rows = list(map(as_profile, table[: len(COLUMNS), places[offset : offset + limit]].T.tolist()))
    known = labels([row["community"] for row in rows])
    return {"total": total, "offset": offset, "rows": [row | {"label": known.get(row["community"])} for row in rows]}
