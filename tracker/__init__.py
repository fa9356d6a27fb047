"""Overlapping communities of a changing graph. Only the names below are public."""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from tracker.comparison.rounds import compare
    from tracker.detection import detect
    from tracker.events.model import EventError
    from tracker.graph.cover import Community
    from tracker.graph.snapshot import Snapshot
    from tracker.lifecycle.changes import Change
    from tracker.scores import modularity, nmi
    from tracker.storage.state_file import StateError
    from tracker.tracker import Tracker

__all__ = [
    "Change",
    "Community",
    "EventError",
    "Snapshot",
    "StateError",
    "Tracker",
    "compare",
    "detect",
    "modularity",
    "nmi",
]

# Each is imported at its first use, as the commands need few of them.
_MODULE_OF = {
    "Change": "lifecycle.changes",
    "Community": "graph.cover",
    "EventError": "events.model",
    "Snapshot": "graph.snapshot",
    "StateError": "storage.state_file",
    "Tracker": "tracker",
    "compare": "comparison.rounds",
    "detect": "detection",
    "modularity": "scores",
    "nmi": "scores",
}

if not TYPE_CHECKING:  # a type checker would take any name for valid

    def __getattr__(name: str) -> object:
        if name not in _MODULE_OF:
            raise AttributeError(f"module 'tracker' has no attribute {name!r}")
        return getattr(import_module(f"tracker.{_MODULE_OF[name]}"), name)

    def __dir__() -> list[str]:
        return sorted({*globals(), *__all__})
