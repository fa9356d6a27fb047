"""The routes about communities, circles and regions."""

from functools import partial
from typing import Annotated, Any

from fastapi import APIRouter, Query

from consumers.pipeline.ranking import Selection
from consumers.pipeline.tracked_graph import TrackedGraph
from consumers.web.answers import Answers, Refusal
from consumers.web.api import schemas
from consumers.web.api.parameters import (
    After,
    At,
    AtLevel,
    CommunityId,
    GraphName,
    Limit,
    Offset,
    OfNode,
    check_level,
    question_of,
)
from consumers.web.api.past_answers import Then
from consumers.web.community_queries import CENTRAL_MEMBERS, CommunityQueries, queries_of
from consumers.web.throttle import Throttle
from tracker.lifecycle.annotations import NO_ANNOTATION
from tracker.lifecycle.changes import names_in
from tracker.names import Names, natural_key
from tracker.profiles.columns import ANNOTATED, COLUMNS, Profile
from tracker.settings import Level


def add_community_routes(router: APIRouter, answers: Answers, slow: Throttle) -> None:
    def version_and_label(queries: CommunityQueries, row: int) -> dict[str, Any]:
        version = {"version": int(queries.view.versions[row])} if queries.cover is queries.view.cover else {}
        return version | answers.labeller.tagged(queries.at_home(row))

    def annotated(summary: dict[str, Any], tracked: TrackedGraph, level: Level) -> dict[str, Any]:
        return summary | tracked.annotations(level).get(summary["id"], NO_ANNOTATION).fields()

    def profiled(profile: Profile, names: Names, with_members: bool) -> dict[str, Any]:
        central = list(names.take(range(min(len(names), CENTRAL_MEMBERS))))
        listed = {"members": sorted(names, key=natural_key), "shared": []} if with_members else {}
        fields = {"id": profile["community"], "at_home": profile["size"], "central": central}
        return fields | profile | listed | answers.labeller.tagged(names)

    @router.get(
        "/communities",
        response_model=schemas.Communities,
        response_model_exclude_unset=True,
        responses={410: {"description": "`updated_after` is too old, or of another state"}},
    )
    @slow
    def communities(
        graph: GraphName = None,
        offset: Offset = 0,
        limit: Limit = 100,
        min_size: Offset = 1,
        members: Annotated[bool, Query(description="Whether to list every member")] = True,
        at: At = None,
        level: AtLevel = "community",
        parent: Annotated[int | None, Query(ge=1, le=2**62, description="With --levels: only those inside it")] = None,
        sort: Annotated[str | None, Query(description="A column of the profile, or as in `size:asc`")] = None,
        where: Annotated[str | None, Query(description=f"A filter on {', '.join(COLUMNS | ANNOTATED)}")] = None,
        node: OfNode = None,
        updated_after: Annotated[
            int | None, Query(ge=0, le=2**62, description="Only those whose home members differ since this `version`")
        ] = None,
    ) -> Any:
        """The communities, largest first. With any of the last four parameters each has its profile, and is taken
        without the members that it only shares."""
        tracked, _ = answers.find(graph)
        check_level(level, tracked, at)
        if parent is not None:
            check_level("region", tracked, at)
        paging = {"offset": offset, "limit": limit}
        if (sort, where, node, updated_after) != (None,) * 4:
            if at is not None:
                raise Refusal(422, "the past has no profiles: leave out at, or sort, where, node and updated_after")
            selection = Selection(level, min_size, parent, node, updated_after=updated_after)
            ranking = tracked.ranked(question_of(where, sort, tracked.live.kinds), selection, offset, limit)
            found = map(partial(profiled, with_members=members), ranking.profiles, ranking.members)
            return {
                "total": ranking.total,
                **paging,
                **{key: getattr(ranking.stats, key) for key in ("events", "last_move", "version")},
                **({} if updated_after is None else {"dead": ranking.dead}),
                "communities": list(found),
            }
        if at is not None:
            then = Then(answers, graph, at)
            ids = [each for each, nodes in then.members.items() if len(nodes) >= min_size]
            ids.sort(key=lambda each: (-len(then.members[each]), each))
            page = list(then.summaries(ids[offset : offset + limit], members))
            return {"total": len(ids), **paging, **then.precision, "communities": page}
        queries = queries_of(tracked).at(level)
        rows = queries.largest_first if parent is None else queries.children_of(parent)
        rows = rows[queries.cover.sizes[rows] >= min_size]
        page = [
            annotated(queries.summary(row), tracked, level)
            | version_and_label(queries, row)
            | (queries.members(row) if members else {})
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
    def community(id: CommunityId, graph: GraphName = None, at: At = None, level: AtLevel = "community") -> Any:
        """One community: its members, the most central of them, how well knit it is, and its neighbours."""
        tracked, _ = answers.find(graph)
        check_level(level, tracked, at)
        if at is not None:
            then = Then(answers, graph, at)
            if id not in then.members:
                raise Refusal(404, f"no community {id} was alive at that time")
            return next(then.summaries([id], True)) | then.precision
        queries = queries_of(tracked).at(level)
        if (row := queries.row_of(id)) is None:
            advice = f"; communities/{id}/history tells if there was" if level == "community" else ""
            raise Refusal(404, f"there is no {level} {id} now{advice}")
        return annotated(queries.details(row), tracked, level) | queries.members(row) | version_and_label(queries, row)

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
