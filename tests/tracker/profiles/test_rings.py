import pytest

from tests.support import rings
from tests.support.seeds import SEEDS, assert_floors


@pytest.mark.published
@pytest.mark.parametrize(
    ("stream", "floor"), [pytest.param(rings.wall_posts, 16.5, marks=pytest.mark.soak), (rings.college_messages, 17)]
)
def test_planted_rings_are_among_the_tightest_groups(stream, floor):
    columns = stream()
    found = (len(rings.among_the_tightest(*rings.planted(*columns, seed))) for seed in SEEDS)
    assert_floors(found, floor, 14)
