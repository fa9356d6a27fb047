"""Checks a saved state before the compiled core, which trusts its indices, takes it in."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from tracker.events.model import MAX_ID_BYTES, MIN_WEIGHT

# Far beyond any real count, and far enough from the integers' limits that counting on cannot overflow.
MAX_COUNT = 2**56
MAX_SUM = 1e60


def check_state(state: Mapping[str, NDArray[Any]], forgets: bool) -> None:
    """Raise ValueError, or KeyError for a missing part, unless the arrays agree with each other."""
    for name, array in state.items():
        for field in array.dtype.names or [""]:
            values = array[field] if field else array
            if not ((field or name).endswith(("clock", "clocks")) or field in ("ts", "period")) and len(values):
                limit = MAX_SUM if values.dtype.kind == "f" else MAX_COUNT
                _require(-limit <= values.min().item() and values.max().item() <= limit, f"{name} {field}")
    nodes, edges, homes, communities = (state[name] for name in ("nodes", "edges", "homes", "communities"))
    present, linked = nodes["serial"] != 0, edges["first"] >= 0
    _check_names(state["names"], state["name_offsets"], len(nodes))
    _require(_within(nodes["serial"], 0, state["last_serial"].item() + 1), "node serials")
    _require(np.array_equal(nodes["strength"] > 0, present), "strengths")
    first, second = edges["first"][linked], edges["second"][linked]
    _require(_within(first, 0, len(nodes)) and _within(second, 0, len(nodes)), "ends of edges")
    _require(np.all(first != second) and np.all(edges["weight"][linked] >= MIN_WEIGHT), "edges")
    _require(state["totals"]["value"][0] > 0 or not len(first), "total weights")
    _require(_within(state["neighbourhoods"]["quasi_stable"], -1, len(nodes)), "quasi-stable links")
    _require(_within(state["neighbourhoods"]["core_links"], 0, len(nodes) + 1), "core links")
    _require(_within(state["closures"]["triangles"], -1, len(nodes)), "triangle counts")
    _require(_within(state["closures"]["cliques"], 0, len(edges) + 1), "clique counts")
    _require(_within(homes, -1, len(communities)) and np.array_equal(homes >= 0, present), "homes")
    ids = communities["id"]
    inhabited = np.bincount(homes[present], minlength=len(communities)) > 0
    _require(_within(ids, 0, state["last_id"].item() + 1) and np.array_equal(ids > 0, inhabited), "ids")
    _require(len(np.unique(ids[inhabited])) == np.count_nonzero(inhabited), "ids")
    open_accounts = state["accounts"]["contributions"] != 0
    _require(np.array_equal(open_accounts, linked if forgets else []), "window's edges")
    _require(_within(state["contributions"]["edge"], 0, len(open_accounts)), "window's contributions")
    gains = state["gains"][linked] if len(state["gains"]) else np.ones(1)
    _require(np.all((gains > 1e-20) & (gains < 1e16)) and state["fading"]["halvings"][0] >= 0, "gains")
    _require(_within(state["patrol"]["community"], 0, max(len(communities), 1)), "patrol's places")
    _require(_within(state["outer_shares"], -1, 2), "outer shares")
    _check_early(state)
    _require(_within(state["alert_marks"]["node"], 0, len(nodes)), "marks of alerts")
    _check_lifecycle(state)
    if "level_nodes" in state:
        _check_levels(state)


def _check_early(state: Mapping[str, NDArray[Any]]) -> None:
    early, votes = state["early"], state["votes"]
    _require(_within(early["edge"], 0, len(state["accounts"])) and state["renewal"]["gain"].item() > 0, "early events")
    _require(all(votes[count].item() >= 0 for count in ("seen", "lead", "peak", "false_lead")), "votes")
    for name in ("set_aside", "endings"):
        waiting = state[name]
        lengths = np.column_stack([waiting["src_bytes"], waiting["dst_bytes"]]).ravel()
        _require(_within(lengths, 1, MAX_ID_BYTES + 1) and np.all(waiting["weight"] > 0), "events that wait")
        _require(all(np.isfinite(each).all() for each in (waiting["ts"], waiting["add_clock"], early["ts"])), "times")
        _check_names(state[f"{name}_names"], np.append(0, lengths).cumsum(dtype=np.int64), len(lengths))


def _check_levels(state: Mapping[str, NDArray[Any]]) -> None:
    homes, seen = state["homes"], state["level_nodes"]
    _require(np.array_equal(seen["home"], homes) and _within(seen["changes"], 0, 2**30), "levels")
    present = homes >= 0
    sizes = {
        "circle": present.astype(np.intp),
        "region": np.bincount(homes[present], minlength=len(state["communities"])),
    }
    for level, size in sizes.items():
        units, ids = state[f"{level}_units"], state[f"{level}_groups"]["id"]
        _require(np.array_equal(units["group"] >= 0, size > 0) and _within(units["group"], -1, len(ids)), f"{level}s")
        _require(np.array_equal(units["size"][size > 0], size[size > 0]), f"{level}s")
        inhabited = np.bincount(units["group"][size > 0], minlength=len(ids)) > 0
        _require(_within(ids, 0, state[f"{level}_last_id"].item() + 1), f"{level}s' ids")
        _require(np.array_equal(ids > 0, inhabited), f"{level}s' ids")
        _require(len(np.unique(ids[inhabited])) == np.count_nonzero(inhabited), f"{level}s' ids")
    circles, communities = state["circle_units"]["group"][present], np.zeros(len(state["circle_groups"]), homes.dtype)
    communities[circles] = homes[present]
    _require(np.array_equal(communities[circles], homes[present]), "circles")
    hubs, newest = state["circle_hubs"], state["newest_leftovers"]
    _require(_within(hubs, -1, len(homes)) and _within(newest, -1, len(hubs)), "leftovers")
    _require(np.all(state["circle_groups"]["id"][np.flatnonzero(hubs[: len(communities)] >= 0)] > 0), "leftovers")
    _require(len(newest) <= len(homes), "leftovers")
    _require(len(state["region_wear"]) <= len(state["region_groups"]), "regions")


def _check_lifecycle(state: Mapping[str, NDArray[Any]]) -> None:
    communities, rosters, members = state["communities"], state["rosters"], state["roster_members"]
    lengths, listed_in, held = state["roster_lengths"], state["listed_in"], communities["roster"]
    _require(len(rosters) == len(lengths) > 0 and rosters["id"][0] == 0, "rosters")
    _require(_within(lengths, 0, len(members) + 1) and lengths.sum() == len(members), "rosters")
    _require(_within(held, 0, len(rosters)) and _within(listed_in, 0, len(rosters)), "rosters")
    _require(np.array_equal(np.sort(held[held > 0]), np.flatnonzero(rosters["id"])), "rosters")
    _require(np.array_equal(rosters["id"][held[held > 0]], communities["id"][held > 0]), "rosters")
    _require(np.array_equal(lengths > 0, rosters["id"] > 0) and _within(rosters["size"], 0, 2**31), "rosters")
    _require(_within(members["node"], 0, len(listed_in)) and _within(members["serial"], 1, 2**31), "rosters")
    listed = np.flatnonzero((listed_in > 0) & (state["nodes"]["serial"] > 0))
    owners = np.repeat(np.arange(len(rosters)), lengths)
    current = members["serial"] == 1 + state["nodes"]["serial"][members["node"]] % 0x7FFFFFFF
    _require(np.isin(listed, members["node"][current & (listed_in[members["node"]] == owners)]).all(), "rosters")
    _require(_within(communities["peak_links"], 0, 2**32), "peaks")
    suspicions = state["suspicions"]
    _require(_within(suspicions["community"], 0, len(communities)) and np.all(suspicions["id"] > 0), "suspicions")
    _require(_within(suspicions["size"], 0, 2**30) and _within(suspicions["renewals"], 0, 2**30), "suspicions")


def _check_names(text: NDArray[Any], offsets: NDArray[Any], count: int) -> None:
    _require(text.dtype == np.uint8 and offsets.dtype == np.int64 and len(offsets) == count + 1, "names")
    _require(offsets[0] == 0 and offsets[-1] == len(text), "names")
    _require(_within(np.diff(offsets), 0, MAX_ID_BYTES + 1), "names")
    text.tobytes().decode()
    starts_mid_letter = text[offsets[offsets < len(text)]] >> 6 == 2
    _require(not starts_mid_letter.any(), "names")


def _within(values: NDArray[Any], low: int, stop: int) -> bool:
    return not len(values) or bool(low <= values.min() and values.max() < stop)


def _require(holds: object, what: str) -> None:
    if not holds:
        raise ValueError(f"the saved {what.strip()} do not fit the rest of the state")
