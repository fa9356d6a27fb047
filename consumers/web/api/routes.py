"""Puts the API together, and has the routes about a whole graph."""

from typing import Annotated, Any, Literal

from fastapi import APIRouter, Depends, Query, Request, Response

from consumers.outputs.export import csv_lines, json_lines
from consumers.web.answers import Answers
from consumers.web.api import past_answers, schemas
from consumers.web.api.communities import add_community_routes
from consumers.web.api.editing import add_edit_route
from consumers.web.api.feeds import add_feed_routes
from consumers.web.api.nodes import add_node_routes
from consumers.web.api.parameters import (
    At,
    AtLevel,
    GraphName,
    Limit,
    Offset,
    TellsOfIgnored,
    check_level,
    refuse_unhonoured,
)
from consumers.web.api.past_answers import Then
from consumers.web.head import long_response
from consumers.web.throttle import Throttle


def api_routes(answers: Answers, quick: Throttle, slow: Throttle) -> APIRouter:
    # An export, or a node beside a hub, can earn a long rest, which the other routes should not share.
    exports, lookups = (Throttle(answers.pipeline.lock, name) for name in ("exports", "lookups"))
    router = APIRouter(prefix="/api/v1", dependencies=[Depends(refuse_unhonoured)], route_class=TellsOfIgnored)
    _add_worker_routes(router, answers, quick, slow, exports)
    add_community_routes(router, answers, slow)
    add_edit_route(router, answers)
    add_node_routes(router, answers, lookups, slow)
    add_feed_routes(router, answers, slow)
    _add_flow_route(router, answers, slow)
    return router


def _add_flow_route(router: APIRouter, answers: Answers, slow: Throttle) -> None:
    @router.get("/flows", response_model=schemas.Flows)
    @slow
    def flows(
        start: Annotated[str, Query(alias="from")],
        to: str,
        graph: GraphName = None,
        offset: Offset = 0,
        limit: Limit = 1000,
    ) -> Any:
        """Who has another home at the second time than at the first, and how many went each way."""
        return past_answers.flows(answers, graph, start, to, offset, limit)


def _add_worker_routes(router: APIRouter, answers: Answers, quick: Throttle, slow: Throttle, exports: Throttle) -> None:
    @router.get("/status", response_model=schemas.Status)
    @quick
    def status(graph: GraphName = None) -> Any:
        """The counts after the last applied event."""
        return answers.status(graph)

    @router.get("/graphs", response_model=schemas.Graphs)
    @quick
    def graphs(offset: Offset = 0, limit: Limit = 1000) -> Any:
        """The graphs, and in a group the worker that holds each."""
        found = answers.all_graphs()
        return {"total": len(found), "offset": offset, "limit": limit, "graphs": found[offset : offset + limit]}

    @router.get("/comparison", response_model=schemas.Comparison)
    @slow
    def comparison(graph: GraphName = None) -> Any:
        """The tracker beside the last rerun of each snapshot algorithm."""
        tracked, _ = answers.find(graph)
        return answers.comparison(tracked, tracked.view().quality)

    @router.get("/export", response_class=Response)
    @exports
    def export(
        request: Request,
        graph: GraphName = None,
        format: Literal["jsonl", "csv"] = "jsonl",
        at: At = None,
        level: AtLevel = "community",
    ) -> Any:
        """Every community after the last applied event, as `--output` writes them. `X-Seq` is the last move in it."""
        check_level(level, answers.find(graph)[0], at)
        lines, media_type = (csv_lines, "text/csv") if format == "csv" else (json_lines, "application/x-ndjson")
        headers = {"X-State-Id": answers.pipeline.options.state_id.text}
        if at is not None:
            then = Then(answers, graph, at)
            headers |= (
                {"X-Exact": "true", "X-Seq": str(then.homes.seq)} if then.homes.is_exact else {"X-Exact": "false"}
            )
            return long_response(request, lines(then.communities()), headers, media_type)
        tracked, _ = answers.find(graph)
        view = tracked.view(current=True)
        headers |= {"X-Events": str(view.stats.events), "X-Seq": str(view.stats.last_move)}
        headers |= {"X-Version": str(view.stats.version)}
        communities = view.cover_at(level).named(view.snapshot.names)
        return long_response(
            request,
            lines(communities, view.settings.levels, None, dict(tracked.annotations(level))),
            headers,
            media_type,
        )
