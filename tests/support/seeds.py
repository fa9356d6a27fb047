"""Accuracy is judged over many seeds, so that no test passes by its own."""

from statistics import mean

import pytest

SEEDS = range(10)


def mostly_soak(cases, *quick):
    """Parameters, of which all but the ``quick`` ones are left to ``make test-soak``."""
    return [pytest.param(each, marks=() if each in quick else pytest.mark.soak) for each in cases]


def assert_floors(scores, of_mean, of_worst):
    scores = list(scores)
    assert len(scores) >= len(SEEDS)
    print(f"mean {mean(scores):.4f}, worst {min(scores):.4f}")
    assert mean(scores) >= of_mean and min(scores) >= of_worst, scores
