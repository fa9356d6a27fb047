"""Refuses requests made under another site's name.

A page from anywhere can point its own name at 127.0.0.1 (DNS rebinding), and then read what listens there. The
browser still sends that name as ``Host``.
"""

import ipaddress
from collections.abc import Collection, Iterable

from fastapi.responses import JSONResponse
from starlette.datastructures import Headers
from starlette.types import ASGIApp, Receive, Scope, Send

from tracker.quoting import quoted


def for_own_names(app: ASGIApp, names: Iterable[str], open_paths: Collection[str]) -> ASGIApp:
    """Addresses and ``localhost`` always pass, as no other site can go by them. The name ``*`` admits all."""
    admitted = {"", "localhost", *map(_without_port, names)}

    async def guard(scope: Scope, receive: Receive, send: Send) -> None:
        name = _without_port(Headers(scope=scope).get("host", ""))
        if name in admitted or name.endswith(".localhost") or _is_address(name) or scope["path"] in open_paths:
            await app(scope, receive, send)
            return
        detail = f"this service does not go by the name {quoted(name)}. If it should, name it in --allow-host"
        await JSONResponse({"detail": detail}, 403)(scope, receive, send)

    return app if "*" in admitted else guard


def _without_port(host: str) -> str:
    host = host.strip().lower()
    return host[1:].partition("]")[0] if host.startswith("[") else host.partition(":")[0].removesuffix(".")


def _is_address(name: str) -> bool:
    try:
        ipaddress.ip_address(name)
    except ValueError:
        return False
    return True
