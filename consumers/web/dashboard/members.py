"""Every set of nodes that the page lists or downloads. A limit of None gives all."""

from consumers.web.dashboard.flows import Followed, grouped
from consumers.web.dashboard.happened import kept_alert, movers
from consumers.web.dashboard.panels import Answer, Panels
from tracker.settings import Level


def of_group(panels: Panels, level: Level, id: int, at: float | None, limit: int | None) -> Answer:
    """Those at home come first. A community that has ended has its last members."""
    at, groups, shared = panels.shown(at), panels.at_level(level), list[str]()
    if at is not None:
        own = list(panels.standing(at).members.get(id, ()))
    elif (row := groups.row_of(id)) is not None:
        own, shared = list(groups.at_home(row)), groups.members(row)["shared"]
    else:
        own = []
    is_alive = bool(own)
    if not is_alive and level == "community" and panels.past and groups.row_of(id) is None:
        own = panels.past.last_members([id]).get(id, [])
    answer = _listed(panels, panels.labeller.by_name(own) + panels.labeller.by_name(shared), limit)
    for place, member in enumerate(answer["members"]):
        member["shared"] = place >= len(own)
        is_known = panels.confidence and is_alive and at is None and not member["shared"]
        member["confidence"] = panels.confidence(member["id"], level, id) if is_known and panels.confidence else None
    return answer | {"at": at, "is_alive": is_alive}


def of_alert(panels: Panels, seq: int, limit: int | None) -> Answer:
    alert = kept_alert(panels, seq)
    listed = _listed(panels, panels.labeller.by_name(alert["members"]), limit)
    return listed | {"left_out": alert["size"] - len(alert["members"])}


def of_change(panels: Panels, seq: int, side: str, limit: int | None) -> Answer:
    return _listed(panels, movers(panels, seq)[side], limit)


def of_flow(panels: Panels, followed: Followed, flow: str | None, limit: int | None) -> Answer:
    """``flow`` names its two ends, as in "7 other" or "none 9". Without it, all flows."""
    groups = grouped(panels, followed).items()
    nodes = [node for ends, some in groups if flow in (None, " ".join(map(_word, ends))) for node in some]
    before, after = panels.standing(followed.start).homes, panels.standing(followed.end).homes
    answer = _listed(panels, nodes, limit)
    for member in answer["members"]:
        member |= {"from": before.get(member["id"]), "to": after.get(member["id"])}
    return answer


def of_neighbours(panels: Panels, node: str, limit: int | None) -> Answer:
    total, page = panels.graph.neighbours(node, "community", 0, limit or panels.graph.stats.nodes) or (0, [])
    members = [panels.labeller.described(each.id) | {"weight": each.weight, "community": each.home} for each in page]
    return {"total": total, "members": members}


def _word(end: object) -> str:
    return "none" if end is None else str(end)


def _listed(panels: Panels, nodes: list[str], limit: int | None) -> Answer:
    return {"total": len(nodes), "members": list(map(panels.labeller.described, nodes[:limit]))}
