"""Who went where between two times."""

from collections import Counter
from typing import NamedTuple

from consumers.web.dashboard.panels import Answer, Panels

FLOW_ENDS = 10
FLOW_NODES = 30

# A community, None for no home, or "other" for all but the largest few.
End = int | str | None


class Followed(NamedTuple):
    """Everyone, or those who were in one community at the start, or are in one at the end."""

    start: float | None
    end: float | None
    out_of: int | None = None
    into: int | None = None


def grouped(panels: Panels, followed: Followed) -> dict[tuple[End, End], list[str]]:
    """The largest first."""
    before, after = panels.standing(followed.start), panels.standing(followed.end)
    if followed.out_of is not None:
        wanted = before.members.get(followed.out_of, set())
    elif followed.into is not None:
        wanted = after.members.get(followed.into, set())
    else:
        wanted = before.homes.keys() | after.homes.keys()
    nodes, ends = panels.labeller.by_name(wanted), list[list[End]]()
    for standing in (before, after):
        homes = list(map(standing.homes.get, nodes))
        sizes = Counter(home for home in homes if home is not None)
        kept = {None, *sorted(sizes, key=lambda home: (-sizes[home], home))[:FLOW_ENDS]}
        ends.append([home if home in kept else "other" for home in homes])
    groups: dict[tuple[End, End], list[str]] = {}
    for node, source, target in zip(nodes, *ends, strict=True):
        groups.setdefault((source, target), []).append(node)
    return dict(sorted(groups.items(), key=lambda pair: -len(pair[1])))


def flows(panels: Panels, followed: Followed) -> Answer:
    start, end, groups = panels.shown(followed.start), panels.shown(followed.end), grouped(panels, followed)
    sources, targets = ([ends[side] for ends in groups if isinstance(ends[side], int)] for side in (0, 1))
    return {
        "start": start,
        "end": end,
        "flows": [
            {"from": was, "to": home, "count": len(some), "nodes": list(map(panels.labeller.named, some[:FLOW_NODES]))}
            for (was, home), some in groups.items()
        ],
        "before": panels.labels(start, sources),  # type: ignore[arg-type]
        "after": panels.labels(end, targets),  # type: ignore[arg-type]
    }
