"""Why a client did not get in. kafka-python raises the same timeout for nearly every cause."""

import logging
import re
import socket
import ssl
import time
from collections.abc import Iterable
from urllib.parse import urlsplit

from kafka.errors import KafkaError

_PROBE_SECONDS = 1.0
_FRESH_SECONDS = 10
_DEFAULT_PORT = 9092


class AccessError(KafkaError):  # type: ignore[misc]
    """A failure whose cause is known, in words. It may pass, so a service waits."""

    def __str__(self) -> str:
        return str(self.args[0])


class _LastRefusal(logging.Handler):
    """The client only logs why a broker turned it away."""

    cause = ""
    noted_at = hung_up_at = -float("inf")

    def emit(self, record: logging.LogRecord) -> None:
        if found := re.search(r"(Sasl\w+Error|UnsupportedSasl|\[SSL|SSL\w*Error).*", record.getMessage()):
            self.cause, self.noted_at = found[0].partition(" (backoff")[0], time.monotonic()
        elif re.search(r"node_id=bootstrap.* broker_version=\(.*socket disconnected", record.getMessage()):
            self.hung_up_at = time.monotonic()


_last_refusal = _LastRefusal()
_client_log = logging.getLogger("kafka")
# Its debug lines hold passwords, and its warnings come many times a second while a broker is down.
_client_log.setLevel(logging.WARNING)
_client_log.propagate = False
_client_log.addHandler(_last_refusal)


def recent_refusal(protocol: str) -> str | None:
    """In the broker's words if they are known, which may hold a secret."""
    if time.monotonic() - _last_refusal.noted_at < _FRESH_SECONDS:
        return _last_refusal.cause
    # The client drops a broker's last answer if the connection closes right after it.
    if protocol.startswith("SASL") and time.monotonic() - _last_refusal.hung_up_at < _FRESH_SECONDS:
        return "it hung up during authentication, as it does for a wrong username or password"
    return None


def likely_cause(servers: Iterable[str], protocol: str) -> str | None:
    """What a connection of our own shows, as the end of a sentence about a broker. None if no server takes one."""
    for server in servers:
        speaks_tls = _speaks_tls(server)
        if speaks_tls is None:
            continue
        if speaks_tls and not protocol.endswith("SSL"):
            return f"{server} speaks TLS, and security.protocol is {protocol}: use SSL or SASL_SSL"
        if not speaks_tls and protocol.endswith("SSL"):
            return f"{server} takes connections but does not answer in TLS, and security.protocol is {protocol}"
        credentials = "the credentials are wrong" if protocol.startswith("SASL") else "it needs SASL"
        return (
            f"{server} takes connections but does not serve this client. Likely {credentials}, it is starting or "
            "hangs, or the address that it advertises cannot be reached from here"
        )
    return None


def _speaks_tls(server: str) -> bool | None:
    # Only the kind of the answer matters: nothing is sent after the handshake.
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
    context.check_hostname, context.verify_mode = False, ssl.CERT_NONE
    try:
        address = urlsplit(f"//{server}")
        connection = socket.create_connection((address.hostname, address.port or _DEFAULT_PORT), _PROBE_SECONDS)
    except (OSError, ValueError):
        return None
    try:
        with connection, context.wrap_socket(connection, server_hostname=address.hostname):
            return True
    except OSError as error:
        return "ALERT" in str(error)
