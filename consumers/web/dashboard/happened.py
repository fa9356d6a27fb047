"""The answers about what has happened: alerts, changes, and who grew most."""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from heapq import nsmallest

from consumers.storage.past import NotKept, Past
from consumers.web.answers import Refusal
from consumers.web.dashboard.naming import NAMESAKES
from consumers.web.dashboard.panels import Answer, Panels
from tracker.lifecycle.changes import Change
from tracker.profiles.rules import Alert

SPANS = {"hour": 3600, "day": 86_400, "week": 604_800}
NAMED_IN_A_CHANGE = 4
_MOST_GROWN = 1000
_CHANGES_REMEMBERED = 200

Growth = list[tuple[int, int]]


def parties_of(changes: Iterable[Change]) -> list[int]:
    return [each for change in changes for each in (change["community"], *change["others"])]


def named_in(changes: Iterable[Change]) -> list[int]:
    """The communities that their sentences name."""
    named = ((each["community"], *each["others"], each.get("returns")) for each in changes)
    return [community for some in named for community in some if community is not None]


def happened(panels: Panels, at: float | None, span: str | None, alerts: int, notable: int, grown: int) -> Answer:
    """The last three say how many of each. Without a ``span``, it is the shortest that has a notable change."""
    at, history, clock = panels.shown(at), panels.history, panels.graph.stats.clock
    answer: Answer = {"at": at, "span": span or "week", "notable": [], "notable_count": 0, "grown": None}
    found = history.latest_alerts(panels.graph.name, at, alerts) if history else []
    answer |= {"alerts": [alert_heading(panels, each) for each in found], "first_alert": first_alert(panels)}
    if history and panels.past and (end := clock if at is None else at) is not None:
        spans = {name: history.notable_between(panels.graph.name, end - SPANS[name], end, notable) for name in SPANS}
        span = span or next((name for name, (count, _) in spans.items() if count), "week")
        answer |= {"span": span, "notable_count": spans[span][0], "notable": spans[span][1]}
        if (growth := _growth_until(panels, panels.past, end, SPANS[span])) is not None:
            answer |= {"grown": growth[:grown], "has_more_grown": len(growth) > grown}
    return answer | {"labels": panels.labels(at, [*named_in(answer["notable"]), *dict(answer["grown"] or ())])}


def growth_at_each(past: Past, times: Sequence[float], seconds: int, most: int) -> Iterator[Growth | None]:
    """Size then less size so many seconds before, the largest first. None where the history does not reach back."""
    known = [ts for ts in times if past.reaches(ts - seconds)]
    yield from [None] * (len(times) - len(known))
    for before, now in zip(past.sizes_at_each(ts - seconds for ts in known), past.sizes_at_each(known), strict=True):
        yield nsmallest(most, (now - before).items(), key=lambda pair: (-pair[1], pair[0]))


def _growth_until(panels: Panels, past: Past, end: float, seconds: int) -> Growth | None:
    assert panels.history is not None
    key = end, seconds, panels.history.last_moves.get(panels.graph.name, 0)
    if key not in panels.memory.growth:
        try:
            growth = next(growth_at_each(past, [end], seconds, _MOST_GROWN + 1))
        except NotKept:
            return None
        if growth is None:
            return None
        panels.memory.growth = {key: growth}
    return panels.memory.growth[key]


def first_alert(panels: Panels) -> int:
    """The seq of the oldest that is kept, or of the next one."""
    oldest = panels.history.alerts(panels.graph.name, 0, 1) if panels.history else []
    return int(oldest[0]["seq"]) if oldest else panels.graph.stats.last_alert + 1


def alert_heading(panels: Panels, alert: Alert) -> Answer:
    """It is called after those of its own members who have the most links."""
    degrees = Counter(end for link in alert["links"] for end in link)
    leading = nsmallest(NAMESAKES, range(len(alert["members"])), key=lambda place: -degrees[place])
    label = panels.label(alert["level"], alert["community"], (alert["members"][place] for place in leading))
    heading = {key: value for key, value in alert.items() if key not in ("members", "links", "weights")}
    return heading | {"label": label | panels.labeller.tag(alert["members"])}


def kept_alert(panels: Panels, seq: int) -> Alert:
    found = panels.history.alerts(panels.graph.name, seq - 1, 1) if panels.history else []
    if not found or found[0]["seq"] != seq:
        raise Refusal(404, "That alert is not kept.")
    return found[0]


def alert_page(panels: Panels, alert: Alert) -> Answer:
    """``heir`` tells of the group that has its id now, if one has."""
    nodes = [panels.labeller.named(node) | {"role": "member"} for node in alert["members"]]
    weights = alert.get("weights") or [None] * len(alert["links"])
    links = [[*link, weight] for link, weight in zip(alert["links"], weights, strict=True)]
    groups = panels.at_level(alert["level"]) if alert["level"] == "community" or panels.queries.view.levels else None
    heir = None
    if groups and (row := groups.row_of(alert["community"])) is not None:
        heir = {"size": int(groups.homes.sizes[row]), "kept": len(set(alert["members"]) & set(groups.at_home(row)))}
    drawing = {"size": alert["size"], "nodes": nodes, "links": links}
    return alert_heading(panels, alert) | {"drawing": drawing, "heir": heir}


def feed(panels: Panels, at: float | None, kind: str, before: int | None, limit: int) -> Answer:
    at, history = panels.shown(at), panels.history
    found = history.latest_changes(panels.graph.name, kind, before, at, limit + 1) if history else []
    return {"at": at, "changes": told(panels, at, found[:limit]), "has_older": len(found) > limit}


def told(panels: Panels, at: float | None, changes: list[Change]) -> list[Answer]:
    """With some of those who joined and left, and with labels."""
    labels, answers = panels.labels(at, named_in(changes)), []
    for change in changes:
        sides = movers(panels, change["seq"]).items()
        named = {side: list(map(panels.labeller.named, nodes[:NAMED_IN_A_CHANGE])) for side, nodes in sides}
        some = {side: {"count": len(nodes), "nodes": named[side]} for side, nodes in sides}
        answers.append({**change, **some, "labels": {each: labels.get(each) for each in named_in([change])}})
    return answers


def movers(panels: Panels, seq: int) -> dict[str, list[str]]:
    known = panels.memory.movers = panels.memory.movers if len(panels.memory.movers) < _CHANGES_REMEMBERED else {}
    if seq not in known:
        sides = panels.past.joined_and_left(seq) if panels.past else ([], [])
        known[seq] = dict(zip(("joined", "left"), map(panels.labeller.by_name, sides), strict=True))
    return known[seq]
