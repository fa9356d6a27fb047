"""A filter is parsed or refused with a message. On numbers, its three ways of being judged agree."""

import numpy as np

from tracker.filters import HOLDS, Filter
from tracker.profiles.columns import COLUMNS

VALUES = dict(zip(COLUMNS, (7, None, 5, 2.5, 1, 0, 3, 86400, -2, 0, 1.5, 4), strict=True))


def seeds():
    return [b"size >= 5 and not (age > 7d or parent in (3, null))", b"`a b` = 'it''s' or x.y", b"growth not in (-2e0)"]


def run(data):
    for names in (None, COLUMNS):
        try:
            parsed = Filter.parse(data.decode(errors="replace"), names)
        except ValueError as error:
            assert "character" in str(error)
            continue
        program = parsed.program()
        at = len(program) - 1
        while at >= 0:
            at = program[at][1 if Filter(program[at][0]).holds(VALUES.get) else 2]
        assert parsed.holds(VALUES.get) == (at == HOLDS)
        if names:
            assert parsed.select({name: np.array([value], float) for name, value in VALUES.items()})[0] == (at == HOLDS)
