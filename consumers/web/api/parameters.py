"""The parameters that several routes take."""

import inspect
from typing import Annotated

from fastapi import Path, Query, Request

from consumers.pipeline.tracked_graph import TrackedGraph
from consumers.web.answers import Refusal
from tracker.settings import Level

_LARGEST = 2**62
GraphName = Annotated[str | None, Query(description="The graph, where a worker holds several")]
Offset = Annotated[int, Query(ge=0, le=_LARGEST)]
Limit = Annotated[int, Query(ge=1, le=10_000)]
After = Annotated[int, Query(ge=0, le=_LARGEST, description="Only records with a higher `seq`")]
At = Annotated[str | None, Query(description="An event time: answer with the homes as they were then")]
CommunityId = Annotated[int, Path(ge=0, le=_LARGEST)]
AtLevel = Annotated[Level, Query(description="With --levels: answer with circles or regions in place of communities")]


def check_level(level: Level, graph: TrackedGraph, at: str | None) -> None:
    if level != "community" and at is not None:
        raise Refusal(422, "the past is kept only for communities: leave out at or level")
    if level != "community" and not graph.live.settings.levels:
        raise Refusal(422, f"no {level}s are kept: start the service with --levels")


async def refuse_unhonoured(request: Request) -> None:
    """An answer about the present must not pass for one about the past, nor one level for another."""
    taken = inspect.signature(request.scope["endpoint"]).parameters
    for name, default in (("at", None), ("level", "community")):
        if name not in taken and request.query_params.get(name, default) != default:
            raise Refusal(422, f"this route does not take {name}. Those that do are communities, nodes and export")
