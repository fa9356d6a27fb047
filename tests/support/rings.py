"""Rings that live for three days, planted in a real stream."""

from itertools import combinations, product
from typing import NamedTuple

import numpy as np

from tests.support.disorder import DAY

SIZES = (5, 8, 12, 20, 30)


class Ring(NamedTuple):
    end: float
    shape: str
    has_new_accounts: bool
    members: frozenset

    def is_in(self, members):
        return 2 * len(self.members & set(members)) >= len(self.members | set(members))


def planted(src, dst, ts, seed):
    """The columns with the rings' payments among them, and the rings in the order of their ends."""
    random, rings, rows = np.random.default_rng(seed), [], []
    for number, (shape, is_new, size) in enumerate(product(("dense", "fan", "cycle"), (True, False), SIZES)):
        active = ()
        while len(active) < 2 * max(SIZES):
            start = random.uniform(ts[0] + 35 * DAY, ts[-1] - 4 * DAY)
            recent = slice(*np.searchsorted(ts, [start - 7 * DAY, start]))
            active = sorted({*src[recent], *dst[recent]})
        members = [f"ring {number}.{n}" for n in range(size)] if is_new else random.choice(active, size, False).tolist()
        pairs = (
            3
            * {
                "dense": [pair for pair in combinations(members, 2) if random.random() < 0.7],
                "fan": list(product(members[:2], members[2:])),
                "cycle": list(zip(members, [*members[1:], members[0]], strict=True)),
            }[shape]
        )
        pairs += [(member, str(random.choice(active))) for member in members if is_new and random.random() < 0.5]
        rows += [(*pair, start + random.uniform(0, 3 * DAY)) for pair in pairs]
        rings.append(Ring(start + 3 * DAY, shape, is_new, frozenset(members)))
    columns = [
        np.append(old, np.array(new, old.dtype))
        for old, new in zip((src, dst, ts), zip(*rows, strict=True), strict=True)
    ]
    order = np.argsort(columns[2], kind="stable")
    return {name: column[order] for name, column in zip(("src", "dst", "ts"), columns, strict=True)}, sorted(rings)
