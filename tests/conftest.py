import pytest

from tests.support.service import Running

pytest_plugins = ["tests.support.broker_fixtures"]


def pytest_configure(config):
    config.addinivalue_line(
        "markers", "published: checks a publisher's file or a paper's figure; see docs/test-data.md"
    )


@pytest.fixture
def serve(tmp_path):
    """Starts a serving command, which is killed after the test."""
    started = []

    def start(*arguments, **options):
        started.append(Running(tmp_path, *arguments, **options))
        return started[-1]

    yield start
    for each in started:
        each.kill()
