"""Accuracy is judged over many seeds, so that no test passes by its own."""

from statistics import mean

SEEDS = range(10)


def assert_floors(scores, of_mean, of_worst):
    scores = list(scores)
    assert len(scores) >= len(SEEDS)
    print(f"mean {mean(scores):.4f}, worst {min(scores):.4f}")
    assert mean(scores) >= of_mean and min(scores) >= of_worst, scores
