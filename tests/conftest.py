import gc

import pytest

from tests.support import service
from tests.support.forking import Template
from tests.support.service import Running

pytest_plugins = ["tests.support.broker_fixtures"]


_SLOW_PARTS = {"broker_address", "own_broker", "stoppable_broker", "browser"}


def pytest_addoption(parser):
    parser.addoption("--fast", action="store_true", help="only the first seed, and nothing that is slow or published")


def pytest_collection_modifyitems(config, items):
    if config.getoption("--fast"):
        first_seeds = {}
        items[:] = [item for item in items if _is_fast(item, first_seeds)]


def _is_fast(item, first_seeds):
    if _SLOW_PARTS.intersection(item.fixturenames) or any(map(item.get_closest_marker, ("slow", "published"))):
        return False
    seed = item.callspec.params.get("seed") if hasattr(item, "callspec") else None
    return first_seeds.setdefault(item.function, seed) == seed


def pytest_configure(config):
    service.template = Template()
    config.addinivalue_line("markers", "published: checks a publisher's file or a paper's figure; see tests/DATA.md")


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
