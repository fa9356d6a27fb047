"""Changes to the arrays of a saved tracker that no event could make."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from tracker.lifecycle.identities import fingerprint_of

Arrays = dict[str, NDArray[Any]]

_ABOVE_ALL_WEIGHTS = 1e59


def blur_sums(arrays: Arrays) -> None:
    """So that the engine adds them up afresh as it takes them in."""
    nodes, communities, totals = (arrays[name] for name in ("nodes", "communities", "totals"))
    nodes["strength"] = nodes["strength_slack"] = nodes["serial"] != 0
    communities["volume"] = communities["volume_slack"] = communities["id"] != 0
    totals["value"] = totals["slack"] = 1


def drop_scaled_weights(arrays: Arrays) -> None:
    """Takes out all that follows from the weight scale, so that the engine works it out under another."""
    blur_sums(arrays)
    arrays["pending"]["change"] = arrays["communities"]["wear"] = 0
    neighbourhoods = arrays["neighbourhoods"]
    neighbourhoods["threshold"], neighbourhoods["core_links"] = _ABOVE_ALL_WEIGHTS, 0
    neighbourhoods["unseen_changes"] = 1


def drop_fingerprint(arrays: Arrays, node: str) -> None:
    """From the groups, present and past, that the node has been in."""
    for kind in ("identity", "dormant"):
        members, lengths = arrays[f"{kind}_members"], arrays[f"{kind}_lengths"]
        found = members == fingerprint_of(node.encode())
        np.subtract.at(lengths, np.repeat(np.arange(len(lengths)), lengths)[found], 1)
        arrays[f"{kind}_members"] = members[~found]
    for lives in [array for name, array in arrays.items() if name.endswith("_lives")]:
        for field in [field for field in lives.dtype.names or () if field.startswith("hash_before")]:
            lives[field] = 0
