"""The state commands: show, backup, restore and forget."""

import logging
from dataclasses import asdict
from pathlib import Path
from typing import Annotated, Any

import click

from consumers.cli.console import print_summary, print_table
from consumers.cli.option_groups import argument, command, option, usage
from consumers.cli.options import AsJson
from consumers.errors import ServiceError
from consumers.pipeline import forgetting
from consumers.sources import without
from consumers.storage import history_files, layout
from consumers.storage.backup import back_up
from consumers.storage.backup import restore as restore_folder
from consumers.storage.checkpoints import as_flags, newest_checkpoint
from tracker.events.fields import FieldMapping
from tracker.events.inputs import Input
from tracker.events.model import MAX_ID_BYTES
from tracker.quoting import quoted
from tracker.times import format_time

log = logging.getLogger(__name__)

StateDir = Annotated[Path, option("The state folder.", "DIR")]
_ATTEMPTS = 20


def show(state_dir: StateDir, json: AsJson = False) -> None:
    """Print what the newest checkpoint holds. The service may be running."""
    layout.require_whole(state_dir)
    if (state_id := layout.saved_id(state_dir)) is None:
        layout.require_checkpoint(state_dir)
    shards = [each for number in layout.shard_numbers(state_dir) if (each := _described(state_dir, number))]
    graphs = [graph for shard in shards for graph in shard.pop("graphs")]
    if json:
        print_summary({"state_id": state_id, "checkpoints": shards, "graphs": graphs}, as_json=True)
        return
    print(f"state id  {state_id or 'none yet'}")
    if not shards:
        print("There is no checkpoint yet.")
    for shard in shards:
        position, settings = shard.pop("position"), shard.pop("settings")
        topics = [position, *position.get("more_topics", [])]
        shard |= {
            "settings": ", ".join(f"{name} {value}" for name, value in settings.items() if value is not None),
            "inputs": [f"[{Input(**each)}]" for each in shard["inputs"]],
            "files": [f"{file['name']} ({file['events']:,} events)" for file in position.get("files", [])],
            "topic": ", ".join(each["topic"] for each in topics if "topic" in each) or None,
            "offset": position.get("offset"),
            "offsets": [
                f"{cut[0]:,} in partition {number}" + f" of {each['topic']}" * (len(topics) > 1)
                for each in topics
                for number, cut in each.get("offsets", {}).items()
            ],
        }
        print()
        print_summary(shard, as_json=False)
    if graphs:
        print()
        print_table([row | {"graph": _printable(row["graph"])} for row in graphs])


def backup(file: Annotated[Path, argument("Where to write it.", "FILE")], state_dir: StateDir) -> None:
    """Write one consistent copy of the state, with its history. The service may be running."""
    if file.is_dir() or not file.parent.is_dir() or str(file) == "-":
        raise click.BadParameter(f"{file} is not a file in a folder that exists", param_hint="FILE")
    back_up(state_dir, file)
    log.info("Wrote %s, of %s bytes.", file, f"{file.stat().st_size:,}")


def restore(
    source: Annotated[Path, argument("A backup, a state folder, a checkpoint or a file of Tracker.save.", "SOURCE")],
    state_dir: StateDir,
    force: Annotated[bool, option("Replace the state that the folder holds.", None, "--force")] = False,
) -> None:
    """Make a state folder from a backup, or seed one from a saved tracker."""
    restore_folder(source, state_dir, replaces=force)
    log.info("%s holds the state %s.", state_dir, layout.saved_id(state_dir))


def forget(
    nodes: Annotated[list[str], argument("Ids, as the API gives them.", "NODE...")],
    state_dir: StateDir,
    graph: Annotated[str | None, option("Only in this graph of a group.", "NAME")] = None,
    force: Annotated[bool, option("Go on although the last run was cut short.", None, "--force")] = False,
    json: AsJson = False,
) -> None:
    """Remove nodes from the graph, the history and the bytes of the folder. Stop the service first."""
    with usage("NODE"):
        for node in nodes:
            if not 0 < len(node.encode()) <= MAX_ID_BYTES:
                raise ValueError(f"an id has 1 to {MAX_ID_BYTES} bytes, unlike {quoted(node)}")
    found = forgetting.forget(state_dir, nodes, graph, is_forced=force)
    for node, counts in found.items():
        if not counts.total():
            log.warning("The state had no node %s.", quoted(node))
    if json:
        print_summary({"nodes": [{"node": node, **counts} for node, counts in found.items()]}, as_json=True)
    else:
        print_table([{"node": _printable(node), **counts} for node, counts in found.items()])


state = click.Group(
    "state",
    [command(action) for action in (show, backup, restore, forget)],
    help="Show, back up or restore a state folder, or forget a node.",
)


def _printable(name: str) -> str:
    return name if name.isprintable() else quoted(name)


def _described(state_dir: Path, partition: int | None) -> dict[str, Any] | None:
    for _ in range(_ATTEMPTS):
        folder = layout.shard_folder(state_dir, partition)
        try:
            if (newest := newest_checkpoint(folder)) is None:
                folder.stat()
                return None
            path, checkpoint = newest
            status = path.stat()
            history_bytes = sum(file.stat().st_size for file in folder.glob(f"{history_files.FILE_NAME}*"))
        except FileNotFoundError:  # a running service has replaced the checkpoint, or renamed the folder
            continue
        graphs = []
        for live, counters in checkpoint.graphs:
            stats = live.stats()
            counts = ("events", "nodes", "edges", "events_in_window", "communities", "last_seq")
            graphs.append(
                {"graph": live.name}
                | ({} if partition is None else {"partition": partition})
                | {name: getattr(stats, name) for name in counts}
                | {"held": len(counters.get("held", ()))}
                | {"last_event_time": None if stats.clock is None else format_time(stats.clock)}
            )
        return {
            "partition": partition,
            "saved_at": format_time(int(status.st_mtime)),
            "format_version": checkpoint.version,
            "checkpoint_bytes": status.st_size,
            "history_bytes": history_bytes,
            "settings": asdict(checkpoint.settings),
            "fields": as_flags(checkpoint.mapping) if checkpoint.mapping != FieldMapping() else None,
            "inputs": [each.as_json() for each in checkpoint.mapping.inputs],
            "rules": [rule.text for rule in checkpoint.lookout.rules],
            "position": without(checkpoint.position, "clocks", "seen", "behind", "is_new"),
            "graphs": graphs,
        }
    raise ServiceError(f"the state in {state_dir} kept changing while it was read: try again")
