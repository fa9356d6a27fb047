"""The one route that writes: a group's name and tags."""

from typing import Annotated, Any
from urllib.parse import urlsplit

import msgspec
from fastapi import APIRouter, Depends, Request

from consumers.web.answers import Answers, Refusal
from consumers.web.api import schemas
from consumers.web.api.parameters import AtLevel, CommunityId, GraphName, check_level, parsed
from tracker.lifecycle.annotations import checked_name, checked_tags
from tracker.quoting import quoted

MAX_BODY_BYTES = 32 << 10
_CHECKS = {"name": checked_name, "tags": checked_tags}
_BODY = {"required": True, "content": {"application/json": {"schema": schemas.Annotation.model_json_schema()}}}


def add_edit_route(router: APIRouter, answers: Answers) -> None:
    async def changed_fields(request: Request) -> dict[str, Any]:
        if not answers.is_editable:
            raise Refusal(403, "this service is read-only: start it with --editable")
        _refuse_other_sites(request)
        return _checked(await _body(request))

    @router.patch("/communities/{id}", response_model=schemas.Edited, openapi_extra={"requestBody": _BODY})
    def edit(
        id: CommunityId,
        fields: Annotated[dict[str, Any], Depends(changed_fields)],
        graph: GraphName = None,
        level: AtLevel = "community",
    ) -> Any:
        """With --editable: give a group a `name`, its `tags`, or both. What is left out stays."""
        tracked, shard = answers.find(graph)
        check_level(level, tracked, None)
        try:
            annotation = shard.annotate(tracked, level, id, fields)
        except OSError as error:
            raise Refusal(503, f"nothing was changed, as the state cannot be written: {error.strerror}") from None
        if annotation is None:
            raise Refusal(404, f"there is no {level} {id} now")
        return {"id": id, **annotation.fields()}


def _refuse_other_sites(request: Request) -> None:
    """Behind a proxy the host may be another than the page's, so the browser's own word comes first."""
    site, origin = request.headers.get("sec-fetch-site"), request.headers.get("origin")
    try:
        is_own = origin is None or urlsplit(origin).netloc.lower() == request.headers.get("host", "").lower()
    except ValueError:
        is_own = False
    if not (site == "same-origin" if site else is_own):
        raise Refusal(403, "a page of another site may not write here")


async def _body(request: Request) -> bytes:
    if request.headers.get("content-type", "").partition(";")[0].strip().lower() not in (
        "application/json",
        "application/merge-patch+json",
    ):
        raise Refusal(415, "send JSON, with the header Content-Type: application/json")
    body = b""
    async for piece in request.stream():
        if len(body := body + piece) > MAX_BODY_BYTES:
            raise Refusal(413, f"the body may have {MAX_BODY_BYTES:,} bytes")
    return body


def _checked(body: bytes) -> dict[str, Any]:
    example = '{"name": "Finance", "tags": ["reviewed"]}'
    try:
        fields = msgspec.json.decode(body, type=dict[str, Any])
    except (ValueError, RecursionError) as error:
        raise Refusal(422, f"the body is not like {example}: {error}") from None
    if unknown := fields.keys() - _CHECKS.keys():
        raise Refusal(422, f"{quoted(min(unknown))} cannot be set: the body is like {example}")
    fields |= {"tags": ()} if fields.get("tags", ()) is None else {}
    return {key: parsed(key, _CHECKS[key], value) for key, value in fields.items()}
