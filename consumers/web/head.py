"""HEAD, for every route that takes GET."""

from collections.abc import Iterable, Mapping

from fastapi import Request, Response
from starlette.types import ASGIApp, Receive, Scope, Send

_IS_HEAD = "community_tracker.is_head"


def with_head(app: ASGIApp) -> ASGIApp:
    """The routes see a GET. The server's own scope still says HEAD, so it leaves the body out."""

    async def answer(scope: Scope, receive: Receive, send: Send) -> None:
        is_head = scope.get("method") == "HEAD"
        await app({**scope, "method": "GET", _IS_HEAD: True} if is_head else scope, receive, send)

    return answer


def long_response(request: Request, lines: Iterable[bytes], headers: Mapping[str, str], media_type: str) -> Response:
    """For HEAD the lines are not made, and so their length is not told."""
    if _IS_HEAD not in request.scope:
        return Response(b"".join(lines), 200, headers, media_type)
    response = Response(None, 200, headers, media_type)
    del response.headers["content-length"]
    return response
