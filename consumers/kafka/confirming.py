"""Waiting for the broker's word on a write. A quota may make that long, and is no outage."""

import logging
import math
import time
from collections.abc import Callable
from typing import Any

from kafka.errors import KafkaTimeoutError

from consumers.kafka.settings import KafkaSettings
from consumers.kafka.wire.seam import throttled_seconds

log = logging.getLogger(__name__)

# The client's own limit goes on counting under a quota, so it is put out of the way.
DELIVERY = {"delivery_timeout_ms": 86_400_000}
_LOOK_SECONDS = 0.2
_REMIND_SECONDS = 60


class Confirming:
    """``look`` is called now and then during a wait, and may raise."""

    def __init__(
        self, settings: KafkaSettings, topic: str, patience: float, look: Callable[[], None] = lambda: None
    ) -> None:
        self._topic, self._look = topic, look
        self._patience = settings.options.get("delivery_timeout_ms", 1000 * patience) / 1000
        self._told_at = -math.inf

    def wait(self, future: Any, producer: Any) -> None:
        deadline = time.monotonic() + self._patience
        while True:
            try:
                future.get(timeout=_LOOK_SECONDS)
                return
            except KafkaTimeoutError:
                if future.is_done:
                    future.get()
                    return
                now = time.monotonic()
                if pause := throttled_seconds(producer):
                    deadline = now + pause + self._patience
                    if now - self._told_at > _REMIND_SECONDS:
                        log.warning("Waiting: the broker has throttled the writes to %s, by a quota.", self._topic)
                        self._told_at = now
                elif now > deadline:
                    raise
            self._look()
