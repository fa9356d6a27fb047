"""The columns of whatever holds a table in a notebook, as numpy arrays."""

import re
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from tracker.extras import extra

_BY_POSITION = ("src", "dst", "weight", "ts")
_TEXT_TYPES = ("str", "string", "large_string", "string[pyarrow]", "large_string[pyarrow]", "category")
# Of Arrow and Polars. One missing item makes floats of all the others in numpy.
_INTEGER_LISTS = re.compile(r"(\w*list<\w+: |list\(|array\()u?int\d")


def columns_of(frame: Any) -> dict[str, Any] | None:
    """Each column by name, not yet converted. None if this is no table, but perhaps an iterable of rows.

    Columns that have no names are taken as a tuple's items are.
    """
    if isinstance(frame, Mapping):
        are_columns = frame and all(isinstance(each, list | range) or _is_array(each) for each in frame.values())
        return {str(name): column for name, column in frame.items()} if are_columns else None
    if isinstance(frame, tuple):
        return _by_position(list(frame)) if frame and all(map(_is_array, frame)) else None
    if isinstance(frame, np.ndarray):
        if frame.dtype.names:
            return {name: frame[name] for name in frame.dtype.names}
        return _by_position(list(frame.T)) if frame.ndim == 2 else None
    if hasattr(frame, "column_names") and hasattr(frame, "column"):
        return {name: frame.column(place) for place, name in enumerate(frame.column_names)}
    if hasattr(frame, "collect_schema") and hasattr(frame, "collect"):
        raise TypeError("apply takes a frame that has been computed: call collect() first")
    if hasattr(frame, "columns") and hasattr(frame, "to_numpy"):
        names = list(frame.columns)
        if len(set(names)) < len(names):
            raise ValueError("two of the frame's columns have the same name")
        if names == list(range(len(names))):
            return _by_position([frame[name] for name in names])
        return {str(name): frame[name] for name in names}
    if hasattr(frame, "__arrow_c_stream__") and not _is_array(frame):
        return columns_of(extra("pyarrow", "An Arrow stream").table(frame))
    return None


def as_array(column: Any) -> NDArray[Any]:
    """Times with a zone become UTC. Integers stay exact, also where some are missing."""
    if isinstance(column, list):
        return np.fromiter(column, object, len(column))
    kind: Any = getattr(column, "dtype", getattr(column, "type", None))
    if getattr(kind, "kind", "") == "M":
        if hasattr(column, "to_numpy"):
            return np.asarray(column.to_numpy(dtype="datetime64[us]", na_value=np.datetime64("NaT")))
        return np.asarray(column)
    if hasattr(kind, "value_type") and hasattr(kind, "index_type"):  # Arrow's dictionaries lose their nulls in numpy
        return as_array(column.cast(kind.value_type))
    values = np.asarray(column)
    label = str(kind).lower()
    is_rounded = values.dtype.kind == "f" and label.startswith(("int", "uint", "category"))
    if is_rounded or _INTEGER_LISTS.match(label):
        return as_array(column.to_pylist() if hasattr(column, "to_pylist") else column.to_list())
    return values


def as_codes(column: Any) -> tuple[list[Any], NDArray[np.int32]] | None:
    """The distinct values of a column of text or integers, and the place of each row's among them.

    The frame's own library does this without a Python object for each row. None for other columns.
    """
    kind = str(getattr(column, "dtype", getattr(column, "type", ""))).lower()
    if not (kind in _TEXT_TYPES or kind.startswith(("int", "uint"))) or not len(column):
        return None
    if hasattr(column, "factorize"):
        places, distinct = column.factorize(use_na_sentinel=False)
        return distinct.tolist(), np.asarray(places, np.int32)
    if hasattr(column, "dictionary_encode"):
        coded = column.dictionary_encode(null_encoding="encode")
        coded = coded.combine_chunks() if hasattr(coded, "chunks") else coded
        return coded.dictionary.to_pylist(), np.asarray(coded.indices, np.int32)
    if hasattr(column, "replace_strict"):
        distinct = column.unique(maintain_order=True)
        return distinct.to_list(), np.asarray(column.replace_strict(distinct, np.arange(len(distinct))), np.int32)
    return None


def _is_array(value: Any) -> bool:
    return hasattr(value, "__array__") and hasattr(value, "__len__") and getattr(value, "ndim", 1) == 1


def _by_position(columns: list[Any]) -> dict[str, Any]:
    if not 2 <= len(columns) <= len(_BY_POSITION):
        raise ValueError(f"columns without names are (src, dst[, weight[, ts]]), and these are {len(columns)}")
    return dict(zip(_BY_POSITION, columns, strict=False))
