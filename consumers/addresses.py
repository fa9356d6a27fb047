"""The URL of a server that we call. It may hold a user and a password: they go into a header, and into no message."""

from typing import TYPE_CHECKING, NamedTuple
from urllib.parse import unquote_to_bytes, urlsplit

if TYPE_CHECKING:
    import requests


class Server(NamedTuple):
    address: str
    login: tuple[bytes, bytes] | None

    @classmethod
    def at(cls, url: str) -> "Server":
        try:
            parts = urlsplit(url.strip())
            is_sound = parts.scheme in ("http", "https") and parts.hostname and parts.port != 0
        except ValueError:
            is_sound = False
        if not is_sound or parts.query or parts.fragment or "@" in parts.path:
            raise ValueError("write http[s]://[USER:PASSWORD@]HOST[:PORT], with a password's / ? # as %2F %3F %23")
        address = f"{parts.scheme}://{parts.netloc.rpartition('@')[2]}{parts.path.rstrip('/')}"
        login = unquote_to_bytes(parts.username or ""), unquote_to_bytes(parts.password or "")
        return cls(address, None if parts.username is None else login)

    def session(self) -> "requests.Session":
        import requests  # it is slow to import
        from requests.auth import HTTPBasicAuth

        session = requests.Session()
        session.auth = HTTPBasicAuth(*self.login) if self.login else None
        return session
