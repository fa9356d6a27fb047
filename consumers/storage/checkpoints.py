"""A folder of numbered checkpoints, each the whole state of a shard."""

import logging
import shlex
import shutil
from collections.abc import Callable, Iterable
from contextlib import suppress
from dataclasses import asdict, dataclass, field, replace
from pathlib import Path
from typing import Any, NamedTuple

from consumers.errors import ServiceError
from consumers.sources import Position
from tracker.events.fields import FieldMapping
from tracker.events.inputs import checked_kinds
from tracker.lifecycle.changes import DEFAULT_GRAPH, Change
from tracker.lifecycle.moves import Move
from tracker.live import LiveGraph, watch_list_in
from tracker.profiles.profiler import WatchList
from tracker.profiles.rules import Alert, Rule, parse_rules
from tracker.settings import Settings
from tracker.storage.state_file import (
    PARTIAL_SUFFIX,
    NewerFormatError,
    State,
    StateError,
    read_sections,
    read_state,
    write_state,
)

log = logging.getLogger(__name__)

PATTERN = "checkpoint-" + "[0-9]" * 12 + ".state"
# The newest, and one to fall back on.
CHECKPOINTS_KEPT = 2
_ATTEMPTS = 3
_UNPUBLISHED_KEYS = ("unpublished", "unpublished_moves", "unpublished_alerts")


class SavedGraph(NamedTuple):
    live: LiveGraph
    counters: dict[str, Any]


class Lookout(NamedTuple):
    rules: tuple[Rule, ...]
    watched: WatchList
    kinds: tuple[str, ...] = ()


NO_LOOKOUT = Lookout((), WatchList())


@dataclass
class Unpublished:
    """In a checkpoint: what no event would bring again, so that a start publishes it."""

    changes: list[Change] = field(default_factory=list)
    moves: list[Move] = field(default_factory=list)
    alerts: list[Alert] = field(default_factory=list)

    def add(self, changes: Iterable[Change], moves: Iterable[Move], alerts: Iterable[Alert]) -> None:
        self.changes += changes
        self.moves += moves
        self.alerts += alerts

    def __bool__(self) -> bool:
        return bool(self.changes or self.moves or self.alerts)


class Checkpoint(NamedTuple):
    position: Position
    graphs: list[SavedGraph]
    settings: Settings
    unpublished: Unpublished
    version: int
    mapping: FieldMapping
    lookout: Lookout


def capture(
    settings: Settings,
    position: Position,
    graphs: Iterable[SavedGraph],
    mapping: FieldMapping | None = None,
    lookout: Lookout = NO_LOOKOUT,
) -> State:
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
    service: dict[str, Any] = {"position": position, "graphs": entries}
    sections |= {"rules": [rule.text for rule in lookout.rules], "watched": sorted(lookout.watched.names)}
    sections |= {"kinds": list(lookout.kinds)} if lookout.kinds else {}
    if mapping and mapping != FieldMapping():
        service["mapping"] = {"text": mapping.text, **mapping.options}
    return State(sections | {"service": service}, arrays)


def with_unpublished(state: State, output: Unpublished) -> State:
    lists = output.changes, output.moves, output.alerts
    service = state.sections["service"] | dict(zip(_UNPUBLISHED_KEYS, lists, strict=True))
    return State(state.sections | {"service": service}, state.arrays)


def last_seqs(state: State) -> dict[tuple[str, str], int]:
    entries = state.sections["service"]["graphs"]
    changes = {(each["name"], "changes"): sum(each["sections"]["change_counts"].values()) for each in entries}
    alerts = {(each["name"], "alerts"): sum(each["sections"]["alert_counts"].values()) for each in entries}
    return (
        changes
        | alerts
        | {(each["name"], "moves"): state.arrays[each["prefix"] + "last_move"].item() for each in entries}
    )


class Checkpoints:
    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self.size = 0
        self.saved_at: float | None = None
        self._number = max(map(_number, folder.glob(PATTERN)), default=0)

    def restore(
        self, settings: Settings, mapping: FieldMapping | None = None, *, may_change: bool = False
    ) -> Checkpoint | None:
        """The newest sound checkpoint. Nothing in the folder changes unless one opens, or there is none."""
        checkpoint = None
        if newest := newest_checkpoint(self.folder):
            path, checkpoint = newest
            _check_settings(checkpoint.settings, settings, self.folder, may_change)
            if mapping and mapping != checkpoint.mapping and not may_change:
                raise _other_mapping(checkpoint.mapping, mapping, self.folder)
            self.size, self.saved_at = path.stat().st_size, path.stat().st_mtime
            if damaged := [other for other in self.folder.glob(PATTERN) if other > path]:
                log.error(
                    "Falling back to %s. The events since then are read again from the topic; files that were "
                    "replayed since then must be given again.",
                    path,
                )
            for other in damaged:
                other.replace(other.with_suffix(".damaged"))
        for path in self.folder.glob(f".*{PARTIAL_SUFFIX}"):
            shutil.rmtree(path) if path.is_dir() else path.unlink()
        return checkpoint

    def write(self, state: State) -> None:
        path = self.folder / f"checkpoint-{self._number + 1:012}.state"
        self.size = write_state(path, state)
        self._number += 1
        for old in sorted(self.folder.glob(PATTERN))[:-CHECKPOINTS_KEPT]:
            old.unlink()


