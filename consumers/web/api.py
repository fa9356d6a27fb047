"""The routes under /api/v1."""

import inspect
from dataclasses import asdict
from typing import Annotated, Any, Literal

from fastapi import APIRouter, Depends, Path, Query, Request, Response
from starlette.convertors import PathConvertor, register_url_convertor

from consumers.outputs.export import csv_lines, json_lines
from consumers.web import past_answers, schemas
from consumers.web.answers import Answers, Refusal
from consumers.web.community_queries import CommunityQueries, queries_of
from consumers.web.past_answers import Then
from consumers.web.throttle import Throttle
from tracker.lifecycle.changes import names_in
from tracker.names import natural_key
from tracker.quoting import quoted

_LARGEST = 2**62
GraphName = Annotated[str | None, Query(description="The graph, where a worker holds several")]
Offset = Annotated[int, Query(ge=0, le=_LARGEST)]
Limit = Annotated[int, Query(ge=1, le=10_000)]
After = Annotated[int, Query(ge=0, le=_LARGEST, description="Only records with a higher `seq`")]
At = Annotated[str | None, Query(description="An event time: answer with the homes as they were then")]
CommunityId = Annotated[int, Path(ge=0, le=_LARGEST)]


class _AnyText(PathConvertor):
    regex = r"[\s\S]+"


register_url_convertor("text", _AnyText())


def api_routes(answers: Answers, quick: Throttle, slow: Throttle) -> APIRouter:
    # An export, or a node beside a hub, can earn a long rest, which the other routes should not share.
    exports, lookups = (Throttle(answers.pipeline.lock, name) for name in ("exports", "lookups"))
    router = APIRouter(prefix="/api/v1", dependencies=[Depends(_refuse_other_times)])
    _add_worker_routes(router, answers, quick, slow, exports)
    _add_community_routes(router, answers, slow)
    _add_node_routes(router, answers, lookups, slow)
    _add_move_routes(router, answers, slow)
    return router


async def _refuse_other_times(request: Request) -> None:
    """An answer about the present must not pass for one about the past."""
    if "at" in request.query_params and "at" not in inspect.signature(request.scope["endpoint"]).parameters:
        raise Refusal(422, "this route does not take at. Those that do are communities, nodes and export")


def _then(answers: Answers, graph: str | None, at: str) -> Then:
    tracked, history = answers.history(graph)
    return Then(history, tracked.name, at, answers.labeller)


def _add_move_routes(router: APIRouter, answers: Answers, slow: Throttle) -> None:
    @router.get("/moves", response_model=schemas.Moves, responses={410: {"description": "Start again from an export"}})
    @slow
    def moves(graph: GraphName = None, after: After = 0, limit: Limit = 1000) -> Any:
        """Each change of a node's home, oldest first."""
        tracked, history = answers.history(graph)
        past = history.past(tracked.name)
        page = past.moves(after, limit)
        return {
            "moves": page,
            "next": page[-1]["seq"] if page else after,
            "oldest_seq": past.oldest_move(),
            "last_seq": tracked.stats.last_move,
            "state_id": answers.pipeline.options.state_id,
        }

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
        tracked, history = answers.history(graph)
        return past_answers.flows(history, tracked.name, start, to, offset, limit)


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
    def export(graph: GraphName = None, format: Literal["jsonl", "csv"] = "jsonl", at: At = None) -> Any:
        """Every community after the last applied event, as `--output` writes them. `X-Seq` is the last move in it."""
        lines, media_type = (csv_lines, "text/csv") if format == "csv" else (json_lines, "application/x-ndjson")
        headers = {"X-State-Id": answers.pipeline.options.state_id}
        if at is not None:
            then = _then(answers, graph, at)
            headers |= (
                {"X-Exact": "true", "X-Seq": str(then.homes.seq)} if then.homes.is_exact else {"X-Exact": "false"}
            )
            return Response(b"".join(lines(then.communities())), 200, headers, media_type)
        tracked, _ = answers.find(graph)
        view = tracked.view(current=True)
        seq = min(view.stats.last_move, tracked.stats.last_move)  # the first events are shown while still held
        headers |= {"X-Events": str(view.stats.events), "X-Seq": str(seq)}
        return Response(b"".join(lines(view.cover.named(view.snapshot.names))), 200, headers, media_type)


