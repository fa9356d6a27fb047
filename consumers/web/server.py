"""Serves the application from a thread."""

import ipaddress
import logging
import socket
import threading
from collections.abc import Sequence

import uvicorn
from starlette.types import ASGIApp

from consumers.errors import ServiceError
from consumers.web.app import OPEN_PATHS
from consumers.web.hosts import for_own_names


class WebServer:
    """The port is bound at once, so that a clash is known before any work is done."""

    def __init__(self, app: ASGIApp, host: str, port: int, allowed_hosts: Sequence[str], *, has_token: bool) -> None:
        try:
            family, *_, address = socket.getaddrinfo(host, port, type=socket.SOCK_STREAM)[0]
            listener = socket.create_server(address, family=family, backlog=1024)
        except (OSError, UnicodeError) as error:
            cause = str(getattr(error, "strerror", error)).partition(" (")[0]
            raise ServiceError(f"cannot listen on {host}:{port}: {cause}. Choose another --port or --host") from None
        listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        if allowed_hosts or (ipaddress.ip_address(listener.getsockname()[0]).is_loopback and not has_token):
            app = for_own_names(app, [host, *allowed_hosts], OPEN_PATHS)
        self.url = f"http://{f'[{host}]' if ':' in host else host}:{listener.getsockname()[1]}/"
        is_everywhere = ipaddress.ip_address(listener.getsockname()[0]).is_unspecified
        self.public_url = f"http://{socket.gethostname()}:{listener.getsockname()[1]}/" if is_everywhere else self.url
        logging.getLogger("uvicorn.error").setLevel(logging.ERROR)
        config = uvicorn.Config(
            app, log_config=None, access_log=False, lifespan="off", ws="none", timeout_graceful_shutdown=1
        )
        self._server = uvicorn.Server(config)
        self._thread = threading.Thread(target=self._server.run, args=([listener],), name="web", daemon=True)
        self._thread.start()

    def close(self) -> None:
        logging.getLogger("uvicorn.error").setLevel(logging.CRITICAL)  # it reports each request that it cuts off
        self._server.should_exit = True
        self._thread.join(3)