def newest_checkpoint(folder: Path) -> tuple[Path, Checkpoint] | None:
    """The newest that is sound, or None if there are none at all. It changes nothing."""
    paths = sorted(folder.glob(PATTERN), reverse=True)
    for path in paths:
        try:
            return path, read_checkpoint(path)
        except NewerFormatError as error:
            raise ServiceError(str(error)) from None
        except StateError as error:
            log.error("DAMAGED CHECKPOINT: %s", error)
    if paths:
        raise ServiceError(
            f"every checkpoint in {folder} is damaged. Restore a backup, or move the folder away to "
            "rebuild the state from the topic"
        )
    return None


def saved_choices(state_dir: Path | None) -> tuple[Settings | None, FieldMapping | None]:
    """Those of any sound checkpoint in the folder, or in a consumer group's partitions."""
    if state_dir is None:
        return None, None
    for pattern in (PATTERN, f"partition-*/owner-*/{PATTERN}") * _ATTEMPTS:
        paths = sorted(state_dir.glob(pattern), reverse=True)
        found = [_choices_in(path, read_sections) for path in paths[:CHECKPOINTS_KEPT]]
        # A header has no checksum of its own. Where two differ, the sound one has to be found.
        if not (found and found[0] and found[0] == found[-1]):
            found = [
                next(filter(None, (_choices_in(path, lambda at: read_state(at).sections) for path in paths)), None)
            ]
        if found[0]:
            return found[0]
    return None, None


def _choices_in(path: Path, read: Callable[[Path], dict[str, Any]]) -> tuple[Settings, FieldMapping] | None:
    # A partition's folder may be renamed at any time, and restoring says what else is wrong.
    with suppress(OSError, ValueError, LookupError, TypeError, AttributeError, RecursionError):
        sections = read(path)
        return Settings(**sections["settings"]), _mapping_in(sections.get("service", {}))
    return None


def _mapping_in(service: dict[str, Any]) -> FieldMapping:
    return FieldMapping.parse(**service.get("mapping", {"text": None}))


def as_flags(mapping: FieldMapping) -> str:
    """Without its inputs."""
    flags = f"--fields {shlex.quote(mapping.text)}" if mapping.text else "no --fields"
    for name, value in replace(mapping, inputs=()).options.items():
        flags += f" --{name.replace('_', '-')}" + ("" if value is True else f" {shlex.quote(value)}")
    return flags


def _other_mapping(saved: FieldMapping, given: FieldMapping, folder: Path) -> ServiceError:
    def flags(mapping: FieldMapping) -> str:
        if saved.inputs == given.inputs:
            return as_flags(mapping)
        return " and ".join(f"the input [{each}]" for each in mapping.inputs) or "no inputs"

    return ServiceError(
        f"the state in {folder} was built with {flags(saved)}, and this run has {flags(given)}. Add --reconfigure to "
        "read further events in the new way, leave the flags out to keep the old one, or use another --state-dir"
    )


def _number(path: Path) -> int:
    return int(path.stem.rpartition("-")[2])


def read_checkpoint(path: Path) -> Checkpoint:
    state = read_state(path)
    try:
        settings = Settings(**state.sections["settings"])
        service = state.sections["service"]
        kinds = checked_kinds(state.sections.get("kinds", ()))
        lookout = Lookout(parse_rules(state.sections.get("rules", ()), kinds), watch_list_in(state), kinds)
        by_prefix: dict[str, dict[str, Any]] = {}
        for name, array in state.arrays.items():
            number, slash, rest = name.rpartition("/")
            by_prefix.setdefault(number + slash, {})[rest] = array
        graphs = [
            SavedGraph(
                LiveGraph.from_state(
                    State(entry["sections"], by_prefix[entry["prefix"]], state.version), entry["name"], lookout.watched
                ),
                entry["counters"],
            )
            for entry in service["graphs"]
        ]
        return Checkpoint(
            dict(service["position"]),
            graphs,
            settings,
            Unpublished(*(service.get(key, []) for key in _UNPUBLISHED_KEYS)),
            state.version,
            _mapping_in(service),
            lookout,
        )
    except (LookupError, TypeError, ValueError) as error:
        raise StateError(f"{path} is not a consistent checkpoint of the service: {error}") from error


def _as_flag(flag: str, value: object) -> str:
    if value is None or value is False:
        return f"no --{flag}"
    return f"--{flag}" if value is True else f"--{flag} {value}{'s' * (flag in ('window', 'half-life'))}"


def _check_settings(saved: Settings, given: Settings, folder: Path, may_change: bool) -> None:
    def flags(settings: Settings) -> str:
        values = {name.replace("_", "-"): value for name, value in asdict(settings).items() if name in differing}
        return ", ".join(_as_flag(flag, value) for flag, value in values.items())

    differing = [name for name, value in asdict(saved).items() if value != getattr(given, name)]
    difference = f"the state in {folder} was built with {flags(saved)}, and this run has {flags(given)}"
    try:
        saved.check_change_to(given)
    except ValueError as error:
        raise ServiceError(
            f"{difference}. Even with --reconfigure, {error}. Leave the flag out to keep the setting, or rebuild in "
            "another --state-dir"
        ) from None
    if differing and not may_change:
        raise ServiceError(
            f"{difference}. Add --reconfigure to change its settings, leave the flags out to keep them, or use "
            "another --state-dir"
        )
