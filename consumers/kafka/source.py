"""Every partition of one topic, as a source of events."""

from consumers.kafka.settings import KafkaSettings
from consumers.sources import Delivery, Position, SourceStatus


class KafkaSource:
    """Never blocks on construction. ``poll`` waits for an absent broker or topic, not ready and logging why,
    and raises ``ServiceError`` once that has lasted ``wait`` seconds at the start (``None``: no bound).
    ``lag_group=None`` commits nothing. ``timestamps`` of records stand in for a missing ``ts``.
    """

    def __init__(
        self,
        settings: KafkaSettings,
        topic: str,
        position: Position | None = None,
        *,
        lag_group: str | None = "community-tracker",
        accept_data_loss: bool = False,
        wait: float | None = None,
    ) -> None:
        raise NotImplementedError

    def poll(self, timeout: float) -> Delivery:
        raise NotImplementedError

    def position(self) -> Position:
        raise NotImplementedError

    def commit(self, position: Position) -> None:
        raise NotImplementedError

    def status(self) -> SourceStatus:
        raise NotImplementedError

    def close(self) -> None:
        raise NotImplementedError
