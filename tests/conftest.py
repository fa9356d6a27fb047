import gc

import pytest

from tests.support import service
from tests.support.forking import Template
from tests.support.service import Running

pytest_plugins = ["tests.support.broker_fixtures"]


def pytest_configure(config):
    service.template = Template()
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


def pytest_collection_finish():
    """Else an eighth of the time goes to collecting among modules and tests, which all stay."""
    gc.freeze()
    gc.set_threshold(50_000)
