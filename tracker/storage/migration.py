"""Brings the arrays of a tracker that an earlier release saved to today's layout."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from tracker.storage.rewriting import blur_sums
from tracker.storage.state_file import State

Arrays = Mapping[str, NDArray[Any]]

_LONG_AGO = -1e18
_NOT_LISTED_YET = 1  # as in tracker.engine.inheritance


def migrated(state: State, empty: Arrays) -> dict[str, NDArray[Any]]:
    """``empty`` is the state of a new tracker, which gives the layouts. Arrays that others added are left out."""
    arrays = state.arrays
    if state.version == 1:
        arrays = _from_version_1(arrays, empty)
    if state.version <= 2:
        arrays = _from_version_2(arrays, empty)
    if state.version <= 3:
        arrays = _from_version_3(arrays, empty)
    return {name: arrays[name] for name in empty}


def _from_version_3(old: Arrays, empty: Arrays) -> dict[str, NDArray[Any]]:
    """It has no list of a database's rows, so any of its weight may be from one."""
    of_clock = ("outrun", "pace", "lifetime", "lifetimes")
    unused = (*of_clock, "row_entries", "row_names", "truncations", "inheritance", "unclaimed")
    arrays = {**old, **{name: empty[name].copy() for name in unused}}
    arrays |= {name: _widened(old[name], empty[name].dtype) for name in empty if name.endswith("_lives")}
    arrays["dormant_clocks"] = np.full(len(old["dormant_ids"]), old["counts"]["clock"].item())
    arrays["inheritance"]["phase"] = _NOT_LISTED_YET
    ends = old["endings"][old["endings"]["add_clock"] > _LONG_AGO]
    if len(ends):
        arrays["lifetime"]["usual"] = np.median(ends["ts"] - ends["add_clock"])
    return arrays


def _from_version_2(old: Arrays, empty: Arrays) -> dict[str, NDArray[Any]]:
    """No node is on a boundary or a leftover yet, and every community is still to be released by today's rules."""
    communities = len(old["communities"])
    unused: tuple[str, ...] = ("early", "renewal", "votes", "recent_times", "newer_ids", "older_ids", "id_run")
    unused += ("other_versions", "alert_marks", "alerted", "last_alert")
    return {
        **old,
        **{name: array for name, array in empty.items() if name in unused or name.startswith(("set_aside", "endings"))},
        "counts": _widened(old["counts"], empty["counts"].dtype),
        # Its groups count as born now.
        **{name: array[:0] for name, array in empty.items() if name.endswith(("_lives", "_dead", "_horizon"))},
        "boundary_rounds": np.zeros(len(old["homes"]), "u1"),
        "boundary_arrivals": empty["boundary_arrivals"],
        "patrol": np.array([(0, np.count_nonzero(old["edges"]["first"] >= 0))], empty["patrol"].dtype),
        "released": np.zeros(communities, "u1"),
        "outer_shares": np.zeros(communities, "<f8"),
        "circle_hubs": np.full(len(old.get("circle_groups", ())), -1, "<i4"),
        "newest_leftovers": np.zeros(0, "<i4"),
    }


def _from_version_1(old: Arrays, empty: Arrays) -> dict[str, NDArray[Any]]:
    arrays = {name: _widened(old[name], array.dtype) if name in old else array for name, array in empty.items()}
    # Weights of very different sizes could leave its sums wrong, even negative.
    blur_sums(arrays)
    arrays["fading"]["start"] = _LONG_AGO  # its first window is not known to be filling
    # Its nodes count as having arrived, with the first moves.
    arrays["last_move"] = np.array([np.count_nonzero(arrays["homes"] >= 0)], "<i8")
    arrays["versions"] = np.zeros(len(arrays["communities"]), "<i8")
    # The engine fills these from the present members.
    rosters = len(arrays["rosters"])
    for name in ("identity_ages", "identity_lengths", "profiles"):
        arrays[name] = np.zeros(rosters * len(empty[name]), empty[name].dtype)
    return arrays


def _widened(array: NDArray[Any], dtype: np.dtype[Any]) -> NDArray[Any]:
    """With zero in the fields that it lacks."""
    if array.dtype.names is None or dtype.names is None:
        return array
    wider = np.zeros(len(array), dtype)
    for field in array.dtype.names:
        if array.dtype[field] != dtype[field]:
            raise ValueError(f"the saved {field} has the wrong type")
        wider[field] = array[field]
    return wider
