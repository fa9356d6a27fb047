"""Making kafka-python's clients, and saying in words why one failed."""

import contextlib
from typing import Any

from kafka import KafkaAdminClient, KafkaConsumer
from kafka.admin import ConfigResource
from kafka.errors import (
    AuthorizationError,
    BrokerResponseError,
    InvalidConfigurationError,
    KafkaConfigurationError,
    KafkaError,
    KafkaTimeoutError,
    PolicyViolationError,
    SaslAuthenticationFailedError,
    TopicAlreadyExistsError,
    UnknownTopicOrPartitionError,
    for_code,
)
from kafka.partitioner import murmur2

from consumers.errors import ServiceError
from consumers.kafka.access.diagnosis import AccessError, likely_cause, recent_refusal
from consumers.kafka.settings import KafkaSettings
from consumers.kafka.wire.seam import abandon, mend_parser

CLIENT_ERRORS = (KafkaError, OSError)

# For a list of servers that has failed as a whole, the one that answered.
_answering: dict[str, str] = {}


def connect(kind: Any, settings: KafkaSettings, **defaults: Any) -> Any:
    """The client picks a server at random and spends all its time on it, so after a timeout each is tried alone."""
    if tokens := settings.options.get("sasl_oauth_token_provider"):
        tokens.token()  # on the client's own thread, the cause of a failure would be lost
    listed, servers = settings.bootstrap_servers, settings.bootstrap_servers.split(",")
    first = [_answering[listed]] if listed in _answering else servers
    attempts = [first, *([server] for server in servers if [server] != first)]
    while True:
        attempt = attempts.pop(0)
        try:
            client = _connect(kind, settings, settings.for_client(kind, **defaults) | {"bootstrap_servers": attempt})
        except KafkaTimeoutError:
            if not attempts:
                raise
            continue
        if attempt != servers:
            _answering[listed] = attempt[0]
        return client


def _connect(kind: Any, settings: KafkaSettings, configuration: dict[str, Any]) -> Any:
    client = kind.__new__(kind)
    try:
        client.__init__(**configuration)
    except BaseException as error:
        abandon(client)
        if isinstance(error, KafkaConfigurationError | AssertionError | ValueError | ImportError):
            raise ServiceError(f"the Kafka settings are wrong: {settings.without_secrets(str(error))}") from None
        raise
    if kind is KafkaConsumer:
        mend_parser(client)
    return client


def explain(settings: KafkaSettings, error: BaseException) -> str:
    """Why a client could not connect or got no answer. This may take a second or two for each server."""
    servers, protocol = settings.bootstrap_servers, settings.options.get("security_protocol", "PLAINTEXT")
    if isinstance(error, AccessError):
        return str(error)
    if isinstance(error, AuthorizationError):
        return f"the Kafka broker at {servers} denies this user access ({type(error).__name__})"
    if refusal := str(error) if isinstance(error, SaslAuthenticationFailedError) else recent_refusal(protocol):
        return f"the Kafka broker at {servers} refused the connection ({settings.without_secrets(refusal)[:200]})"
    is_direct = not any("proxy" in name for name in settings.options)
    if is_direct and (cause := likely_cause(servers.split(","), protocol)):
        return f"the Kafka broker at {cause} ({type(error).__name__})"
    return f"no Kafka broker can be reached at {servers} ({type(error).__name__})"


def topic_fault(topic: str, action: str, error: type[BaseException]) -> str:
    if issubclass(error, AuthorizationError):
        what = "to use the group" if "Group" in error.__name__ else "to do so"
        return f"the topic {topic} cannot be {action}: this user has no right {what} ({error.__name__})"
    return f"the topic {topic} cannot be {action} ({error.__name__})"


def key_hash(key: bytes) -> int:
    """Its remainder is the partition that Java's producer picks."""
    return int(murmur2(key) & 0x7FFFFFFF)


def topic_settings(admin: Any, topic: str) -> dict[str, str]:
    """Empty where the user or the broker may not tell."""
    try:
        described = admin.describe_configs([ConfigResource("topic", topic)], config_filter="all")
        return {name: each["value"] for name, each in described["topic"][topic].items() if each["value"] is not None}
    except (*CLIENT_ERRORS, KeyError, ValueError):
        return {}


def ensure_topic(
    settings: KafkaSettings, topic: str, partitions: int, wishes: dict[str, str] | None = None
) -> tuple[int, bool, dict[str, str]]:
    """The topic's number of partitions, whether it had to be created, and its settings.

    ``wishes`` are settings for a new topic, which are dropped if the broker refuses them.
    """
    with contextlib.closing(connect(KafkaAdminClient, settings)) as admin:
        error = for_code(admin.describe_topics([topic])[0]["error_code"])
        if issubclass(error, AuthorizationError):
            raise AccessError(topic_fault(topic, "written", error))
        created = error is UnknownTopicOrPartitionError and _create(admin, topic, partitions, wishes or {})
        admin.wait_for_topics([topic])
        return len(admin.describe_topics([topic])[0]["partitions"]), created, topic_settings(admin, topic)


def _create(admin: Any, topic: str, partitions: int, wishes: dict[str, str]) -> bool:
    try:
        admin.create_topics({topic: {"num_partitions": partitions, "replication_factor": -1, "configs": wishes}})
    except TopicAlreadyExistsError:
        return False
    except BrokerResponseError as error:
        if wishes and isinstance(error, PolicyViolationError | InvalidConfigurationError):
            return _create(admin, topic, partitions, {})
        raise AccessError(f"{topic_fault(topic, 'created', type(error))}; create it yourself") from None
    return True
