"""Making kafka-python's clients, and saying in words why one failed."""

import contextlib
import logging
import re
import time
from typing import Any

from kafka import KafkaAdminClient
from kafka.errors import (
    KafkaConfigurationError,
    KafkaError,
    TopicAlreadyExistsError,
    UnknownTopicOrPartitionError,
)

from consumers.errors import ServiceError
from consumers.kafka.settings import KafkaSettings

CLIENT_ERRORS = (KafkaError, OSError)


class _LastRefusal(logging.Handler):
    """The client only logs why a broker turned it away, and then raises a bare timeout."""

    cause = ""
    noted_at = 0.0

    def emit(self, record: logging.LogRecord) -> None:
        if found := re.search(r"(Sasl\w+Error|UnsupportedSasl|\[SSL|SSL\w*Error).*", record.getMessage()):
            self.cause, self.noted_at = found[0].partition(" (backoff")[0][:200], time.monotonic()


_last_refusal = _LastRefusal()
_client_log = logging.getLogger("kafka")
# Its debug lines hold passwords, and its warnings come many times a second while a broker is down.
_client_log.setLevel(logging.WARNING)
_client_log.propagate = False
_client_log.addHandler(_last_refusal)


def connect(kind: Any, settings: KafkaSettings, **defaults: Any) -> Any:
    client = kind.__new__(kind)
    try:
        client.__init__(**settings.for_client(kind, **defaults))
    except BaseException as error:
        # A failed constructor leaves its network thread running, and this is tried every few seconds.
        with contextlib.suppress(Exception):
            client._client.close()
        if isinstance(error, KafkaConfigurationError | AssertionError | ValueError | ImportError):
            raise ServiceError(f"the Kafka settings are wrong: {settings.without_secrets(str(error))}") from None
        raise
    return client


def unreachable(settings: KafkaSettings, error: BaseException) -> str:
    if time.monotonic() - _last_refusal.noted_at < 10:
        cause = settings.without_secrets(_last_refusal.cause)
        return f"the Kafka broker at {settings.bootstrap_servers} refused the connection ({cause})"
    return f"no Kafka broker can be reached at {settings.bootstrap_servers} ({type(error).__name__})"


def ensure_topic(
    settings: KafkaSettings, topic: str, partitions: int, configs: dict[str, str] | None = None
) -> tuple[int, bool]:
    """The topic's number of partitions, and whether it had to be created."""
    with contextlib.closing(connect(KafkaAdminClient, settings)) as admin:
        created = admin.describe_topics([topic])[0]["error_code"] == UnknownTopicOrPartitionError.errno
        if created:
            try:
                admin.create_topics(
                    {
                        topic: {
                            "num_partitions": partitions,
                            "replication_factor": -1,
                            "configs": configs or {},
                        }
                    }
                )
            except TopicAlreadyExistsError:
                created = False
        admin.wait_for_topics([topic])
        return len(admin.describe_topics([topic])[0]["partitions"]), created
