"""The parameters that several routes take."""

import inspect
from collections.abc import Callable, Coroutine
from dataclasses import replace
from typing import Annotated, Any, TypeVar
from urllib.parse import quote

from fastapi import Path, Query, Request, Response
from fastapi.routing import APIRoute

from consumers.pipeline.tracked_graph import TrackedGraph
from consumers.web.answers import Refusal
from tracker.profiles.columns import Question
from tracker.settings import Level

_LARGEST = 2**62
GraphName = Annotated[str | None, Query(description="The graph, where a worker holds several")]
Offset = Annotated[int, Query(ge=0, le=_LARGEST)]
Limit = Annotated[int, Query(ge=1, le=10_000)]
After = Annotated[int, Query(ge=0, le=_LARGEST, description="Only records with a higher `seq`")]
At = Annotated[str | None, Query(description="An event time: answer with the homes as they were then")]
CommunityId = Annotated[int, Path(ge=0, le=_LARGEST)]
AtLevel = Annotated[Level, Query(description="With --levels: answer with circles or regions in place of communities")]
OfNode = Annotated[str | None, Query(description="Only those of this node")]
Parsed = TypeVar("Parsed")


def parsed(parameter: str, parse: Callable[..., Parsed], *given: object) -> Parsed:
    try:
        return parse(*given)
    except ValueError as error:
        raise Refusal(422, f"{parameter}: {error}") from None


def question_of(where: str | None, sort: str | None, kinds: tuple[str, ...]) -> Question:
    order = parsed("sort", Question.parse, None, sort, kinds)
    return replace(order, where=parsed("where", Question.parse, where, None, kinds).where)


class TellsOfIgnored(APIRoute):
    """Programs may send a parameter that a route does not know. It has no effect, and a header says so."""

    def get_route_handler(self) -> Callable[[Request], Coroutine[Any, Any, Response]]:
        handle, known = super().get_route_handler(), {each.alias for each in self.dependant.query_params}

        async def handle_and_tell(request: Request) -> Response:
            response = await handle(request)
            if ignored := [quote(name[:60], safe="") for name in request.query_params if name not in known][:20]:
                response.headers["X-Ignored"] = ", ".join(ignored)
            return response

        return handle_and_tell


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
