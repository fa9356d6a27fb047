"""Takes checkpoints, each after all the output that it covers."""

import time
from collections.abc import Callable
from functools import partial

from consumers.errors import WriteError
from consumers.pipeline.publisher import Publisher
from consumers.pipeline.shard import Shard
from consumers.sources import Position
from consumers.storage.checkpoints import Unpublished, with_unpublished
from tracker.storage.state_file import State

CHECKPOINT = "the checkpoint"


class Saver:
    """``commit`` tells lag monitors of a position."""

    def __init__(self, publisher: Publisher, commit: Callable[[Position], None]) -> None:
        self._publisher, self._commit = publisher, commit

    def checkpoint(self, shard: Shard, *, can_wait: bool = False) -> None:
        """The stream pauses while a copy is made in memory.

        A fork would pause it for less, but then slow it for seconds, as each page is copied at its first write.
        """
        position = shard.position
        if shard.is_saving or not shard.checkpoints or position is None:
            return
        is_saved = position == shard.saved_position and not shard.is_unsaved
        if can_wait and not is_saved and not shard.spare_memory.is_ready(shard.checkpoints.size):
            return
        shard.spare_memory.release()
        shard.attempted_at, shard.events_when_attempted = time.monotonic(), shard.events
        if is_saved:
            shard.checkpoints.saved_at = time.time()  # what is on the disk is still current
            return
        state, shard.is_saving = shard.copy_state(), True
        shard.is_unsaved = False

        def save() -> None:
            if shard.save(state, position):
                self._commit(position)  # last, as a restart goes by the checkpoint
            shard.is_saving = False

        self._after_output(save, shard)

    def save_and_publish(self, shard: Shard) -> None:
        """Changes that no event made are saved before they go out, so that a crash repeats them as they were.

        The second checkpoint says that they are out, and leaves no fallback from before them.
        """
        output, shard.unpublished = shard.unpublished, Unpublished()
        position = shard.position
        if not (shard.checkpoints and position):
            return self._publisher.send(output, shard)

        def save(state: State) -> None:
            if not shard.save(state, position) and not shard.is_taken():
                raise WriteError(shard.problem)

        state = shard.copy_state()
        self._after_output(partial(save, with_unpublished(state, output)), shard)
        self._publisher.send(output, shard, follows_all=True)
        self._after_output(partial(save, state), shard)

    def _after_output(self, save: Callable[[], None], shard: Shard) -> None:
        """This order is why a crash can repeat output, but never lose any."""
        self._publisher.sync(shard)
        self._publisher.outbox.submit(CHECKPOINT, save, follows_all=True)
