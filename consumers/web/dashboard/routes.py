"""The routes under /dashboard."""

from typing import Annotated, Any, Literal
from weakref import WeakKeyDictionary

from fastapi import APIRouter, Query
from fastapi.responses import JSONResponse

from consumers.pipeline.tracked_graph import TrackedGraph
from consumers.web.answers import Answers, Refusal
from consumers.web.api.parameters import CommunityId, GraphName, Limit, Offset, question_of
from consumers.web.api.past_answers import history_up_to
from consumers.web.dashboard.panels import Memory, Panels
from consumers.web.dashboard.table import SORTS
from consumers.web.throttle import Throttle
from tracker.lifecycle.changes import ChangeType
from tracker.settings import Level

Seconds = Annotated[float | None, Query(allow_inf_nan=False)]
Ids = Annotated[tuple[Offset, ...], Query(max_length=200)]
Number = Annotated[int | None, Query(ge=0, le=2**62)]


def dashboard_routes(answers: Answers, slow: Throttle) -> APIRouter:
    """They share one thread, so what they remember needs no lock."""
    router = APIRouter(prefix="/dashboard", include_in_schema=False)
    memories: WeakKeyDictionary[TrackedGraph, Memory] = WeakKeyDictionary()

    def panels(name: str | None, at: float | None = None) -> Panels:
        graph, shard = answers.find(name)
        if at is not None and shard.history:
            history_up_to(answers, name, at)
        return Panels(answers, graph, shard.history, memories.setdefault(graph, Memory()))

    @router.get("/timeline")
    @slow
    def timeline(graph: GraphName = None, opening: bool = False) -> Any:
        return JSONResponse(panels(graph).timeline(opening and answers.pipeline.phase == "ended"))

    @router.get("/story")
    @slow
    def story(graph: GraphName = None, at: Seconds = None, whole: bool = False) -> Any:
        return JSONResponse(panels(graph, at).story(at, whole))

    @router.get("/labels")
    @slow
    def labels(ids: Ids, graph: GraphName = None, at: Seconds = None) -> Any:
        return JSONResponse(panels(graph, at).labels(at, ids))

    @router.get("/inside")
    @slow
    def inside(communities: Ids = (), graph: GraphName = None) -> Any:
        return JSONResponse(panels(graph).inside(list(communities)))

    @router.get("/graphs")
    @slow
    def graphs(level: Level, ids: Ids = (), graph: GraphName = None) -> Any:
        return JSONResponse(panels(graph).graphs(level, ids))

    @router.get("/happened")
    @slow
    def happened(graph: GraphName = None, at: Seconds = None) -> Any:
        return JSONResponse(panels(graph, at).happened(at))

    @router.get("/alert")
    @slow
    def alert(seq: Offset, graph: GraphName = None) -> Any:
        return JSONResponse(panels(graph).alert(seq))

    @router.get("/table")
    @slow
    def table(
        graph: GraphName = None,
        at: Seconds = None,
        level: Level = "community",
        where: str | None = None,
        sort: Annotated[str, Query(pattern=f"^({'|'.join(SORTS)})$")] = "size",
        reverse: bool = False,
        offset: Offset = 0,
        limit: Limit = 50,
    ) -> Any:
        try:
            question_of(where, None)
        except Refusal as mistake:  # a browser would log a status of 422 as its own error
            return JSONResponse({"mistake": str(mistake)})
        return JSONResponse(panels(graph, at).table(at, level, where, sort, reverse, offset, limit))

    @router.get("/feed")
    @slow
    def feed(
        graph: GraphName = None,
        at: Seconds = None,
        kind: Literal["notable", "all", ChangeType] = "notable",
        before: Number = None,
        limit: Annotated[int, Query(ge=1, le=100)] = 30,
    ) -> Any:
        return JSONResponse(panels(graph, at).feed(at, kind, before, limit))

    @router.get("/flows")
    @slow
    def flows(
        graph: GraphName = None, start: Seconds = None, end: Seconds = None, out_of: Number = None, into: Number = None
    ) -> Any:
        return JSONResponse(panels(graph, end).flows(start, end, out_of, into))

    @router.get("/communities/{id}")
    @slow
    def community(id: CommunityId, graph: GraphName = None, at: Seconds = None, limit: Number = None) -> Any:
        return JSONResponse(panels(graph, at).community(id, at, limit))

    @router.get("/node")
    @slow
    def node(id: str, graph: GraphName = None, at: Seconds = None) -> Any:
        return JSONResponse(panels(graph, at).node(id, at))

    @router.get("/search")
    @slow
    def search(q: str, graph: GraphName = None, at: Seconds = None, limit: Limit = 8) -> Any:
        return JSONResponse(panels(graph, at).search(q, at, limit))

    return router
