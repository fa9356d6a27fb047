"""The routes under /dashboard. static/saved.mjs answers the same questions from a report."""

from typing import Annotated, Any, Literal
from weakref import WeakKeyDictionary

from fastapi import APIRouter, Query
from fastapi.responses import JSONResponse

from consumers.pipeline.tracked_graph import TrackedGraph
from consumers.web.answers import Answers
from consumers.web.api.parameters import GraphName, Offset
from consumers.web.api.past_answers import history_up_to
from consumers.web.dashboard import flows, happened, members, overview, pages, table
from consumers.web.dashboard.flows import Followed
from consumers.web.dashboard.group_graph import group_graphs
from consumers.web.dashboard.lineage import LANES
from consumers.web.dashboard.panels import Memory, Panels
from consumers.web.throttle import Throttle
from tracker.lifecycle.changes import ChangeType
from tracker.settings import Level

Seconds = Annotated[float | None, Query(allow_inf_nan=False)]
Ids = Annotated[tuple[Offset, ...], Query(max_length=200)]
Number = Annotated[int | None, Query(ge=0, le=2**62)]
Count = Annotated[int, Query(ge=1, le=10**7)]


def dashboard_routes(answers: Answers, slow: Throttle) -> APIRouter:
    """They share one thread, so what they remember needs no lock."""
    router = APIRouter(prefix="/dashboard", include_in_schema=False)
    memories: WeakKeyDictionary[TrackedGraph, Memory] = WeakKeyDictionary()

    def panels(name: str | None, at: float | None = None) -> Panels:
        graph, shard = answers.find(name)
        if shard.history:
            answers.history(name) if at is None else history_up_to(answers, name, at)
        return Panels(answers, graph, shard.history, memories.setdefault(graph, Memory()))

    @router.get("/timeline")
    @slow
    def timeline(graph: GraphName = None, opening: bool = False) -> Any:
        return JSONResponse(overview.timeline(panels(graph), opening and answers.pipeline.phase == "ended"))

    @router.get("/story")
    @slow
    def story(graph: GraphName = None, at: Seconds = None, whole: bool = False, lanes: Count = LANES) -> Any:
        return JSONResponse(overview.story(panels(graph, at), at, whole, lanes))

    @router.get("/labels")
    @slow
    def labels(ids: Ids, graph: GraphName = None, at: Seconds = None) -> Any:
        own = panels(graph, at)
        return JSONResponse(own.labels(own.shown(at), ids))

    @router.get("/inside")
    @slow
    def inside(communities: Ids = (), graph: GraphName = None) -> Any:
        return JSONResponse(overview.circles_in(panels(graph), communities))

    @router.get("/graphs")
    @slow
    def graphs(level: Level, ids: Ids = (), graph: GraphName = None) -> Any:
        return JSONResponse(group_graphs(panels(graph), level, ids))

    @router.get("/happened")
    @slow
    def what_happened(
        graph: GraphName = None,
        at: Seconds = None,
        span: Literal["hour", "day", "week"] | None = None,
        alerts: Count = 30,
        notable: Count = 4,
        grown: Count = 4,
    ) -> Any:
        return JSONResponse(happened.happened(panels(graph, at), at, span, alerts, notable, grown))

    @router.get("/alert")
    @slow
    def alert(seq: Offset, graph: GraphName = None) -> Any:
        own = panels(graph)
        return JSONResponse(happened.alert_page(own, happened.kept_alert(own, seq)))

    @router.get("/table")
    @slow
    def groups(
        graph: GraphName = None,
        at: Seconds = None,
        level: Level = "community",
        where: str | None = None,
        sort: str = "size",
        reverse: bool = False,
        offset: Offset = 0,
        limit: Number = None,
    ) -> Any:
        return JSONResponse(table.table(panels(graph, at), at, level, table.Asked(where, sort, reverse, offset, limit)))

    @router.get("/feed")
    @slow
    def feed(
        graph: GraphName = None,
        at: Seconds = None,
        kind: Literal["notable", "all", ChangeType] = "notable",
        before: Number = None,
        limit: Annotated[int, Query(ge=1, le=100)] = 30,
    ) -> Any:
        return JSONResponse(happened.feed(panels(graph, at), at, kind, before, limit))

    @router.get("/flows")
    @slow
    def flows_between(
        graph: GraphName = None, start: Seconds = None, end: Seconds = None, out_of: Number = None, into: Number = None
    ) -> Any:
        return JSONResponse(flows.flows(panels(graph, end), Followed(start, end, out_of, into)))

    @router.get("/flowMembers")
    @slow
    def flow_members(
        graph: GraphName = None,
        start: Seconds = None,
        end: Seconds = None,
        out_of: Number = None,
        into: Number = None,
        flow: str | None = None,
        limit: Number = None,
    ) -> Any:
        return JSONResponse(members.of_flow(panels(graph, end), Followed(start, end, out_of, into), flow, limit))

    @router.get("/groupMembers")
    @slow
    def group_members(
        level: Level, id: Offset, graph: GraphName = None, at: Seconds = None, limit: Number = None
    ) -> Any:
        return JSONResponse(members.of_group(panels(graph, at), level, id, at, limit))

    @router.get("/alertMembers")
    @slow
    def alert_members(seq: Offset, graph: GraphName = None, limit: Number = None) -> Any:
        return JSONResponse(members.of_alert(panels(graph), seq, limit))

    @router.get("/movers")
    @slow
    def movers(seq: Offset, side: Literal["joined", "left"], graph: GraphName = None, limit: Number = None) -> Any:
        return JSONResponse(members.of_change(panels(graph), seq, side, limit))

    @router.get("/neighbours")
    @slow
    def neighbours(id: str, graph: GraphName = None, limit: Number = None) -> Any:
        return JSONResponse(members.of_neighbours(panels(graph), id, limit))

    @router.get("/community")
    @slow
    def community(id: Offset, graph: GraphName = None, at: Seconds = None, changes: Count = 30, kin: Count = 8) -> Any:
        return JSONResponse(pages.community(panels(graph, at), id, at, changes, kin))

    @router.get("/node")
    @slow
    def node(id: str, graph: GraphName = None, at: Seconds = None, stays: Count = 30, ties: Count = 8) -> Any:
        return JSONResponse(pages.node(panels(graph, at), id, at, stays, ties))

    @router.get("/search")
    @slow
    def search(q: str, graph: GraphName = None, at: Seconds = None, limit: Count = 8) -> Any:
        return JSONResponse(pages.search(panels(graph, at), q, at, limit))

    return router
