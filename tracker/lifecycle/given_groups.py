"""The groups that a user brings along, and what a tracker could keep of them."""

import math
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from numbers import Integral, Real
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from tracker.amsc.whole_graph import GivenGroups
from tracker.lifecycle.annotations import NO_ANNOTATION, Annotation, Annotations, checked_name
from tracker.names import Names
from tracker.quoting import quoted
from tracker.settings import Level

Label = int | str

# Later ids count on from the highest, and have to stay exact in JSON.
_HIGHEST_ID = 2**52
_INTEGER = re.compile(r"(0|-?[1-9][0-9]{0,17})(\.0+)?")
_NEGATIVE = re.compile(r"-[0-9]+(\.[0-9]+)?")
_EXAMPLES = 3
# Each best first, and written without case, blanks or underscores.
_NODE_TITLES = ("node", "nodeid", "vertex", "member", "id")
_GROUP_TITLES = tuple(
    title + ending
    for title in ("community", "group", "cluster", "circle", "partition", "label", "modularityclass")
    for ending in ("", "id")
)
_SHORTFALLS = {
    "disconnected": "not connected, so the largest piece has the id",
    "too_large": "over the size limit, and divided",
    "renumbered": "whose number is no possible id or has been used, and is now the name",
    "absent": "without a node in the graph",
    "unknown_nodes": "not in the graph",
    "repeated_nodes": "listed in several groups, of which the first counts",
}


def checked_label(value: object) -> Label | None:
    """None for no group: an empty value, or a negative number, as clusterings mark their noise."""
    if isinstance(value, str) and (found := _INTEGER.fullmatch(value.strip())):
        value = int(found[1])
    if isinstance(value, str) and _NEGATIVE.fullmatch(value.strip()):
        return None
    if isinstance(value, Real) and not isinstance(value, bool):
        if value < 0 or (not isinstance(value, Integral) and math.isnan(value)):
            return None
        if isinstance(value, Integral) or float(value).is_integer():
            return int(value)  # type: ignore[call-overload,no-any-return]
    return checked_name(str(value) if isinstance(value, Real) else value)


def find_titles(titles: Sequence[str]) -> tuple[int | None, int | None]:
    """The places of the nodes' column and of the groups'. Of two columns, one tells the other."""
    plain = [re.sub(r"[\s_#-]", "", title).lower() for title in titles]
    node, group = (
        next((plain.index(title) for title in wanted if title in plain), None)
        for wanted in (_NODE_TITLES, _GROUP_TITLES)
    )
    if len(titles) == 2 and (node is None) != (group is None):
        return (node, 1 - node) if node is not None else (1 - (group or 0), group)
    return node, group


class Adoption(NamedTuple):
    """``shortfalls`` lists the labels, or the nodes, of each kind that there is."""

    given: int
    kept: int
    shortfalls: dict[str, list[Label]]

    def counts(self) -> dict[str, int]:
        return {"given": self.given, "kept": self.kept} | {kind: len(each) for kind, each in self.shortfalls.items()}

    def sentences(self) -> list[str]:
        return [
            f"{len(found):,} given {'node' if kind.endswith('nodes') else 'group'}(s) {_SHORTFALLS[kind]}: "
            + ", ".join([*map(quoted, found[:_EXAMPLES]), *["…"] * (len(found) > _EXAMPLES)])
            for kind, found in self.shortfalls.items()
        ]


@dataclass(frozen=True)
class Groups:
    """Each node once, with the place of its group among the ``labels``."""

    level: Level
    nodes: Names
    places: NDArray[np.int32]
    labels: list[Label]
    annotations: list[Annotation]
    repeated: list[Label]

    @classmethod
    def of(cls, rows: Iterable[tuple[str, Label | None, Annotation]], level: Level) -> "Groups":
        if level == "region":
            raise ValueError("given groups are communities or circles, not regions")
        label_of: dict[str, Label] = {}
        annotations: dict[Label, Annotation] = {}
        repeated: dict[Label, None] = {}
        for node, label, annotation in rows:
            if label is not None and label_of.setdefault(node, label) != label:
                repeated[node] = None
            elif label is not None:
                annotations.setdefault(label, annotation)
        labels = sorted(annotations, key=lambda label: (isinstance(label, str), label))  # so the rows' order is lost
        place_of = {label: place for place, label in enumerate(labels)}
        places = np.fromiter(map(place_of.__getitem__, label_of.values()), np.int32, len(label_of))
        return cls(level, Names.of(label_of), places, labels, [annotations[each] for each in labels], list(repeated))

    def for_engine(self, max_size: int | None) -> GivenGroups:
        ids = [label if isinstance(label, int) and label <= _HIGHEST_ID else 0 for label in self.labels]
        return GivenGroups(self.nodes, self.places, np.array(ids, np.int64), self.level == "circle", max_size)

    def note_adoption(self, adopted: GivenGroups, ids: Sequence[int], annotations: Annotations) -> Adoption:
        """``ids`` has what each group is now known by, or 0. A label that is no id becomes its name."""
        shortfalls: dict[str, list[Label]] = {kind: [] for kind in _SHORTFALLS}
        kept = 0
        for label, id, annotation, pieces, is_too_large in zip(
            self.labels, ids, self.annotations, adopted.pieces.tolist(), adopted.is_too_large.tolist(), strict=True
        ):
            if id and label != id and annotation.name is None:
                annotation = annotation._replace(name=str(label))
            if id and annotation != NO_ANNOTATION:
                annotations.set(self.level, id, annotation)
            kind = "too_large" if is_too_large else "absent" if not id else "disconnected" if pieces > 1 else None
            if kind or (isinstance(label, int) and label != id):
                shortfalls[kind or "renumbered"].append(label)
            else:
                kept += 1
        shortfalls["unknown_nodes"] = list(self.nodes.take(np.flatnonzero(adopted.is_unknown)))
        shortfalls["repeated_nodes"] = self.repeated
        return Adoption(len(self.labels), kept, {kind: found for kind, found in shortfalls.items() if found})
