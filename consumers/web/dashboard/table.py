"""The table of all groups at one level."""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from consumers.web.dashboard.panels import Answer, Panels
from consumers.web.labels import Label
from consumers.web.texts import order_of
from tracker.profiles.columns import ANNOTATED, Question, as_profile
from tracker.settings import Level

_OF_THE_PAST = ("community", "size")
_ORDERS_OF_LABELS: dict[str, Callable[[Label], Any]] = {
    "name": lambda label: order_of(label.get("given") or ", ".join(label["names"])),
    "share": lambda label: -label.get("share", 0),
}


class Asked(NamedTuple):
    """Names and ids ascend, and all else descends, unless it is reversed. A limit of None gives all."""

    where: str | None = None
    sort: str = "size"
    reverse: bool = False
    offset: int = 0
    limit: int | None = None


def table(panels: Panels, at: float | None, level: Level, asked: Asked) -> Answer:
    """A filter's mistake is an answer, as a browser would log a status of 422 as its own error."""
    at, live = panels.shown(at), panels.graph.live
    level, columns = (level, live.columns) if at is None else ("community", list(_OF_THE_PAST))
    sort = asked.sort if asked.sort in (*columns, *_ORDERS_OF_LABELS) else "size"
    answer = {"at": at, "level": level, "sort": sort, "columns": columns}
    answer |= {"has_attributes": bool(panels.labeller.table.columns)}
    try:
        where = Question.parse(asked.where, None, live.kinds).where
    except ValueError as mistake:
        return answer | {"mistake": str(mistake)}
    if unknown := [name for name in (where.names if where else ()) if name not in (*columns, *ANNOTATED)]:
        return answer | {"mistake": f"the past has no {unknown[0]}, only {', '.join([*columns, *ANNOTATED])}"}
    if at is None:
        panels.at_level(level)  # refuses one that is not kept
        profiles = panels.graph.profiles(level)
    else:
        ranking = panels.standing(at).ranking
        profiles = np.full((len(live.columns), len(ranking)), np.nan)
        profiles[0], profiles[2] = [each for _, each in ranking], [-size for size, _ in ranking]
    labels = partial(panels.labels, at) if level == "community" else partial(panels.present_labels, level)
    is_ascending = sort not in _ORDERS_OF_LABELS and asked.reverse != (sort == "community")
    question = Question(where, "size" if sort in _ORDERS_OF_LABELS else sort, is_ascending, live.kinds)
    total, places = question.answer(profiles, annotations=panels.graph.annotations(level))
    if sort in _ORDERS_OF_LABELS:
        ids = profiles[0, places].astype(int).tolist()
        known, key = labels(ids), _ORDERS_OF_LABELS[sort]
        places = places[sorted(range(total), key=lambda place: key(known.get(ids[place], {"names": []})))]
        places = places[::-1] if asked.reverse else places
    offset = asked.offset if asked.offset < total else 0
    rows = [as_profile(row, live.columns) for row in profiles[:, places[offset:][: asked.limit]].T.tolist()]
    known = labels([row["community"] for row in rows])
    rows = [{column: row[column] for column in columns} | {"label": known.get(row["community"])} for row in rows]
    return answer | {"total": total, "offset": offset, "rows": rows}
