"""After a crash: the names and tags that a graph was given later than its checkpoint."""

from collections.abc import Iterable
from operator import attrgetter

from consumers.storage.edit_log import Edit
from tracker.lifecycle.annotations import NO_ANNOTATION
from tracker.live import LiveGraph
from tracker.settings import Level


class EarlierEdits:
    """They hold at once, and again at their time, when they may have replaced what a merge had passed on."""

    def __init__(self, live: LiveGraph) -> None:
        self._live = live
        self._ahead: list[Edit] = []  # the latest first
        self._of_unborn: list[Edit] = []

    def take_up(self, edits: Iterable[Edit]) -> None:
        reached = self._live.stats().last_move
        self._ahead = sorted((each for each in edits if each.last_move >= reached), key=attrgetter("last_move"))[::-1]
        living = {level: self._live.living_ids(level) for level in {each.level for each in self._ahead}}
        self._of_unborn = [each for each in self._ahead if each.id not in living[each.level]]
        for edit in reversed(self._ahead):
            self._live.annotate(edit.level, edit.id, edit.annotation)

    def repeat_due(self) -> None:
        reached = self._live.stats().last_move if self._ahead else 0
        while self._ahead and self._ahead[-1].last_move <= reached:
            edit = self._ahead.pop()
            self._live.annotate(edit.level, edit.id, edit.annotation)

    def supersede(self, level: Level, id: int) -> None:
        self._ahead = [each for each in self._ahead if (each.level, each.id) != (level, id)]
        self._of_unborn = [each for each in self._of_unborn if (each.level, each.id) != (level, id)]

    def drop_strangers(self, agreed_move: int) -> list[Edit]:
        """From that move on the stream has taken another course, on which new ids may go to other groups."""
        dropped = [each for each in self._of_unborn if each.last_move > agreed_move]
        self._ahead, self._of_unborn = [], []
        for edit in dropped:
            self._live.annotate(edit.level, edit.id, NO_ANNOTATION)
        return dropped
