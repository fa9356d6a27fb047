"""How far each graph's changes have been published beyond the checkpoint.

After a crash those come again, and come out the same only if nothing else touches the state first. So new settings
wait until they have come, and a node is not forgotten before.
"""

import json
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path

FILE_NAME = "published.jsonl"


class Published:
    """``earlier`` has the last ``seq`` by graph, as former runs left it. Writes do not wait for the disk."""

    def __init__(self, folder: Path) -> None:
        self._path = folder / FILE_NAME
        self.earlier: dict[str, int] = {}
        for line in self._path.read_bytes().splitlines() if self._path.exists() else []:
            with suppress(ValueError, TypeError):
                graph, seq = json.loads(line)
                self.earlier[graph] = max(seq, self.earlier.get(graph, 0))

    def note(self, graph: str, seq: int) -> None:
        with self._path.open("a") as file:
            file.write("\n" + json.dumps([graph, seq]))  # a torn line spoils no other

    def forget_up_to(self, last_seqs: Mapping[str, int]) -> None:
        """Those of a checkpoint, which covers all that this run has published."""
        beyond = {graph: seq for graph, seq in self.earlier.items() if seq > last_seqs.get(graph, 0)}
        self.clear()
        self.earlier = beyond
        for graph, seq in beyond.items():
            self.note(graph, seq)

    def clear(self) -> None:
        self._path.unlink(missing_ok=True)
