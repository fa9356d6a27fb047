"""A group's profile: its columns, and how a table of them is filtered and ranked."""

import math
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from tracker.filters import Filter, Kind
from tracker.lifecycle.annotations import NO_ANNOTATION, ById
from tracker.quoting import quoted

COLUMNS: dict[str, Kind] = {
    "community": "number",
    "parent": "number",
    "size": "number",
    "tightness": "number",
    "density": "number",
    "conductance": "number",
    "weight": "number",
    "age": "duration",
    "growth": "number",
    "watched": "number",
    "evidence": "number",
    "moved": "number",
}
_OF_A_KIND = ("size", "busiest")
_FRACTIONS = frozenset({"tightness", "density", "conductance", "weight", "age", "evidence"})
# A query's filter knows these too. An alert's does not, so that no edit can raise one.
ANNOTATED: dict[str, Kind] = {"name": "text", "tags": "text"}

Profile = dict[str, Any]


def columns_with(kinds: Sequence[str]) -> dict[str, Kind]:
    """For a graph that has these kinds of node."""
    return COLUMNS | {f"{measure}.{kind}": "number" for kind in kinds for measure in _OF_A_KIND}


def is_count(column: str) -> bool:
    return column not in _FRACTIONS


def as_profile(values: Iterable[float], columns: Iterable[str] = COLUMNS) -> Profile:
    return {
        name: None if math.isnan(value) else value if name in _FRACTIONS else int(value)
        for name, value in zip(columns, values, strict=True)
    }


def annotated_profiles(table: NDArray[np.float64], columns: Collection[str], annotations: ById) -> list[Profile]:
    profiles = (as_profile(values, columns) for values in table.T.tolist())
    return [each | annotations.get(each["community"], NO_ANNOTATION).fields() for each in profiles]


def _text_columns(ids: NDArray[np.float64], annotations: ById) -> dict[str, list[Any]]:
    found = [annotations.get(id, NO_ANNOTATION) for id in ids.astype(np.int64).tolist()]
    return {"name": [each.name for each in found], "tags": [list(each.tags) for each in found]}


@dataclass(frozen=True)
class Question:
    """Which groups, in which order. Ties go by id, and a group without a value comes last."""

    where: Filter | None = None
    column: str = "size"
    is_ascending: bool = False
    kinds: tuple[str, ...] = ()

    @classmethod
    def parse(cls, where: str | None = None, sort: str | None = None, kinds: tuple[str, ...] = ()) -> "Question":
        """Raises ValueError with a message for the user."""
        columns = columns_with(kinds)
        column, _, direction = (sort or "size").strip().lower().partition(":")
        if column not in columns or direction not in ("", "asc", "desc"):
            raise ValueError(
                f"{quoted(sort)} is no order: write one of {', '.join(columns)}, with :asc for the smallest first"
            )
        wanted = Filter.parse(where, columns | ANNOTATED) if where and where.strip() else None
        return cls(wanted, column, direction == "asc", kinds)

    def answer(
        self,
        table: NDArray[np.float64],
        count: int | None = None,
        among: NDArray[np.bool_] | None = None,
        annotations: ById | None = None,
    ) -> tuple[int, NDArray[np.intp]]:
        """How many groups there are, and the places of the first ``count`` in the table."""
        columns: Mapping[str, NDArray[np.float64]] = dict(zip(columns_with(self.kinds), table, strict=False))
        is_wanted = np.ones(table.shape[1], bool) if among is None else among
        if self.where:
            asks_for_text = ANNOTATED.keys() & self.where.names
            texts = _text_columns(columns["community"], annotations or {}) if asks_for_text else {}
            is_wanted = is_wanted & self.where.select({**columns, **texts})
        places = np.flatnonzero(is_wanted)
        keys = np.nan_to_num(columns[self.column][places] * (1 if self.is_ascending else -1), nan=math.inf)
        total, ids = len(places), columns["community"][places]
        if count is not None and 0 < count < total:  # only the first few need sorting
            bound = np.partition(keys, count - 1)[count - 1]
            tied = np.flatnonzero(keys == bound)
            first = np.append(
                np.flatnonzero(keys < bound), tied[np.argpartition(ids[tied], min(count, len(tied)) - 1)[:count]]
            )
            places, keys, ids = places[first], keys[first], ids[first]
        return total, places[np.lexsort((ids, keys))][:count]
