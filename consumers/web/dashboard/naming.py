"""The one name of each group."""

from collections.abc import Callable, Collection, Sequence

from consumers.web.labels import Label, Labeller
from tracker.settings import Level

Key = tuple[Level, int]

_MOST_KEPT = 200_000


class Naming:
    """A group is called after up to three members, and so again at any time at which most of those are in it.

    A group whose name another had first also shows its number.
    """

    def __init__(self) -> None:
        self._namesakes: dict[Key, list[Sequence[str]]] = {}
        self._owners: dict[tuple[str, ...], int] = {}

    def __contains__(self, group: Key) -> bool:
        return group in self._namesakes

    def label(
        self, group: Key, members: Collection[str], labeller: Labeller, leading: Callable[[], list[str]] | None = None
    ) -> Label:
        """Without ``leading``, a new name is after the first members by name."""
        if max(len(self._namesakes), len(self._owners)) > _MOST_KEPT:
            self._namesakes, self._owners = {}, {}
        known = self._namesakes.setdefault(group, [])
        namesakes = next((each for each in known if _still_fits(each, members)), None)
        if namesakes is None:
            known.append(namesakes := leading() if leading else labeller.first_by_name(members))
        label = labeller.label(members, namesakes)
        shown = group[0], *label["names"][: 1 if "tag" in label else 2]
        return label if self._owners.setdefault(shown, group[1]) == group[1] else label | {"number": group[1]}


def _still_fits(namesakes: Sequence[str], members: Collection[str]) -> bool:
    return 2 * sum(node in members for node in namesakes) > len(namesakes) >= min(len(members), 2)
