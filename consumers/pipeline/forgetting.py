"""Takes nodes out of a state folder that no service is using."""

import logging
import sys
from collections import Counter
from collections.abc import Sequence
from contextlib import closing
from pathlib import Path

from consumers.errors import ServiceError
from consumers.outputs.outbox import WRITE_ERRORS
from consumers.pipeline.fair_lock import FairLock
from consumers.pipeline.recovery import Phase, Recovery
from consumers.pipeline.shard import Shard, ShardOptions
from consumers.storage import history_files, layout, pages
from consumers.storage.checkpoints import CHECKPOINTS_KEPT, newest_checkpoint, with_unpublished
from consumers.storage.ownership import lock_whole_folder
from consumers.storage.private import sync
from consumers.storage.published import Published, reached
from consumers.storage.state_id import StateId
from tracker.profiles.profiler import WatchList
from tracker.quoting import quoted
from tracker.settings import Settings

log = logging.getLogger(__name__)


def forget(state_dir: Path, nodes: Sequence[str], graph: str | None, *, is_forced: bool) -> dict[str, Counter[str]]:
    """From one graph or all. Counts where each node was found. If it is cut short, doing it again completes it."""
    layout.require_checkpoint(state_dir)
    found: dict[str, Counter[str]] = {node: Counter(graphs=0, held_events=0, history_rows=0) for node in nodes}
    with lock_whole_folder(state_dir):
        folders = [layout.shard_folder(state_dir, number) for number in layout.shard_numbers(state_dir)]
        checked = {folder: _check(folder, is_forced) for folder in folders}
        if graph is not None and not any(graph in names for _, names, _ in checked.values()):
            raise ServiceError(f"the state in {state_dir} has no graph {quoted(graph)}; `state show` lists them")
        if any(is_behind for *_, is_behind in checked.values()):
            layout.break_off(state_dir)
            StateId(state_dir).renew()
        for folder, (settings, names, _) in checked.items():
            if graph is None or graph in names:
                _forget_in(folder, settings, graph, found)
        pages.forget(state_dir, graph, nodes)
        for folder in {state_dir, *folders}:
            layout.remove(layout.leftovers(folder))
            sync(folder)
            for path in layout.foreign_files(folder):
                log.warning("%s is no part of the state, and was left as it is.", path)
    return found


def _check(folder: Path, is_forced: bool) -> tuple[Settings, list[str], bool]:
    """The settings and the graphs of a shard, and whether more has been published."""
    newest = newest_checkpoint(folder)
    checkpoint = newest[1] if newest else None
    stats = {live.name: live.stats() for live, _ in checkpoint.graphs} if checkpoint else {}
    is_behind = Recovery(Published(folder).read(), reached(stats)).phase is not Phase.LIVE
    if is_behind and not is_forced:
        raise ServiceError(
            f"the last run on {folder} did not end in good order, and has published changes that its checkpoint "
            "lacks. Run it again until it has caught up, and stop it. --force goes on, and gives the state a "
            "new id"
        )
    return checkpoint.settings if checkpoint else Settings(), list(stats), is_behind


def _forget_in(folder: Path, settings: Settings, only: str | None, found: dict[str, Counter[str]]) -> None:
    unbounded = sys.maxsize if (folder / history_files.FILE_NAME).exists() else 0
    with closing(Shard(folder, ShardOptions(settings, unbounded, unbounded, keeps_moves=True), FairLock())) as shard:
        graphs = [graph for name, graph in shard.graphs.items() if only in (None, name)]
        try:
            for graph in graphs:
                for node, counts in found.items():
                    counts["graphs"] += graph.live.surroundings(node) is not None
                    counts["held_events"] += sum(node in event[1:3] for event in graph.held)
                    graph.held = [event for event in graph.held if node not in event[1:3]]
                changes = graph.forget(list(found))
                moves, alerts, output = graph.take_moves(), graph.take_alerts(), shard.unpublished
                output.add([listed.change for listed in changes], moves or (), alerts)
                output.moves = [
                    move for move in output.moves if move["graph"] != graph.name or move["node"] not in found
                ]
                for alert in [alert for alert in output.alerts if alert["graph"] == graph.name]:
                    kept = [node for node in alert["members"] if node not in found]
                    if kept != alert["members"]:  # its links go by places among them
                        alert.update(members=kept, links=[], weights=[])
                if shard.history:
                    shard.history.add(changes, moves)
                    shard.history.add_alerts(alerts)
                    for node, counts in found.items():
                        counts["history_rows"] += shard.history.forget(graph.name, node)
            if shard.history:
                shard.history.rebuild()
                shard.history.sync()
        except WRITE_ERRORS as error:
            raise ServiceError(f"the history in {folder} cannot be rewritten: {error}") from None
        if shard.position is not None:
            shard.lookout = shard.lookout._replace(watched=WatchList(shard.lookout.watched.names.difference(found)))
            state = with_unpublished(shard.copy_state(), shard.unpublished)
            if not all(shard.save(state, shard.position) for _ in range(CHECKPOINTS_KEPT)):
                raise ServiceError(f"{shard.problem}. The node is not yet forgotten: run this again")
        Published(folder).forget_beyond({})
