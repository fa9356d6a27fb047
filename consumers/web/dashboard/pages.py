"""The answers for the page of a community and of a node, and for the search."""

from collections.abc import Iterable
from dataclasses import asdict
from heapq import nsmallest

from consumers.web.answers import Refusal
from consumers.web.dashboard.happened import parties_of, told
from consumers.web.dashboard.lineage import lanes_of
from consumers.web.dashboard.panels import Answer, Panels
from consumers.web.texts import plain, words_in


def details(panels: Panels, row: int) -> Answer:
    found = panels.queries.details(row)
    neighbours = [{key: each[key] for key in ("id", "weight", "shared_members")} for each in found["neighbours"]]
    return {"neighbours": neighbours}


def community(panels: Panels, id: int, at: float | None, changes: int, kin: int) -> Answer:
    """With so many of its latest ``changes``, and of its ``kin`` in the lineage."""
    at, history, name = panels.shown(at), panels.history, panels.graph.name
    row = panels.queries.row_of(id) if at is None else None
    own = history.changes_at(name, [seq for _, seq, _, _ in history.sizes(name, [id])]) if history else []
    past = [each for each in own if at is None or each["ts"] is None or each["ts"] <= at][::-1]
    is_alive = row is not None if at is None else id in panels.standing(at).members
    state = "alive" if is_alive else "unborn" if own and not past else "ended" if past else "absent"
    kinship = [change for change in own if change["others"]]
    forebears = [earlier for change in own if (earlier := change.get("returns")) is not None]
    family = list(dict.fromkeys([id, *parties_of(kinship[::-1]), *forebears]))
    lanes = [{"id": k, "points": v} for k, v in lanes_of(history, name, family[:kin]).items()] if history else []
    now = None if row is None else details(panels, row)
    neighbours = [other["id"] for other in now["neighbours"]] if now else []
    start = history.changes(name, 0, 1)[0] if history and own else None
    return {
        "at": at,
        "state": state,
        "now": now,
        "past": told(panels, at, past[:changes]),
        "past_count": len(past),
        "lineage": {"start": start, "lanes": lanes, "changes": kinship, "has_more": len(family) > kin},
        "labels": panels.labels(at, [*family[:kin], *neighbours]),
    }


def node(panels: Panels, id: str, at: float | None, stays: int, ties: int) -> Answer:
    at, why, known = panels.shown(at), panels.graph.explain(id), panels.past.stays(id) if panels.past else []
    home = (why.communities[0] if why else None) if at is None else panels.standing(at).homes.get(id)
    if not (why or known or home):
        raise Refusal(404, "There is no such node.")
    begun = [stay for stay in known if at is None or stay.from_ts is None or stay.from_ts <= at]
    shown = [
        {"community": stay.community, "from_ts": stay.from_ts, "until_ts": stay.until_ts}
        | {"lasts": stay.until_seq is None}
        for stay in begun[::-1][:stays]
    ]
    named, now = [stay.community for stay in begun[::-1][:stays]] + ([] if home is None else [home]), None
    if why and at is None:
        now = {"degree": why.degree, "communities": why.communities, "shares": list(map(asdict, why.ties[:ties]))}
        now |= {"share_count": len(why.ties)}
        now |= {"confidence": panels.confidence(id, "community", why.communities[0]) if panels.confidence else None}
        named += [tie.community for tie in why.ties[:ties]]
    found = {"at": at, "home": home, "now": now, "stays": shown, "stay_count": len(begun)}
    return panels.labeller.described(id) | found | {"labels": panels.labels(at, named)}


def everyone(panels: Panels) -> Iterable[str]:
    """Those who are in the graph, or have been as far as the history goes."""
    return panels.standing(None).homes.keys() | (panels.past.search("") if panels.past else ())


def search(panels: Panels, text: str, at: float | None, limit: int) -> Answer:
    """Those who have all its words: as their whole id or name, then within those, then with their attributes.

    That very id comes first, and among equals those who are there.
    """
    words, labeller, homes, found = words_in(text), panels.labeller, panels.standing(at).homes, []
    for id in everyone(panels):
        own = [plain(id), plain(labeller.name(id))]
        texts = " ".join(own), " ".join([*own, *map(plain, labeller.table.attributes(id).values())])
        for distance, each in enumerate(texts, 1):
            if all(word in each for word in words):
                is_exact = any(sorted(words_in(each)) == sorted(words) for each in own)
                found.append(
                    (-1 if id == text else 0 if is_exact else distance, id not in homes, labeller.order(id), id)
                )
                break
    best = [labeller.described(id) | {"is_present": id in homes} for *_, id in nsmallest(limit, found)]
    return {"total": len(found), "nodes": best}
