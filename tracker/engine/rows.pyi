from tracker.events.model import EventBatch

class Rows:
    def as_plain_events(self, batch: EventBatch) -> EventBatch: ...
