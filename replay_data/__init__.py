"""Named timelines and files of edges, read as ordered events. Only the names below are public."""

from replay_data.errors import SourceError
from replay_data.loading import load_timeline

__all__ = ["SourceError", "load_timeline"]
