"""How to reach a cluster: the brokers, and client settings such as TLS and SASL."""

import re
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from kafka import KafkaAdminClient, KafkaConsumer, KafkaProducer

from consumers.kafka.access.oauth import ClientCredentials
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
    "compression_codec": "compression_type",
    "request_required_acks": "acks",
    "sasl_oauthbearer_client_credentials_client_id": "sasl_oauthbearer_client_id",
    "sasl_oauthbearer_client_credentials_client_secret": "sasl_oauthbearer_client_secret",
}
_JAAS_NAMES = {
    "username": "sasl_plain_username",
    "password": "sasl_plain_password",
    "clientId": "sasl_oauthbearer_client_id",
    "clientSecret": "sasl_oauthbearer_client_secret",
    "scope": "sasl_oauthbearer_scope",
}
_OAUTH_NEEDS = ("sasl_oauthbearer_token_endpoint_url", "sasl_oauthbearer_client_id", "sasl_oauthbearer_client_secret")
_OAUTH_NAMES = (*_OAUTH_NEEDS, "sasl_oauthbearer_scope", "sasl_oauthbearer_extensions")
# Files for other clients often hold these. With such a value, each asks for what happens anyway.
_HARMLESS = {
    "acks": "all|-1",
    "allow_auto_create_topics": "false",
    "auto_offset_reset": "earliest|smallest|none|error",
    "check_crcs": "true",
    "enable_auto_commit": "false",
    "enable_idempotence": "true",
    "enable_ssl_certificate_verification": "true",
    "isolation_level": "read_committed",
    "sasl_client_callback_handler_class": r".*\.IAMClientCallbackHandler",
    "sasl_login_callback_handler_class": r".*\.OAuthBearerLoginCallbackHandler",
    "sasl_oauthbearer_method": "oidc",
    "ssl_endpoint_identification_algorithm": "https",
} | {f"{part}_{way}serializer": r".*\.(String|ByteArray)\w+" for part in ("key", "value") for way in ("", "de")}
_PACKAGES = {"AWS_MSK_IAM": "botocore", "GSSAPI": "gssapi"}
# The guarantees rest on these, or they are objects, which text cannot give.
_RESERVED = re.compile(
    r"auto_offset_reset|enable_auto_commit|isolation_level|group_id|enable_idempotence|acks|transactional_id|"
    r"allow_auto_create_topics|check_crcs|.*serializer|.*callback|.*_provider|.*reporters|partition_assignment.*|"
    r"partitioner|selector|socket_options|ssl_context|kafka_client|api_version"
)
_CHOICES = {
    "security_protocol": ("PLAINTEXT", "SSL", "SASL_PLAINTEXT", "SASL_SSL"),
    "sasl_mechanism": ("PLAIN", "SCRAM-SHA-256", "SCRAM-SHA-512", "OAUTHBEARER", "GSSAPI", "AWS_MSK_IAM"),
    "compression_type": ("none", "gzip", "snappy", "lz4", "zstd"),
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
            parsed |= _for_sasl(parsed)
        return cls(",".join(addresses), parsed)

    def for_client(self, kind: Any, **defaults: Any) -> dict[str, Any]:
        given = {name: value for name, value in self.options.items() if name in kind.DEFAULT_CONFIG}
        given.pop("delivery_timeout_ms", None)  # see confirming.py
        common = {
            "client_id": "community-tracker",
            "reconnect_backoff_max_ms": 1000,
            "bootstrap_timeout_ms": 3000,
            # Azure drops a connection that has been idle for four minutes, without a word.
            "connections_max_idle_ms": 180_000,
        }
        return {"bootstrap_servers": self.bootstrap_servers.split(","), **common, **defaults, **given}

    def without_secrets(self, text: str) -> str:
        for name, value in self.options.items():
            if value and re.search("password|secret|proxy", name):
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
    lines = enumerate(text.splitlines(), 1)
    for number, line in lines:
        if line.strip() and not line.lstrip().startswith(("#", "!")):
            # Only this one is commonly continued, and a password may end in a backslash.
            while "jaas" in line.partition("=")[0] and line.rstrip().endswith("\\"):
                line = line.rstrip()[:-1] + next(lines, (0, ""))[1].lstrip()
            yield f"{file}, line {number}", line


def _setting(place: str, line: str) -> dict[str, Any]:
    name, equals, text = (part.strip() for part in line.partition("="))
    name = name.lower().replace(".", "_").replace("-", "_")
    name = _OTHER_CLIENTS_NAMES.get(name, name)
    if not equals:
        raise ValueError(f"{place}: write NAME=VALUE")
    if name == "sasl_jaas_config":
        return _from_jaas(text)
    if name in _OAUTH_NAMES:
        return {name: text}
    if name in _HARMLESS and re.fullmatch(_HARMLESS[name], text, re.IGNORECASE):
        return {}
    if name not in _DEFAULTS:
        named = name if re.fullmatch(r"[a-z]+(_[a-z]+)+", name) else "this"
        raise ValueError(f"{place}: {named} is not a setting of kafka-python")
    if _RESERVED.fullmatch(name):
        advice = "; see --start-from" if name == "auto_offset_reset" else ""
        raise ValueError(f"{place}: {name} is set by the service and cannot be changed{advice}")
    return {name: _value(place, name, text)}


def _from_jaas(text: str) -> dict[str, str]:
    given = dict(re.findall(r"(\w+)=[\"'](.*?)[\"'][\s;]", text))
    settings = {_JAAS_NAMES[key]: value for key, value in given.items() if key in _JAAS_NAMES}
    extensions = [f"{key.removeprefix('extension_')}={given[key]}" for key in given if key.startswith("extension_")]
    return settings | ({"sasl_oauthbearer_extensions": ",".join(extensions)} if extensions else {})


def _for_sasl(parsed: Mapping[str, Any]) -> dict[str, Any]:
    """Checks that the mechanism has what it needs, and returns the settings that follow from the others."""
    mechanism, needed = parsed.get("sasl_mechanism", ""), ["sasl_mechanism"]
    if mechanism.startswith(("PLAIN", "SCRAM")):
        needed += ["sasl_plain_username", "sasl_plain_password"]
    elif mechanism == "OAUTHBEARER":
        needed += _OAUTH_NEEDS
    if missing := [name for name in needed if name not in parsed]:
        raise ValueError(f"SASL also needs the Kafka setting {' and '.join(missing)}")
    if (package := _PACKAGES.get(mechanism)) and not find_spec(package):
        raise ValueError(f"{mechanism} needs a package that is missing: pip install {package}")
    if mechanism == "AWS_MSK_IAM" and parsed["security_protocol"] != "SASL_SSL":
        raise ValueError("AWS_MSK_IAM needs security.protocol=SASL_SSL")
    if mechanism != "OAUTHBEARER":
        return {}
    url, client, secret = (parsed[name] for name in _OAUTH_NEEDS)
    if not url.lower().startswith(("https://", "http://")):
        raise ValueError("sasl_oauthbearer_token_endpoint_url must begin with https:// or http://")
    extensions = dict(re.findall(r"(\w+)\s*=\s*([^,\s]*)", parsed.get("sasl_oauthbearer_extensions", "")))
    scope = parsed.get("sasl_oauthbearer_scope")
    return {"sasl_oauth_token_provider": ClientCredentials(url, client, secret, scope, extensions)}


def _value(place: str, name: str, text: str) -> object:
    if name in _CHOICES:
        choice = next((choice for choice in _CHOICES[name] if choice.lower() == text.lower()), None)
        if choice is None:
            raise ValueError(f"{place}: {name} must be one of {', '.join(_CHOICES[name])}")
        return None if choice == "none" else choice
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
