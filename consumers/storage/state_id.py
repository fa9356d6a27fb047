"""The name of one run of ``seq``. Whenever a ``seq`` may come again with other content, the state gets a new one."""

import uuid
from contextlib import suppress
from pathlib import Path

from consumers.storage import layout
from consumers.storage.private import replace_text


class StateId:
    """A folder gets one when it is first used. It decides no result."""

    def __init__(self, state_dir: Path | None = None) -> None:
        self.folder = state_dir
        self.text = str(uuid.uuid4())
        if state_dir:
            layout.write_once(state_dir / layout.ID_FILE, f"{self.text}\n")
            self.refresh()

    def refresh(self) -> None:
        """Another worker may have renewed it."""
        with suppress(OSError):
            self.text = (self.folder and layout.saved_id(self.folder)) or self.text

    def renew(self) -> None:
        self.text = str(uuid.uuid4())
        if self.folder:
            replace_text(self.folder / layout.ID_FILE, f"{self.text}\n")

    def is_newer_than(self, nanoseconds: int) -> bool:
        return self.folder is None or (self.folder / layout.ID_FILE).stat().st_mtime_ns > nanoseconds
