"""Kafka for tests. Brokers are shared by the whole run, so each test takes a topic of its own."""

import os
import uuid
from types import SimpleNamespace

import pytest

from tests.support.broker import Broker, PartMissing
from tests.support.needs import missing


@pytest.fixture(scope="session")
def own_broker(tmp_path_factory):
    """A broker of this run, with SASL and TLS listeners. A test that stops it must start it again."""
    try:
        started = Broker(tmp_path_factory.mktemp("kafka"), secure=True).start()
    except PartMissing as error:
        missing(*error.args)
    yield started
    started.kill()


@pytest.fixture(scope="session")
def broker(request):
    """Has an ``address``: that in COMMUNITY_TRACKER_TEST_BROKER, or else our own broker's."""
    named = os.environ.get("COMMUNITY_TRACKER_TEST_BROKER")
    return SimpleNamespace(address=named) if named else request.getfixturevalue("own_broker")


@pytest.fixture
def topic():
    """The name of a topic that does not exist yet."""
    return f"test-{uuid.uuid4().hex[:12]}"
