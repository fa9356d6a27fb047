"""A client of Confluent's Schema Registry, or of one with its API."""

from typing import Any, NamedTuple
from urllib.parse import quote, unquote_to_bytes, urlsplit

import requests
from requests.auth import HTTPBasicAuth

_TIMEOUT_SECONDS = 5
_SCHEMA_NOT_FOUND = 40403
_MAX_REFERENCES = 100


class RegistryDownError(Exception):
    """The registry has not said what a schema is, nor that there is none."""


class Schema(NamedTuple):
    """``texts`` holds the schemas that an Avro schema refers to, each before its users, and then its own text."""

    kind: str
    texts: list[str]


class SchemaRegistry:
    """The URL may hold a user and a password. They go into a header, and into no message."""

    def __init__(self, url: str) -> None:
        try:
            parts = urlsplit(url.strip())
            is_sound = parts.scheme in ("http", "https") and parts.hostname and parts.port != 0
        except ValueError:
            is_sound = False
        if not is_sound or parts.query or parts.fragment or "@" in parts.path:
            raise ValueError("write http[s]://[USER:PASSWORD@]HOST[:PORT], with a password's / ? # as %2F %3F %23")
        self.address = f"{parts.scheme}://{parts.netloc.rpartition('@')[2]}{parts.path.rstrip('/')}"
        self._session = requests.Session()
        if parts.username is not None:
            self._session.auth = HTTPBasicAuth(unquote_to_bytes(parts.username), unquote_to_bytes(parts.password or ""))

    def schema(self, number: int) -> Schema | None:
        """None if the registry says that it has no such schema."""
        answer = self._get(f"schemas/ids/{number}")
        if answer is None:
            return None
        kind = str(answer.get("schemaType") or "AVRO")
        try:
            return Schema(kind, self._texts(answer, set()) if kind == "AVRO" else [])
        except (LookupError, TypeError):
            raise self._down(f"lacks a part of schema {number}") from None

    def _texts(self, answer: Any, seen: set[str]) -> list[str]:
        texts = []
        for reference in answer.get("references") or ():
            path = f"subjects/{quote(reference['subject'], safe='')}/versions/{quote(str(reference['version']))}"
            if path not in seen and len(seen) < _MAX_REFERENCES:
                seen.add(path)
                texts += self._texts(self._get(f"{path}?deleted=true") or {}, seen)
        return [*texts, answer["schema"]]

    def _get(self, path: str) -> dict[str, Any] | None:
        try:
            response = self._session.get(f"{self.address}/{path}", timeout=_TIMEOUT_SECONDS, allow_redirects=False)
        except requests.RequestException as error:
            raise self._down(f"cannot be reached ({type(error).__name__})") from None
        if response.status_code in (401, 403):
            raise self._down(f"refuses the user or the password (status {response.status_code})")
        try:
            answer = response.json()
        except ValueError:
            answer = None
        if isinstance(answer, dict) and response.status_code == 404 and answer.get("error_code") == _SCHEMA_NOT_FOUND:
            return None
        if response.status_code != 200 or not isinstance(answer, dict) or "schema" not in answer:
            raise self._down(f"answers with no schema (status {response.status_code})")
        return answer

    def _down(self, what: str) -> RegistryDownError:
        return RegistryDownError(f"the schema registry at {self.address} {what}")
