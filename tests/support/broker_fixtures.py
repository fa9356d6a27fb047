"""Kafka for tests. Brokers are shared by the whole run, so each test takes topics of its own."""

import os
from contextlib import closing

import pytest

from tests.support.broker import Broker, PartMissing
from tests.support.needs import missing
from tests.support.topics import Topic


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
def broker_address(request):
    return os.environ.get("COMMUNITY_TRACKER_TEST_BROKER") or request.getfixturevalue("own_broker").address


@pytest.fixture
def topic(broker_address):
    """A topic that does not exist yet."""
    with closing(Topic(broker_address)) as new:
        yield new


@pytest.fixture
def follow(serve, topic):
    """Starts ``run`` on the topic, without comparisons unless they are asked for."""
    return lambda *arguments, **options: serve("run", *topic.flags, "--compare-every", "off", *arguments, **options)
