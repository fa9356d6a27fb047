"""Overlapping communities of a changing graph. Only the names below are public."""

from tracker.detection import detect
from tracker.events.model import EventError
from tracker.graph.cover import Community
from tracker.graph.snapshot import Snapshot
from tracker.lifecycle.changes import Change
from tracker.measures.scores import modularity, nmi
from tracker.storage.state_file import StateError
from tracker.tracker import Tracker

__all__ = ["Change", "Community", "EventError", "Snapshot", "StateError", "Tracker", "detect", "modularity", "nmi"]
