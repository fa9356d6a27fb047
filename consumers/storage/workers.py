"""How the workers of a group find each other: each leaves a note in the folders of its partitions."""

import json
from contextlib import suppress
from pathlib import Path
from typing import Any

from consumers.storage import layout
from consumers.storage.ownership import graph_path
from consumers.storage.private import replace_text


def announce(folder: Path, address: str | None, graphs: list[dict[str, Any]]) -> None:
    with suppress(OSError):  # it is written again soon, and must hold up no output
        replace_text(folder / layout.WORKER_FILE, json.dumps({"owner": address, "graphs": graphs}), is_durable=False)


def graphs_in(state_dir: Path, partition: int) -> list[dict[str, Any]]:
    """Each with the address of the worker that had it last."""
    note = _note(state_dir, partition)
    return [graph | {"owner": note["owner"]} for graph in note.get("graphs", [])]


def owner_of(state_dir: Path, graph: str) -> str | None:
    with suppress(OSError, ValueError):
        return _note(state_dir, int(graph_path(state_dir, graph).read_text())).get("owner")
    return None


def _note(state_dir: Path, partition: int) -> dict[str, Any]:
    with suppress(OSError, ValueError, TypeError):
        return dict(json.loads((layout.shard_folder(state_dir, partition) / layout.WORKER_FILE).read_bytes()))
    return {}
