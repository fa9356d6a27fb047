import pytest

from tests.support.graphs import as_sets, clique, found, graph_of, named_graph, named_truth, tied
from tracker.measures.agreement import agreement


def heavy(edges):
    return [(*edge, 5) for edge in edges]


@pytest.mark.parametrize(
    ("edges", "expected"),
    [
        (heavy([(0, 1), (3, 4)]) + tied(2, [0, 1, 3, 4]), [[0, 1, 2], [2, 3, 4]]),
        (tied(0, range(1, 2000)), [range(2000)]),
        (tied(0, range(1, 7)) + heavy(clique([1, 2, 3]) + clique([4, 5, 6])), [[0, 1, 2, 3], [0, 4, 5, 6]]),
        (
            clique(range(4)) + clique(range(4, 8)) + [(8, 0, 0.9), (8, 4, 0.5)],
            [[0, 1, 2, 3, 8], [4, 5, 6, 7]],
        ),
        (clique(range(4)) + clique(range(4, 8)) + [(8, 0, 0.9), (8, 4, 6)], [[0, 1, 2, 3], [4, 5, 6, 7, 8]]),
    ],
)
def test_the_papers_cases(edges, expected):
    assert as_sets(found("msc", graph_of(edges))) == list(map(list, expected))


@pytest.mark.parametrize("overlapping", [0, 10, 30, 50])
def test_it_does_not_chain_into_one_community(overlapping):
    name = f"generated/w-n1000-on{overlapping}"
    assert agreement(found("msc", named_graph(name)), named_truth(name)).nmi >= 0.46
