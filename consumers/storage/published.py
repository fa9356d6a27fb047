"""How far each graph's changes and moves have been published beyond the checkpoint.

After a crash those come again, and come out the same only if nothing else touches the state first. So new settings
wait until they have come, and a node is not forgotten before.
"""

import json
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path

from consumers.storage.private import open_private
from tracker.graph.view import Stats

FILE_NAME = "published.jsonl"

# A graph, and "changes", "moves" or "alerts"; or a digest, and "file" or "options".
Feed = tuple[str, str]


def reached(graphs: Mapping[str, Stats]) -> dict[Feed, int]:
    changes = {(graph, "changes"): stats.last_seq for graph, stats in graphs.items()}
    alerts = {(graph, "alerts"): stats.last_alert for graph, stats in graphs.items()}
    return changes | alerts | {(graph, "moves"): stats.last_move for graph, stats in graphs.items()}


class Published:
    """``earlier`` has the last ``seq`` of each feed, as former runs left it. Writes do not wait for the disk."""

    def __init__(self, folder: Path) -> None:
        self._path = folder / FILE_NAME
        self.earlier: dict[Feed, int] = {}
        for line in self._path.read_bytes().splitlines() if self._path.exists() else []:
            with suppress(ValueError, TypeError):
                graph, kind, seq = json.loads(line)
                self.earlier[graph, kind] = max(seq, self.earlier.get((graph, kind), 0))

    def is_beyond(self, graphs: Mapping[str, Stats]) -> bool:
        last_seqs = reached(graphs) if self.earlier else {}
        return any(seq > last_seqs.get(feed, 0) for feed, seq in self.earlier.items())

    def note(self, feed: Feed, seq: int) -> None:
        with open_private(self._path, "a") as file:
            file.write("\n" + json.dumps([*feed, seq]))  # a torn line spoils no other

    def forget_up_to(self, last_seqs: Mapping[Feed, int]) -> None:
        """Those of a checkpoint, which covers all that this run has published."""
        beyond = {feed: seq for feed, seq in self.earlier.items() if seq > last_seqs.get(feed, 0)}
        self._path.unlink(missing_ok=True)
        self.earlier = beyond
        for feed, seq in beyond.items():
            self.note(feed, seq)

    def clear(self) -> None:
        self._path.unlink(missing_ok=True)
        self.earlier = {}
