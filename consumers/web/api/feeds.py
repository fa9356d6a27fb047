"""The routes that are read on from a ``seq``: changes, moves and alerts."""

from collections.abc import Callable, Sequence
from typing import Annotated, Any

from fastapi import APIRouter, Query

from consumers.pipeline.tracked_graph import TrackedGraph
from consumers.web.answers import Answers, Refusal
from consumers.web.api import schemas
from consumers.web.api.parameters import After, GraphName, Limit, OfNode, parsed
from consumers.web.throttle import Throttle
from tracker.filters import Filter, Kind
from tracker.profiles.columns import COLUMNS, columns_with

_HEADING: dict[str, Kind] = {"seq": "number", "ts": "time"}
_OF_CHANGES: dict[str, Kind] = {**_HEADING, "type": "text", "community": "number", "others": "number"}
_OF_CHANGES.update(size="number", notable="flag", returns="number")
_OF_MOVES: dict[str, Kind] = {**_HEADING, "node": "text", "from": "number", "to": "number", "watched": "number"}
_OF_ALERTS: dict[str, Kind] = {**_HEADING, "alert": "text", "level": "text", "key": "text", **COLUMNS}
# One request looks through so many records. Its `next` then says how far it came.
_MOST_READ = 100_000
_READ_AT_ONCE = 5000

Record = Any
_GONE: dict[int | str, dict[str, Any]] = {410: {"description": "That seq is not kept, or is of another state"}}


def _where(names: dict[str, Kind]) -> Any:
    return Query(description=f"A filter on {', '.join(names)}")


def add_feed_routes(router: APIRouter, answers: Answers, slow: Throttle) -> None:
    def refuse_if_beyond(graph: str | None, feed: str, after: int, last: int, advice: str) -> None:
        """After a crash, those that a reader has had come again."""
        tracked, shard = answers.find(graph)
        if after > max(last, shard.recovery.last_published((tracked.name, feed))):
            raise Refusal(410, f"this state has no {feed[:-1]} {after}: {advice}")

    def closing(oldest: int | None, last: int) -> dict[str, Any]:
        return {"oldest_seq": oldest, "last_seq": last, "state_id": answers.pipeline.options.state_id.text}

    @router.get("/changes", response_model=schemas.Changes, response_model_exclude_unset=True)
    @slow
    def changes(
        graph: GraphName = None,
        after: After = 0,
        limit: Limit = 1000,
        where: Annotated[str | None, _where(_OF_CHANGES)] = None,
        node: OfNode = None,
    ) -> Any:
        """What happened to communities, oldest first. With `node`: to those that it was in, or came to or left."""
        tracked, history = answers.history(graph)
        tests = _tests(where, _OF_CHANGES)
        if node is not None:
            stays = history.stays(tracked.name, node)
            tests.append(
                lambda change: any(
                    stay.from_seq <= change["seq"] <= (stay.until_seq or change["seq"])
                    and stay.community in (change["community"], *change["others"])
                    for stay in stays
                )
            )
        page, reached = _page(lambda *part: history.changes(tracked.name, *part), tests, after, limit)
        oldest = history.changes(tracked.name, 0, 1)
        return {"changes": page, "next": reached} | closing(
            oldest[0]["seq"] if oldest else None, tracked.stats.last_seq
        )

    @router.get("/moves", response_model=schemas.Moves, responses=_GONE)
    @slow
    def moves(
        graph: GraphName = None,
        after: After = 0,
        limit: Limit = 1000,
        where: Annotated[str | None, _where(_OF_MOVES)] = None,
        node: OfNode = None,
    ) -> Any:
        """Each change of a node's home, oldest first."""
        tracked, history = answers.history(graph)
        last, past = tracked.stats.last_move, history.past(tracked.name)
        refuse_if_beyond(graph, "moves", after, last, "start again from an export, and go on from its seq")
        tests = _tests(where, _OF_MOVES, lambda move: move | _watched(tracked, move))
        tests += [] if node is None else [lambda move: bool(move["node"] == node)]
        page, reached = _page(past.moves, tests, after, limit)
        return {"moves": page, "next": reached} | closing(past.oldest_move(), last)

    @router.get("/alerts", response_model=schemas.Alerts, responses=_GONE)
    @slow
    def alerts(
        graph: GraphName = None,
        after: After = 0,
        limit: Limit = 1000,
        where: Annotated[str | None, _where(_OF_ALERTS)] = None,
        node: OfNode = None,
    ) -> Any:
        """The groups for which a rule of `--alert` has come to hold, oldest first."""
        tracked, history = answers.history(graph)
        last = tracked.stats.last_alert
        refuse_if_beyond(graph, "alerts", after, last, "start again from 0")
        oldest = next((alert["seq"] for alert in history.alerts(tracked.name, 0, 1)), None)
        if oldest and 0 < after < oldest - 1:
            raise Refusal(410, f"the alerts before {oldest} are not kept: start again from 0")
        tests = _tests(where, _OF_ALERTS | columns_with(tracked.live.kinds))
        tests += [] if node is None else [lambda alert: node in alert["members"]]
        page, reached = _page(lambda *part: history.alerts(tracked.name, *part), tests, after, limit)
        return {"alerts": page, "next": reached} | closing(oldest, last)


def _watched(graph: TrackedGraph, move: Record) -> dict[str, int]:
    return {"watched": int(move["node"] in graph.live.watched.names)}


def _tests(
    where: str | None, names: dict[str, Kind], completed: Callable[[Record], Record] = lambda record: record
) -> list[Callable[[Record], bool]]:
    if not (where and where.strip()):
        return []
    wanted = parsed("where", Filter.parse, where, names)
    return [lambda record: wanted.holds(completed(record).get)]


def _page(
    read: Callable[[int, int], Sequence[Record]], tests: list[Callable[[Record], bool]], after: int, limit: int
) -> tuple[list[Record], int]:
    """The records that pass, and the seq that has been reached."""
    page, last = [], after + _MOST_READ
    while after < last and (records := read(after, _READ_AT_ONCE if tests else limit)):
        for record in records:
            after = record["seq"]
            if all(test(record) for test in tests):
                page.append(record)
                if len(page) == limit:
                    return page, after
    return page, after
