"""The generator that the tests of accuracy rest on gives what it is asked for."""

import numpy as np
import pytest

from tests.support.graphs import as_sets
from tests.support.lfr import RECIPES, lfr, lfr_like


@pytest.mark.parametrize("name", ["w-n1000-on0", "w-n1000-on50", "b-mu3-om8", "ds", "sl"])
def test_a_graph_has_its_recipes_degrees_sizes_overlap_and_mixing(name):
    recipe, (graph, truth) = RECIPES[name], lfr_like(name)
    assert graph.degrees.mean() == pytest.approx(recipe["degree"], rel=0.06)
    assert 0 < graph.degrees.min() <= np.median(graph.degrees) < graph.degrees.mean() < 45 < graph.degrees.max() <= 50
    assert recipe["sizes"][0] <= truth.sizes.min() < truth.sizes.max() <= recipe["sizes"][1]
    assert set(truth.membership_counts) <= {1, recipe.get("memberships", 2)}
    assert np.mean(truth.membership_counts > 1) == recipe["overlapping"]
    outer = (truth.matrix.T @ truth.matrix)[graph.sources, graph.neighbours] == 0
    assert outer.mean() == pytest.approx(recipe["mixing"], abs=0.015)
    assert np.average(outer, weights=graph.weights) == pytest.approx(
        recipe.get("weight_mixing", outer.mean()), abs=0.01
    )
    assert np.all(graph.sources != graph.neighbours)
    assert np.all(graph.weights == 1) == ("weight_mixing" not in recipe)


def test_the_seed_decides_the_graph():
    def drawn(seed):
        graph, truth = lfr(200, weight_mixing=0.1, overlapping=0.1, seed=seed)
        return graph.neighbours.tolist(), graph.weights.tolist(), as_sets(truth)

    assert drawn(1) == drawn(1) != drawn(2)
