"""Overlapping communities of a changing graph. Only the names below are public."""

from tracker.changes import Change
from tracker.cover import Community
from tracker.detection import detect
from tracker.events import EventError
from tracker.snapshot import Snapshot
from tracker.state import StateError
from tracker.tracker import Tracker

__all__ = ["Change", "Community", "EventError", "Snapshot", "StateError", "Tracker", "detect"]
