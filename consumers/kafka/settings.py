"""How to reach a cluster: the brokers, and client settings such as TLS and SASL."""

import re
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from kafka import KafkaAdminClient, KafkaConsumer, KafkaProducer

from tracker.quoting import quoted

_DEFAULTS = KafkaAdminClient.DEFAULT_CONFIG | KafkaProducer.DEFAULT_CONFIG | KafkaConsumer.DEFAULT_CONFIG
_OTHER_CLIENTS_NAMES = {
    "sasl_username": "sasl_plain_username",
    "sasl_password": "sasl_plain_password",
    "sasl_mechanisms": "sasl_mechanism",
    "ssl_ca_location": "ssl_cafile",
    "ssl_certificate_location": "ssl_certfile",
    "ssl_key_location": "ssl_keyfile",
    "ssl_key_password": "ssl_password",
}
# The guarantees rest on these, or they are objects, which text cannot give.
_RESERVED = re.compile(
    r"auto_offset_reset|enable_auto_commit|isolation_level|group_id|enable_idempotence|acks|transactional_id|"
    r"allow_auto_create_topics|check_crcs|.*serializer|.*callback|.*_provider|.*reporters|partition_assignment.*|"
    r"partitioner|selector|socket_options|ssl_context|kafka_client|api_version"
)
_CHOICES = {
    "security_protocol": ("PLAINTEXT", "SSL", "SASL_PLAINTEXT", "SASL_SSL"),
    "sasl_mechanism": ("PLAIN", "SCRAM-SHA-256", "SCRAM-SHA-512", "GSSAPI", "AWS_MSK_IAM"),
    "compression_type": ("gzip", "snappy", "lz4", "zstd"),
}


@dataclass(frozen=True)
class KafkaSettings:
    """``options`` may hold secrets, so no message ever shows a value."""

    bootstrap_servers: str
    options: Mapping[str, Any] = field(default_factory=dict, repr=False)

    @classmethod
    def parse(cls, servers: str | None, options: Iterable[str] = (), file: Path | None = None) -> "KafkaSettings":
        """From ``NAME=VALUE`` strings, over those of a file. Raises ValueError for a wrong setting."""
        lines = [
            *(_lines_of(file) if file else []),
            *((f"--kafka-option {n}", o) for n, o in enumerate(options, 1)),
        ]
        parsed: dict[str, Any] = {}
        for place, line in lines:
            parsed |= _setting(place, line)
        servers = servers or parsed.get("bootstrap_servers")
        parsed.pop("bootstrap_servers", None)
        if not servers:
            raise ValueError("--bootstrap-servers is missing: name a broker as HOST:PORT")
        addresses = [address.strip() for address in servers.split(",")]
        for address in addresses:
            found = re.fullmatch(r"(?:[\w.-]+|\[[0-9a-fA-F:.]+\])(?::(\d{1,5}))?", address)
            if not found or int(found[1] or 0) > 65535:
                raise ValueError("--bootstrap-servers takes HOST:PORT, or several of them parted by commas")
        if parsed.get("security_protocol", "").startswith("SASL"):
            needed = ["sasl_mechanism"]
            if parsed.get("sasl_mechanism", "").startswith(("PLAIN", "SCRAM")):
                needed += ["sasl_plain_username", "sasl_plain_password"]
            if missing := [name for name in needed if name not in parsed]:
                raise ValueError(f"SASL also needs the Kafka setting {' and '.join(missing)}")
        return cls(",".join(addresses), parsed)

    def for_client(self, kind: Any, **defaults: Any) -> dict[str, Any]:
        given = {name: value for name, value in self.options.items() if name in kind.DEFAULT_CONFIG}
        common = {
            "client_id": "community-tracker",
            "reconnect_backoff_max_ms": 1000,
            "bootstrap_timeout_ms": 3000,
        }
        return {"bootstrap_servers": self.bootstrap_servers.split(","), **common, **defaults, **given}

    def without_secrets(self, text: str) -> str:
        for name, value in self.options.items():
            if value and ("password" in name or "proxy" in name):
                text = text.replace(value, "***")
        return text


def checked_topic(name: str) -> str:
    if not re.fullmatch(r"[A-Za-z0-9._-]{1,249}", name) or name in (".", ".."):
        raise ValueError(f"{quoted(name)} is no topic name: Kafka allows up to 249 letters, digits, '.', '_' and '-'")
    return name


def _lines_of(file: Path) -> Iterator[tuple[str, str]]:
    try:
        raw = file.read_bytes()
        text = raw.decode("utf-16" if raw.startswith((b"\xff\xfe", b"\xfe\xff")) else "utf-8-sig")
    except OSError as error:
        raise ValueError(f"{file} cannot be read: {error.strerror}") from None
    except UnicodeDecodeError:
        raise ValueError(f"{file} is not UTF-8 text") from None
    for number, line in enumerate(text.splitlines(), 1):
        if line.strip() and not line.lstrip().startswith(("#", "!")):
            yield f"{file}, line {number}", line


def _setting(place: str, line: str) -> dict[str, Any]:
    name, equals, text = (part.strip() for part in line.partition("="))
    name = name.lower().replace(".", "_").replace("-", "_")
    name = _OTHER_CLIENTS_NAMES.get(name, name)
    if not equals:
        raise ValueError(f"{place}: write NAME=VALUE")
    if name == "sasl_jaas_config":
        return {
            f"sasl_plain_{key}": value for key, value in re.findall(r"(username|password)=[\"'](.*?)[\"'][\s;]", text)
        }
    if name not in _DEFAULTS:
        named = name if re.fullmatch(r"[a-z]+(_[a-z]+)+", name) else "this"
        raise ValueError(f"{place}: {named} is not a setting of kafka-python")
    if _RESERVED.fullmatch(name):
        raise ValueError(f"{place}: {name} is set by the service and cannot be changed")
    return {name: _value(place, name, text)}


def _value(place: str, name: str, text: str) -> object:
    if name in _CHOICES:
        choice = next((choice for choice in _CHOICES[name] if choice.lower() == text.lower()), None)
        if choice is None:
            raise ValueError(f"{place}: {name} must be one of {', '.join(_CHOICES[name])}")
        return choice
    if isinstance(_DEFAULTS[name], bool):
        if text.lower() not in ("true", "false"):
            raise ValueError(f"{place}: {name} must be true or false")
        return text.lower() == "true"
    if isinstance(_DEFAULTS[name], int | float) or name.endswith("_bytes"):
        if not (text.isascii() and text.isdigit()):
            raise ValueError(f"{place}: {name} must be a whole number")
        return int(text)
    if name.endswith("file") and not Path(text).is_file():
        raise ValueError(f"{place}: the {name} {quoted(text)} is not a file")
    return text
