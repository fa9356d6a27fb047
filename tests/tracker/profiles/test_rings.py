import pytest

from tests.support import rings


@pytest.mark.published
@pytest.mark.parametrize(("stream", "floor"), [(rings.wall_posts, 18), (rings.college_messages, 17)])
def test_planted_rings_are_among_the_tightest_groups(stream, floor):
    assert len(rings.among_the_tightest(*rings.planted(*stream(), seed=1))) >= floor
