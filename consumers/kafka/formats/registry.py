"""A client of Confluent's Schema Registry, or of one with its API."""

from typing import Any, NamedTuple
from urllib.parse import quote

import requests

from consumers.addresses import Server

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
    def __init__(self, url: str) -> None:
        server = Server.at(url)
        self.address, self._session = server.address, server.session()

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
