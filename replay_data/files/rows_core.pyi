from collections.abc import Callable, Sequence

from replay_data.files.layout import Layout
from tracker.events.event_columns import Buffers
from tracker.events.groups import Group
from tracker.events.model import Event

def split_rows(text: bytes, delimiter: str, limit: int) -> list[tuple[int, list[str]]]: ...

class RowScanner:
    line: int
    rows: int
    left_out: int
    def __init__(self, layouts: Sequence[Layout]) -> None: ...
    def scan(
        self, text: bytes, careful: Callable[[list[str], int, bytes], Sequence[Event | Group]]
    ) -> tuple[Buffers, int]: ...
