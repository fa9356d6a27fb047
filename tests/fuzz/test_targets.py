"""Keeps the fuzz targets working between runs of ``make fuzz``."""

import importlib
import random

import pytest

from tests.fuzz import state_file, target_names


@pytest.mark.parametrize("name", target_names())
@pytest.mark.slow
def test_a_target_passes_its_seeds_and_a_few_mutations(name):
    target, rng = importlib.import_module(f"tests.fuzz.{name}"), random.Random(0)
    seeds = target.seeds()
    assert seeds
    for seed in seeds:
        target.run(seed)
    for seed in rng.choices(seeds, k=100):
        at = rng.randrange(len(seed) + 1)
        target.run(seed[:at] + rng.randbytes(rng.choice([0, 1, 1, 1])) + seed[at + rng.choice([0, 1, 1, 1]) :])


def test_a_state_file_gets_the_checksums_that_the_product_would_write():
    for seed in state_file.seeds():
        assert state_file.with_valid_checksums(seed[:-4] + bytes(4)) == seed
