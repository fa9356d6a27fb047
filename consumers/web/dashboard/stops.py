"""The round times that the slider stops at."""

import math

import numpy as np

MOST_STOPS = 240
_SECONDS = (1, 2, 5, 15, 30, 60, 120, 300, 900, 1800, 3600, 10_800, 21_600, 43_200, 86_400)


def stops_between(first: float, last: float, most: int = MOST_STOPS) -> list[float]:
    """From ``first`` to before ``last``. Weeks begin on the 1st, 8th, 15th and 22nd, so each month has its start."""
    if step := next((step for step in _SECONDS if (last - first) / step <= most), None):
        return list(range(math.ceil(first / step) * step, math.ceil(last), step))
    start, end = (int(np.datetime64(int(ts), "s").astype("datetime64[M]").astype(int)) for ts in (first, last))
    count = end - start + 1
    step = next((step for step in (1, 3, 6) if count <= step * most), 12 * math.ceil(count / 12 / most))
    months = np.arange(start - start % step, end + 1, step).astype("datetime64[M]").astype("datetime64[s]")
    days = (0, 7, 14, 21) if 4 * count <= most else (0,)
    return [ts for month in months.astype(int).tolist() for day in days if first <= (ts := month + 86_400 * day) < last]
