"""Tokens for SASL OAUTHBEARER, by OAuth's grant for client credentials (RFC 6749, section 4.4)."""

import threading
import time
from urllib.parse import quote_plus

import requests
from kafka.net.sasl.oauth import AbstractTokenProvider

from consumers.kafka.access.diagnosis import AccessError

_ANSWER_SECONDS = 10
_ASSUMED_LIFE_SECONDS = 60
# The client authenticates again shortly before a token ends, and must get a new one then.
_USED_SHARE_OF_LIFE = 0.75
_STANDARD_ERRORS = ("invalid_request", "invalid_client", "invalid_scope", "unauthorized_client", "access_denied")


class ClientCredentials(AbstractTokenProvider):  # type: ignore[misc]
    """One token serves all the clients of a process."""

    def __init__(self, url: str, client: str, secret: str, scope: str | None, extensions: dict[str, str]) -> None:
        self._url, self._scope, self._extensions = url, scope, extensions
        self._credentials = quote_plus(client), quote_plus(secret)
        self._token, self._renew_at = "", 0.0
        self._lock = threading.Lock()

    def token(self) -> str:
        with self._lock:
            if (now := time.time()) >= self._renew_at:
                self._token, life = self._request()
                self._renew_at = now + _USED_SHARE_OF_LIFE * life
            return self._token

    def extensions(self) -> dict[str, str]:
        return self._extensions

    def _request(self) -> tuple[str, float]:
        form = {"grant_type": "client_credentials", "scope": self._scope}
        try:
            answer = requests.post(
                self._url, form, auth=self._credentials, timeout=_ANSWER_SECONDS, allow_redirects=False
            )
        except requests.RequestException as error:
            raise AccessError(f"the OAuth token endpoint cannot be reached ({type(error).__name__})") from None
        if answer.status_code != 200:
            # Its own words may repeat the secret.
            named = "".join(f", {name}" for name in _STANDARD_ERRORS if name in answer.text)
            raise AccessError(f"the OAuth token endpoint gave no token (status {answer.status_code}{named})")
        try:
            fields = answer.json()
            return str(fields["access_token"]), float(fields.get("expires_in") or _ASSUMED_LIFE_SECONDS)
        except (ValueError, LookupError, TypeError):
            raise AccessError("the OAuth token endpoint's answer holds no access_token") from None
