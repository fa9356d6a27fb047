"""Memory for a checkpoint's copy, got from the system before the stream pauses for it."""

import threading

import numpy as np

# Less comes at once on any machine.
_SLOW_BYTES = 16 << 20


class SpareMemory:
    """A virtual machine is many times slower to hand out memory that was idle than memory that was just freed."""

    def __init__(self) -> None:
        self._filling: threading.Thread | None = None
        self._memory = np.empty(0, np.uint8)

    def is_ready(self, size: int) -> bool:
        """The first call begins to fill so many bytes, on another thread."""
        if size < _SLOW_BYTES:
            return True
        if self._filling is None:
            self._memory = np.empty(size, np.uint8)
            self._filling = threading.Thread(target=self._memory.fill, args=(1,), name="spare memory", daemon=True)
            self._filling.start()
        return not self._filling.is_alive()

    def release(self) -> None:
        self._filling, self._memory = None, np.empty(0, np.uint8)
