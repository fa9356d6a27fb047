"""The guard against flooding, which COPRA-PC and OCRA-CF share."""

import pytest

from tests.support.graphs import as_sets, found, in_turn, named_graph
from tests.support.lfr import lfr
from tests.support.seeds import SEEDS, assert_floors
from tests.support.timelines import events_of
from tracker.measures.quality import quality

both = pytest.mark.parametrize("algorithm", ["copra-pc", "ocra-cf"])


@both
@pytest.mark.slow
def test_a_flood_is_run_again_with_the_guard(algorithm):
    shares = []
    for seed in SEEDS:
        graph, _ = lfr(400, mixing=0.7, seed=seed)
        published, guarded = (found(algorithm, graph, seed, guard=guard) for guard in ("off", "auto"))
        assert quality(graph, published).flooded and not published.is_guarded
        assert guarded.is_guarded and not quality(graph, guarded).flooded
        assert as_sets(guarded) == as_sets(found(algorithm, graph, seed, guard="on"))
        shares.append(quality(graph, guarded).modularity / quality(graph, found("amsc", graph)).modularity)
    assert_floors(shares, 0.8, 0.65)


@both
def test_a_result_that_does_not_flood_is_the_published_one(algorithm):
    graph = named_graph("generated/ds")
    for seed in range(3):
        cover = found(algorithm, graph, seed)
        assert not cover.is_guarded and as_sets(cover) == as_sets(found(algorithm, graph, seed, guard="off"))


@both
@pytest.mark.published
def test_neither_floods_enron(algorithm):
    view = in_turn(events_of("Enron core")).view()
    graph = view.snapshot.reordered(view.snapshot.natural_order())
    results = [quality(graph, found(algorithm, graph, seed)) for seed in SEEDS]
    assert not any(each.flooded for each in results)
    assert_floors((each.modularity / view.quality.modularity for each in results), 0.8, 0.7)
