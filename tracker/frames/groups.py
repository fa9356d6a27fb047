"""Given groups, from a mapping of node to group or from a frame."""

from collections.abc import Hashable, Iterable, Iterator, Mapping
from itertools import repeat
from numbers import Integral
from typing import Any

from tracker.events.checks import checked_id
from tracker.events.fields import SECOND_SIDE
from tracker.frames.columns import as_array, columns_of
from tracker.frames.events import is_missing_value, plain_id
from tracker.lifecycle.annotations import NO_ANNOTATION, Annotation, checked_name, checked_tags
from tracker.lifecycle.given_groups import Label, checked_label, find_titles
from tracker.quoting import quoted

Row = tuple[str, Label | None, Annotation]


def group_rows(groups: Any) -> Iterator[Row]:
    """Raises ValueError at a bad one."""
    if (columns := columns_of(groups)) is None:
        if not hasattr(groups, "items"):
            raise TypeError(f"groups is a mapping from node to group, or a frame of both, not {quoted(groups)}")
        pairs = list(groups.items())
        columns = {"node": [node for node, _ in pairs], "group": [label for _, label in pairs]}
    elif isinstance(groups, Mapping) and None in find_titles(list(columns)):
        raise ValueError(
            "a mapping gives each node its group, as in {'ann': 7}, or has the columns node and group. For lists of "
            "members, pass {node: label for label, members in groups.items() for node in members}"
        )
    node, group = _titles(list(columns))
    is_our_own = (node, group) == ("node", "community") and "home" in columns
    others = [
        as_array(columns[title]).tolist() if is_our_own and title in columns else repeat(default)
        for title, default in (("home", True), ("side", "src"), ("name", None), ("tags", None))
    ]
    nodes, labels = (as_array(columns[title]).tolist() for title in (node, group))
    if len(nodes) != len(labels):
        raise ValueError("the columns of the groups differ in length")
    for number, (id, label, is_home, side, name, tags) in enumerate(zip(nodes, labels, *others, strict=False)):
        try:
            if is_home and not is_missing_value(label):
                name = None if is_missing_value(name) else name
                annotation = NO_ANNOTATION
                if name is not None or tags is not None:
                    annotation = Annotation(checked_name(name), checked_tags(() if tags is None else tags))
                yield SECOND_SIDE * (side == "dst") + checked_id(plain_id(id), "node"), checked_label(label), annotation
        except ValueError as error:
            raise ValueError(f"row {number} of the groups: {error}") from None


def _titles(titles: list[str]) -> tuple[str, str]:
    node, group = find_titles(titles)
    if node is not None and group is not None:
        return titles[node], titles[group]
    if len(titles) == 2:
        return titles[0], titles[1]
    listed = ", ".join(map(quoted, titles[:40]))
    raise ValueError(f"the columns of the groups are {listed}: name two of them node and group")


def groups_in(communities: Any) -> list[list[Hashable]]:
    if callable(getattr(communities, "communities", None)):  # a tracker
        communities = communities.communities()
    columns = None if isinstance(communities, tuple) else columns_of(communities)
    places = find_titles([*columns, ""]) if columns else (None, None)  # both titles have to be known
    if columns and None not in places:
        nodes, labels = (as_array(list(columns.values())[place]).tolist() for place in places if place is not None)
        if "side" in columns:
            nodes = [
                SECOND_SIDE * (side == "dst") + str(node) for node, side in zip(nodes, columns["side"], strict=True)
            ]
        communities = _by_label(zip(nodes, labels, strict=True))
    elif isinstance(communities, Mapping) or hasattr(communities, "items"):
        communities = _by_label(communities.items())
    groups = list(communities)
    if odd := [group for group in groups if isinstance(group, str) or not isinstance(group, Iterable)]:
        raise TypeError(f"a community is a collection of nodes, not {quoted(odd[0])}")
    return [members for group in groups if (members := list(map(node_key, group)))]


def _by_label(pairs: Iterable[tuple[Hashable, Any]]) -> Iterable[list[Hashable]]:
    groups: dict[Hashable, list[Hashable]] = {}
    for node, label in pairs:
        if not isinstance(label, Hashable):
            raise TypeError(f"a mapping gives each node one label, not {quoted(label)}: pass a list of the groups")
        if not is_missing_value(label) and label != "":
            groups.setdefault(label, []).append(node)
    return groups.values()


def node_key(node: Hashable) -> Hashable:
    """As in a tracker, 7 and "7" are one node."""
    return str(node) if isinstance(node, Integral) else node
