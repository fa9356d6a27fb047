"""A folder of numbered checkpoints, each the whole state of a shard."""

import logging
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import asdict
from pathlib import Path
from typing import Any, NamedTuple

from consumers.errors import ServiceError
from consumers.sources import Position
from tracker.lifecycle.changes import DEFAULT_GRAPH
from tracker.live import LiveGraph
from tracker.settings import Settings
from tracker.storage.state_file import PARTIAL_SUFFIX, NewerFormatError, State, StateError, read_state, write_state

log = logging.getLogger(__name__)

PATTERN = "checkpoint-" + "[0-9]" * 12 + ".state"
# The newest, and one to fall back on.
_KEPT = 2
_ATTEMPTS = 3


class SavedGraph(NamedTuple):
    live: LiveGraph
    counters: dict[str, Any]


class Checkpoint(NamedTuple):
    position: Position
    graphs: list[SavedGraph]


def capture(settings: Settings, position: Position, graphs: Iterable[SavedGraph]) -> State:
    """A copy of the graphs. The default graph stands where ``Tracker.load`` looks for one."""
    sections: dict[str, Any] = {"settings": asdict(settings)}
    arrays: dict[str, Any] = {}
    entries = []
    for number, (live, counters) in enumerate(graphs):
        state = live.state()
        prefix = "" if live.name == DEFAULT_GRAPH else f"{number}/"
        arrays |= {prefix + name: array for name, array in state.arrays.items()}
        entries.append({"name": live.name, "prefix": prefix, "counters": counters, "sections": state.sections})
        sections |= {} if prefix else state.sections
    return State(sections | {"service": {"position": position, "graphs": entries}}, arrays)


class Checkpoints:
    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self.size = 0
        self.saved_at: float | None = None
        self._number = max(map(_number, folder.glob(PATTERN)), default=0)

    def restore(self, settings: Settings) -> Checkpoint | None:
        """The newest sound checkpoint. Nothing in the folder changes unless one opens, or there is none."""
        damaged: list[Path] = []
        checkpoint = None
        for path in sorted(self.folder.glob(PATTERN), reverse=True):
            try:
                checkpoint = _open(path, settings)
            except NewerFormatError as error:
                raise ServiceError(str(error)) from None
            except StateError as error:
                log.error("DAMAGED CHECKPOINT: %s", error)
                damaged.append(path)
                continue
            self.size, self.saved_at = path.stat().st_size, path.stat().st_mtime
            if damaged:
                log.error("Falling back to %s. The events since then are read again from the topic.", path)
            break
        if damaged and checkpoint is None:
            raise ServiceError(
                f"every checkpoint in {self.folder} is damaged. Put back a copy, or move the folder away to "
                "rebuild the state from the topic"
            )
        for path in damaged:
            path.replace(path.with_suffix(".damaged"))
        for path in self.folder.glob(f".*{PARTIAL_SUFFIX}"):
            path.unlink()
        return checkpoint

    def write(self, state: State) -> None:
        path = self.folder / f"checkpoint-{self._number + 1:012}.state"
        self.size = write_state(path, state)
        self._number += 1
        for old in sorted(self.folder.glob(PATTERN))[:-_KEPT]:
            old.unlink()


def saved_settings(state_dir: Path | None) -> Settings | None:
    """Those of any sound checkpoint in the folder, or in a consumer group's partitions."""
    if state_dir is None:
        return None
    for pattern in (PATTERN, f"partition-*/owner-*/{PATTERN}") * _ATTEMPTS:
        for path in sorted(state_dir.glob(pattern), reverse=True):
            # A partition's folder may be renamed at any time, and restoring says what else is wrong.
            with suppress(OSError, ValueError, LookupError, TypeError):
                return Settings(**read_state(path).sections["settings"])
    return None


def _number(path: Path) -> int:
    return int(path.stem.rpartition("-")[2])


def _open(path: Path, settings: Settings) -> Checkpoint:
    state = read_state(path)
    try:
        _require_same(Settings(**state.sections["settings"]), settings, path)
        service = state.sections["service"]
        by_prefix: dict[str, dict[str, Any]] = {}
        for name, array in state.arrays.items():
            number, slash, rest = name.rpartition("/")
            by_prefix.setdefault(number + slash, {})[rest] = array
        graphs = [
            SavedGraph(
                LiveGraph.from_state(
                    State(entry["sections"], by_prefix[entry["prefix"]], state.version), entry["name"]
                ),
                entry["counters"],
            )
            for entry in service["graphs"]
        ]
        return Checkpoint(dict(service["position"]), graphs)
    except (LookupError, TypeError, ValueError) as error:
        raise StateError(f"{path} is not a consistent checkpoint of the service: {error}") from error


def _require_same(saved: Settings, given: Settings, path: Path) -> None:
    def flags(settings: Settings) -> str:
        values = {name.replace("_", "-"): value for name, value in asdict(settings).items() if name in differing}
        return ", ".join(
            f"no --{flag}" if value is None else f"--{flag} {value}{'s' * (flag in ('window', 'half-life'))}"
            for flag, value in values.items()
        )

    differing = [name for name, value in asdict(saved).items() if value != getattr(given, name)]
    if differing:
        raise ServiceError(
            f"the state in {path.parent} was built with {flags(saved)}, and this run has {flags(given)}. "
            "Leave the flags out to keep its settings, or use another --state-dir"
        )
