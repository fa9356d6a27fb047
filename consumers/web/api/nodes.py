"""The routes about nodes."""

from dataclasses import asdict
from typing import Any

from fastapi import APIRouter
from starlette.convertors import PathConvertor, register_url_convertor
from starlette.routing import Match
from starlette.types import Scope

from consumers.web.answers import Answers, Refusal
from consumers.web.api import schemas
from consumers.web.api.parameters import At, AtLevel, GraphName, Limit, Offset, TellsOfIgnored, check_level
from consumers.web.api.past_answers import Then
from consumers.web.community_queries import queries_of
from consumers.web.throttle import Throttle
from tracker.names import natural_key
from tracker.quoting import quoted
from tracker.settings import Level


class _AnyText(PathConvertor):
    regex = r"[\s\S]+"


register_url_convertor("text", _AnyText())


class _EndsAsWritten(TellsOfIgnored):
    """An id may itself end in what this route does. Its slash is then percent-encoded."""

    def matches(self, scope: Scope) -> tuple[Match, Scope]:
        is_meant = (scope.get("raw_path") or b"").endswith(self.path[self.path.rfind("/") :].encode())
        return super().matches(scope) if is_meant else (Match.NONE, {})


def add_node_routes(router: APIRouter, answers: Answers, lookups: Throttle, slow: Throttle) -> None:
    labeller = answers.labeller

    def with_names(nodes: list[dict[str, Any]]) -> list[dict[str, Any]]:
        return [each | labeller.listed(each["id"]) for each in nodes]

    @router.get("/nodes", response_model=schemas.Nodes, response_model_exclude_unset=True)
    @slow
    def nodes(
        graph: GraphName = None,
        q: str = "",
        offset: Offset = 0,
        limit: Limit = 100,
        at: At = None,
        level: AtLevel = "community",
    ) -> Any:
        """The nodes whose id or name holds `q`, in any case, strongest first. Those that have left come last."""
        tracked, shard = answers.find(graph)
        check_level(level, tracked, at)
        paging, by_name = {"offset": offset, "limit": limit}, labeller.named_like(q) if q else set()
        if at is not None:
            then, wanted = Then(answers, graph, at), q.casefold()
            found = [node for node in then.homes.of if wanted in node.casefold() or node in by_name]
            found.sort(key=lambda node: (node.casefold() != wanted, natural_key(node)))
            listed = [{"id": node, "home": then.homes.of[node]} for node in found[offset : offset + limit]]
            return {"total": len(found), **paging, **then.precision, "nodes": with_names(listed)}
        total, page = queries_of(tracked).at(level).search(q, by_name, offset, limit)
        known = answers.history(graph)[1].past(tracked.name).search(q, by_name) if q and shard.history else {}
        shown = {each["id"] for each in page}
        gone = [node for node, home in known.items() if home is None and node not in shown]
        page += [
            {"id": node, "home": None, "degree": 0} for node in gone[max(offset - total, 0) :][: limit - len(page)]
        ]
        return {"total": total + len(gone), **paging, "nodes": with_names(page)}

    @slow
    def answer_node_then(id: str, graph: str | None, with_history: bool, at: str) -> dict[str, Any]:
        then = Then(answers, graph, at)
        stays = then.stays(id) if with_history else []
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

    def answer_node(id: str, graph: str | None, with_history: bool, level: Level = "community") -> dict[str, Any]:
        tracked, _ = answers.find(graph)
        why = tracked.explain(id)
        stays = answers.history(graph)[1].past(tracked.name).stays(id) if with_history else []
        if why is None and not stays:
            raise Refusal(404, f"there is no node {quoted(id)}")
        links = why.stable_links if why else []
        levels = (
            dict(zip(("circle", "region"), why.circle_and_region, strict=True)) if why and why.circle_and_region else {}
        )
        return {
            "id": id,
            **levels,
            **answers.confidence(tracked, id, level, levels.get(level, why.communities[0]) if why else None),
            **labeller.listed(id),
            "home": why.communities[0] if why else None,
            "communities": why.communities if why else [],
            "degree": why.degree if why else 0,
            "strength": why.strength if why else 0,
            "shares": list(map(asdict, why.ties if why else [])),
            "profile": tracked.profile_of(level, id),
            "stable_links": [asdict(link) | {"kind": "core" if link.is_core else "quasi"} for link in links],
        } | ({"history": [stay._asdict() for stay in stays]} if with_history else {})

    @router.get("/node/neighbours", response_model=schemas.Neighbours, response_model_exclude_unset=True)
    @lookups
    def neighbours(
        id: str, graph: GraphName = None, offset: Offset = 0, limit: Limit = 100, level: AtLevel = "community"
    ) -> Any:
        """The nodes that it is linked with, each with the link's weight and its own home."""
        tracked, _ = answers.find(graph)
        check_level(level, tracked, None)
        if (found := tracked.neighbours(id, level, offset, limit)) is None:
            raise Refusal(404, f"there is no node {quoted(id)}")
        page = with_names([each._asdict() for each in found[1]])
        return {"total": found[0], "offset": offset, "limit": limit, "neighbours": page}

    router.add_api_route(
        "/nodes/{id:text}/neighbours",
        neighbours,
        response_model=schemas.Neighbours,
        response_model_exclude_unset=True,
        route_class_override=_EndsAsWritten,
    )
    answer_at_once, answer_with_history = lookups(answer_node), slow(answer_node)

    @router.get("/node", response_model=schemas.Node, response_model_exclude_unset=True)
    @router.get("/nodes/{id:text}", response_model=schemas.Node, response_model_exclude_unset=True)
    async def node(
        id: str, graph: GraphName = None, history: bool = False, at: At = None, level: AtLevel = "community"
    ) -> Any:
        """Where a node belongs now, and why. `node?id=` also takes `.` and `..`, which clients drop from a path."""
        if level != "community":
            check_level(level, answers.find(graph)[0], at)
            if history:
                raise Refusal(422, "the past is kept only for communities: leave out history or level")
            answer = await answer_at_once(id, graph, False, level)
            del answer["shares"]  # they are of communities
            return answer | {"home": answer[level], "communities": [answer[level]]}
        if at is not None:
            return await answer_node_then(id, graph, history, at)
        return await (answer_with_history if history else answer_at_once)(id, graph, history)
