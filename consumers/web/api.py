"""The routes under /api/v1."""

import re
from dataclasses import asdict
from typing import Annotated, Any, Literal

from fastapi import APIRouter, Path, Query, Response
from starlette.convertors import PathConvertor, register_url_convertor

from consumers.outputs.export import csv_lines, json_lines
from consumers.storage.history import History, Roster
from consumers.web import schemas
from consumers.web.answers import Answers, Refusal
from consumers.web.community_queries import queries_of
from consumers.web.throttle import Throttle
from tracker.events.times import format_time, parse_time
from tracker.lifecycle.changes import names_in
from tracker.names import natural_key
from tracker.quoting import quoted

_LARGEST = 2**62
GraphName = Annotated[str | None, Query(description="The graph, where a worker holds several")]
Offset = Annotated[int, Query(ge=0, le=_LARGEST)]
Limit = Annotated[int, Query(ge=1, le=10_000)]
After = Annotated[int, Query(ge=0, le=_LARGEST, description="Only changes with a higher `seq`")]
At = Annotated[str | None, Query(description="An event time: answer as was last reported then")]
CommunityId = Annotated[int, Path(ge=0, le=_LARGEST)]


class _AnyText(PathConvertor):
    regex = r"[\s\S]+"


register_url_convertor("text", _AnyText())


def api_routes(answers: Answers, quick: Throttle, slow: Throttle) -> APIRouter:
    # An export, or a node beside a hub, can earn a long rest, which the other routes should not share.
    exports, lookups = (Throttle(answers.pipeline.lock, name) for name in ("exports", "lookups"))
    router = APIRouter(prefix="/api/v1")
    _add_worker_routes(router, answers, quick, slow, exports)
    _add_community_routes(router, answers, slow)
    _add_node_routes(router, answers, lookups, slow)
    return router


def _add_worker_routes(router: APIRouter, answers: Answers, quick: Throttle, slow: Throttle, exports: Throttle) -> None:
    @router.get("/status", response_model=schemas.Status)
    @quick
    def status(graph: GraphName = None) -> Any:
        """The counts after the last applied event."""
        return answers.status(graph)

    @router.get("/graphs", response_model=schemas.Graphs)
    @quick
    def graphs(offset: Offset = 0, limit: Limit = 1000) -> Any:
        """The graphs that this worker holds."""
        shards = answers.pipeline.shards.items()
        held = sorted((name, number, each.stats) for number, shard in shards for name, each in shard.graphs.items())
        counted = ("events", "nodes", "edges", "communities")
        page = [
            {"name": name, "partition": number if number >= 0 else None} | {key: getattr(stats, key) for key in counted}
            for name, number, stats in held[offset : offset + limit]
        ]
        return {"total": len(held), "offset": offset, "limit": limit, "graphs": page}

    @router.get("/changes", response_model=schemas.Changes, response_model_exclude_unset=True)
    @slow
    def changes(graph: GraphName = None, after: After = 0, limit: Limit = 1000) -> Any:
        """What happened to communities, oldest first."""
        tracked, history = answers.history(graph)
        page, oldest = history.changes(tracked.name, after, limit), history.changes(tracked.name, 0, 1)
        return {
            "changes": page,
            "next": page[-1]["seq"] if page else after,
            "oldest_seq": oldest[0]["seq"] if oldest else None,
            "last_seq": tracked.stats.last_seq,
        }

    @router.get("/comparison", response_model=schemas.Comparison)
    @slow
    def comparison(graph: GraphName = None) -> Any:
        """The tracker beside the last rerun of each snapshot algorithm."""
        tracked, _ = answers.find(graph)
        return answers.comparison(tracked, tracked.view().quality)

    @router.get("/export", response_class=Response)
    @exports
    def export(graph: GraphName = None, format: Literal["jsonl", "csv"] = "jsonl") -> Any:
        """Every community after the last applied event, as `--output` writes them."""
        view = answers.find(graph)[0].view(current=True)
        lines, media_type = (csv_lines, "text/csv") if format == "csv" else (json_lines, "application/x-ndjson")
        headers = {"X-Events": str(view.stats.events)}
        return Response(b"".join(lines(view.cover.named(view.snapshot.names))), 200, headers, media_type)


