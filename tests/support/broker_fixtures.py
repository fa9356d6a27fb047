"""Kafka for tests. One broker is shared by the whole run, so each test takes topics of its own."""

import fcntl
import os
import pickle
from contextlib import closing

import pytest

from tests.support.broker import Broker, PartMissing
from tests.support.needs import missing
from tests.support.topics import Topic

# A broker ends with the process that holds it here, and pytest ends its workers together.
_held = []


def _started(broker):
    try:
        return broker.start()
    except PartMissing as error:
        missing(*error.args)


@pytest.fixture(scope="session")
def own_broker(tmp_path_factory, worker_id):
    """The broker of this run, with SASL and TLS listeners. The first worker to need it starts it."""
    folder = tmp_path_factory.getbasetemp()
    folder = folder if worker_id == "master" else folder.parent
    with (folder / "broker.pickle").open("a+b") as shared:
        fcntl.flock(shared, fcntl.LOCK_EX)
        shared.seek(0)
        if not (description := shared.read()):
            description = pickle.dumps(broker := Broker(folder / "kafka", secure=True))
            _held.append(_started(broker))
            shared.write(description)
    return pickle.loads(description)


@pytest.fixture
def stoppable_broker(tmp_path):
    broker = _started(Broker(tmp_path / "kafka"))
    yield broker
    broker.kill()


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