def _add_community_routes(router: APIRouter, answers: Answers, slow: Throttle) -> None:
    def version_and_label(queries: CommunityQueries, row: int) -> dict[str, Any]:
        return {"version": int(queries.view.versions[row])} | answers.labeller.tagged(queries.at_home(row))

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
            then = _then(answers, graph, at)
            ids = [each for each, nodes in then.members.items() if len(nodes) >= min_size]
            ids.sort(key=lambda each: (-len(then.members[each]), each))
            page = list(then.summaries(ids[offset : offset + limit], members))
            return {"total": len(ids), **paging, **then.precision, "communities": page}
        queries = queries_of(answers.find(graph)[0])
        rows = queries.largest_first[queries.cover.sizes[queries.largest_first] >= min_size]
        page = [
            queries.summary(row) | version_and_label(queries, row) | (queries.members(row) if members else {})
            for row in rows[offset:][:limit]
        ]
        return {
            "total": len(rows),
            **paging,
            "events": queries.view.stats.events,
            "last_move": queries.view.stats.last_move,
            "communities": page,
        }

    @router.get("/communities/{id}", response_model=schemas.Community, response_model_exclude_unset=True)
    @slow
    def community(id: CommunityId, graph: GraphName = None, at: At = None) -> Any:
        """One community: its members, the most central of them, how well knit it is, and its neighbours."""
        if at is not None:
            then = _then(answers, graph, at)
            if id not in then.members:
                raise Refusal(404, f"no community {id} was alive at that time")
            return next(then.summaries([id], True)) | then.precision
        queries = queries_of(answers.find(graph)[0])
        if (row := queries.row_of(id)) is None:
            raise Refusal(404, f"there is no community {id} now; communities/{id}/history tells if there was")
        return queries.details(row) | queries.members(row) | version_and_label(queries, row)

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
    labeller = answers.labeller

    def with_names(nodes: list[dict[str, Any]]) -> list[dict[str, Any]]:
        return [each | labeller.listed(each["id"]) for each in nodes]

    @router.get("/nodes", response_model=schemas.Nodes, response_model_exclude_unset=True)
    @slow
    def nodes(graph: GraphName = None, q: str = "", offset: Offset = 0, limit: Limit = 100, at: At = None) -> Any:
        """The nodes whose id or name holds `q`, in any case, strongest first. Those that have left come last."""
        paging, by_name = {"offset": offset, "limit": limit}, labeller.named_like(q) if q else set()
        if at is not None:
            then, wanted = _then(answers, graph, at), q.casefold()
            found = [node for node in then.homes.of if wanted in node.casefold() or node in by_name]
            found.sort(key=lambda node: (node.casefold() != wanted, natural_key(node)))
            listed = [{"id": node, "home": then.homes.of[node]} for node in found[offset : offset + limit]]
            return {"total": len(found), **paging, **then.precision, "nodes": with_names(listed)}
        tracked, shard = answers.find(graph)
        total, page = queries_of(tracked).search(q, by_name, offset, limit)
        known = answers.history(graph)[1].past(tracked.name).search(q, by_name) if q and shard.history else {}
        shown = {each["id"] for each in page}
        gone = [node for node, home in known.items() if home is None and node not in shown]
        page += [
            {"id": node, "home": None, "degree": 0} for node in gone[max(offset - total, 0) :][: limit - len(page)]
        ]
        return {"total": total + len(gone), **paging, "nodes": with_names(page)}

    @slow
    def answer_node_then(id: str, graph: str | None, with_history: bool, at: str) -> dict[str, Any]:
        tracked, history = answers.history(graph)
        then = Then(history, tracked.name, at, answers.labeller)
        stays = then.as_known(history.past(tracked.name).stays(id)) if with_history else []
        if (home := then.homes.of.get(id)) is None and not stays:
            raise Refusal(404, f"there was no node {quoted(id)} at that time")
        answer = {
            "id": id,
            **labeller.listed(id),
            "home": home,
            "communities": [home] if home else [],
            **then.precision,
        }
        return answer | ({"history": [stay._asdict() for stay in stays]} if with_history else {})

    def answer_node(id: str, graph: str | None, with_history: bool) -> dict[str, Any]:
        tracked, _ = answers.find(graph)
        why = tracked.explain(id)
        stays = answers.history(graph)[1].past(tracked.name).stays(id) if with_history else []
        if why is None and not stays:
            raise Refusal(404, f"there is no node {quoted(id)}")
        links = why.stable_links if why else []
        return {
            "id": id,
            **labeller.listed(id),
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
    async def node(id: str, graph: GraphName = None, history: bool = False, at: At = None) -> Any:
        """Where a node belongs now, and why. `node?id=` also takes `.` and `..`, which clients drop from a path."""
        if at is not None:
            return await answer_node_then(id, graph, history, at)
        return await (answer_with_history if history else answer_at_once)(id, graph, history)
