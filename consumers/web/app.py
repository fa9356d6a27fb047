"""All routes as one application, behind the optional token."""

import base64
import contextlib
import hmac
import sqlite3
from typing import Any

from fastapi import FastAPI, Request, Response
from fastapi.responses import HTMLResponse, JSONResponse
from prometheus_client import CollectorRegistry, ProcessCollector, generate_latest
from starlette.datastructures import Headers
from starlette.types import ASGIApp, Receive, Scope, Send

from consumers.pipeline.tracked_graph import StillLoading
from consumers.storage.past import NotKept
from consumers.web.answers import VERSION, Answers, Refusal
from consumers.web.api.routes import api_routes
from consumers.web.dashboard.routes import dashboard_routes
from consumers.web.head import with_head
from consumers.web.metrics import ServiceCollector
from consumers.web.page import page
from consumers.web.throttle import Throttle
from tracker.live import CursorError

OPEN_PATHS = ("/healthz", "/readyz")
_METRICS_TYPE = "text/plain; version=0.0.4; charset=utf-8"


def make_app(answers: Answers, token: str | None, max_metric_graphs: int) -> ASGIApp:
    # The stock documentation pages load their scripts from the internet.
    app = FastAPI(title="community-tracker", version=VERSION, docs_url=None, redoc_url=None)
    quick, scrapes = (Throttle(answers.pipeline.lock, name) for name in ("quick", "scrapes"))
    slow = Throttle(answers.pipeline.lock, "slow", make_views=True)
    registry = CollectorRegistry()
    registry.register(ServiceCollector(answers, max_metric_graphs))
    ProcessCollector(registry=registry)
    app.include_router(api_routes(answers, quick, slow))
    app.include_router(dashboard_routes(answers, slow))

    @app.exception_handler(Refusal)
    async def refuse(_: Request, refusal: Refusal) -> Response:
        return JSONResponse({"detail": str(refusal), **refusal.details}, refusal.status)

    @app.exception_handler(NotKept)
    @app.exception_handler(CursorError)
    async def is_gone(_: Request, error: Exception) -> Response:
        return JSONResponse({"detail": str(error)}, 410)

    @app.exception_handler(StillLoading)
    async def is_loading(_: Request, error: Exception) -> Response:
        return JSONResponse({"detail": str(error)}, 503)

    @app.exception_handler(sqlite3.Error)
    async def history_is_unavailable(_: Request, error: sqlite3.Error) -> Response:
        return JSONResponse({"detail": f"the history cannot be read just now: {error}"}, 503)

    @app.get("/healthz")
    async def healthz() -> dict[str, str]:
        """The process is alive."""
        return {"status": "ok"}

    @app.get("/readyz", responses={503: {"description": "Not ready, with the reasons"}})
    async def readyz() -> Response:
        """The source can be read, and all output written."""
        problems = answers.pipeline.problems()
        return JSONResponse({"ready": not problems, "problems": problems}, 503 if problems else 200)

    @app.get("/metrics", response_class=Response)
    @scrapes
    def metrics() -> Any:
        """Prometheus's text format."""
        return Response(generate_latest(registry), media_type=_METRICS_TYPE)

    @app.get("/", include_in_schema=False)
    async def dashboard() -> Response:
        return HTMLResponse(page())

    return with_head(app if token is None else _guarded(app, token.encode()))


def _guarded(app: ASGIApp, token: bytes) -> ASGIApp:
    async def guard(scope: Scope, receive: Receive, send: Send) -> None:
        if scope["path"] in OPEN_PATHS or hmac.compare_digest(_presented(Headers(scope=scope)), token):
            await app(scope, receive, send)
            return
        refusal = JSONResponse({"detail": "send the token as a bearer token, or in a browser as the password"}, 401)
        for challenge in ("Bearer", 'Basic realm="community-tracker", charset="UTF-8"'):
            refusal.headers.append("WWW-Authenticate", challenge)
        await refusal(scope, receive, send)

    return guard


def _presented(headers: Headers) -> bytes:
    scheme, _, credentials = headers.get("authorization", "").partition(" ")
    if scheme.lower() == "basic":
        with contextlib.suppress(ValueError):
            return base64.b64decode(credentials).partition(b":")[2]
    return credentials.strip().encode("latin-1") if scheme.lower() == "bearer" else b""
