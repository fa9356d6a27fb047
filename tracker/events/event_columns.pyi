from collections.abc import Iterable

import numpy as np
from numpy.typing import NDArray

from tracker.events.groups import Group
from tracker.events.model import Event, EventBatch

Buffers = tuple[bytearray, bytearray, bytearray, bytes, bytearray, bytearray, bytearray, bytearray, bytearray]

class EventColumns:
    def keep_events(self, events: Iterable[Event | Group]) -> int: ...
    def take(self) -> Buffers: ...

class NodeSet:
    def __init__(self, names: Iterable[str]) -> None: ...
    def __contains__(self, name: str) -> bool: ...
    def touches(self, batch: EventBatch) -> NDArray[np.bool_]: ...