def _add_community_routes(router: APIRouter, answers: Answers, slow: Throttle) -> None:
    @router.get("/communities", response_model=schemas.Communities, response_model_exclude_unset=True)
    @slow
    def communities(
        graph: GraphName = None,
        offset: Offset = 0,
        limit: Limit = 100,
        min_size: Offset = 1,
        members: Annotated[bool, Query(description="Whether to list every member")] = True,
        at: At = None,
    ) -> Any:
        """The communities, largest first."""
        paging = {"offset": offset, "limit": limit}
        if at is not None:
            tracked, history = answers.history(graph)
            then = [each for each in _rosters_at(history, tracked.name, at) if each.size >= min_size]
            then.sort(key=lambda roster: (-roster.size, roster.community))
            page = [_as_reported(history, tracked.name, each, members) for each in then[offset : offset + limit]]
            return {"total": len(then), **paging, "communities": page}
        queries = queries_of(answers.find(graph)[0])
        rows = queries.largest_first[queries.cover.sizes[queries.largest_first] >= min_size]
        page = [queries.summary(row) | (queries.members(row) if members else {}) for row in rows[offset:][:limit]]
        return {"total": len(rows), **paging, "events": queries.view.stats.events, "communities": page}

    @router.get("/communities/{id}", response_model=schemas.Community, response_model_exclude_unset=True)
    @slow
    def community(id: CommunityId, graph: GraphName = None, at: At = None) -> Any:
        """One community: its members, the most central of them, how well knit it is, and its neighbours."""
        if at is not None:
            tracked, history = answers.history(graph)
            for roster in _rosters_at(history, tracked.name, at):
                if roster.community == id:
                    return _as_reported(history, tracked.name, roster, True)
            raise Refusal(404, f"no community {id} was alive at that time")
        queries = queries_of(answers.find(graph)[0])
        if (row := queries.row_of(id)) is None:
            raise Refusal(404, f"there is no community {id} now; communities/{id}/history tells if there was")
        return queries.details(row) | queries.members(row)

    @router.get("/communities/{id}/history", response_model=schemas.Lineage, response_model_exclude_unset=True)
    @slow
    def lineage(id: CommunityId, graph: GraphName = None, after: After = 0, limit: Limit = 100) -> Any:
        """Each change that the community took part in, with its members then. `others` lead to its kin."""
        tracked, history = answers.history(graph)
        rosters = {roster.seq: roster for roster in history.rosters_of(tracked.name, id, after, limit)}
        if not (rosters or after) and queries_of(tracked).row_of(id) is None:
            raise Refusal(404, f"no community {id} is known")
        steps = [
            {**change, "members": sorted(names_in(rosters[change["seq"]].listing), key=natural_key)}
            for change in history.changes_at(tracked.name, list(rosters))
        ]
        return {"id": id, "history": steps, "next": max(rosters) if len(rosters) == limit else None}


def _add_node_routes(router: APIRouter, answers: Answers, lookups: Throttle, slow: Throttle) -> None:
    @router.get("/nodes", response_model=schemas.Nodes)
    @slow
    def nodes(graph: GraphName = None, q: str = "", offset: Offset = 0, limit: Limit = 100) -> Any:
        """The nodes whose id holds `q`, in any case, strongest first."""
        total, page = queries_of(answers.find(graph)[0]).search(q, offset, limit)
        return {"total": total, "offset": offset, "limit": limit, "nodes": page}

    def answer_node(id: str, graph: str | None, with_history: bool) -> dict[str, Any]:
        tracked, _ = answers.find(graph)
        why = tracked.explain(id)
        stays = answers.history(graph)[1].stays(tracked.name, id) if with_history else []
        if why is None and not stays:
            raise Refusal(404, f"there is no node {quoted(id)}")
        links = why.stable_links if why else []
        return {
            "id": id,
            "home": why.communities[0] if why else None,
            "communities": why.communities if why else [],
            "degree": why.degree if why else 0,
            "strength": why.strength if why else 0,
            "shares": list(map(asdict, why.ties if why else [])),
            "stable_links": [asdict(link) | {"kind": "core" if link.is_core else "quasi"} for link in links],
        } | ({"history": [stay._asdict() for stay in stays]} if with_history else {})

    answer_at_once, answer_with_history = lookups(answer_node), slow(answer_node)

    @router.get("/node", response_model=schemas.Node, response_model_exclude_unset=True)
    @router.get("/nodes/{id:text}", response_model=schemas.Node, response_model_exclude_unset=True)
    async def node(id: str, graph: GraphName = None, history: bool = False) -> Any:
        """Where a node belongs now, and why. `node?id=` also takes `.` and `..`, which clients drop from a path."""
        return await (answer_with_history if history else answer_at_once)(id, graph, history)


def _rosters_at(history: History, graph: str, at: str) -> list[Roster]:
    try:
        ts = parse_time(re.sub(r"(?<=:\d\d) (?=\d\d:?\d\d$)", "+", at))  # in a URL, a plus becomes a blank
    except ValueError as error:
        raise Refusal(422, f"at: {error}") from None
    if (earliest := history.earliest_time(graph)) is not None and ts < earliest:
        raise Refusal(410, f"the history reaches back only to {format_time(earliest)}")
    return history.rosters_at(graph, ts)


def _as_reported(history: History, graph: str, roster: Roster, with_members: bool) -> dict[str, Any]:
    fields = {"id": roster.community, "size": roster.size, "seq": roster.seq, "ts": roster.ts}
    listed = history.roster(graph, roster.community, roster.seq) if with_members else None
    return fields | ({"members": sorted(names_in(listed.listing), key=natural_key)} if listed else {})
